using System.Buffers;
using System.Buffers.Binary;
using System.Text;

namespace MiniPacs.Network;

/// <summary>Command sets, which are always group 0000 in Implicit VR Little Endian (PS3.7 6.3.1).</summary>
internal static class CommandCodec
{
    public const int TagLength = 4;
    public const int ElementHeaderLength = TagLength + sizeof(uint);

    // The values of Command Data Set Type. Any other than the first means that a data set follows.
    private const ushort NoDataSet = 0x0101;
    private const ushort DataSetFollows = 0x0001;

    private const int MaxCommentLength = 64;
    private const string Ellipsis = "...";
    private const char UidPadding = '\0';
    private const char TextPadding = ' ';

    public static byte[] Encode(DimseCommand command)
    {
        DimseField field = command.Field;
        bool isRequested =
            field is DimseField.NGetRequest or DimseField.NSetRequest or DimseField.NActionRequest or DimseField.NDeleteRequest;
        bool hasPriority =
            field is DimseField.CStoreRequest or DimseField.CFindRequest or DimseField.CGetRequest or DimseField.CMoveRequest;
        CommandElement classElement = isRequested ? CommandElement.RequestedClass : CommandElement.AffectedClass;
        CommandElement instanceElement = isRequested ? CommandElement.RequestedInstance : CommandElement.AffectedInstance;

        var output = new ArrayBufferWriter<byte>(initialCapacity: 256);
        AddElement(output, CommandElement.GroupLength, sizeof(uint));
        WriteText(output, classElement, command.SopClassUid, UidPadding);
        Write(output, CommandElement.Field, (ushort)field);
        Write(output, MessageIdElement(field), command.MessageId);
        WriteText(output, CommandElement.MoveDestination, command.MoveDestination, TextPadding);
        Write(output, CommandElement.Priority, hasPriority ? command.Priority : null);
        Write(output, CommandElement.DataSetType, command.HasDataSet ? DataSetFollows : NoDataSet);
        Write(output, CommandElement.Status, command.IsResponse ? command.Status.Code : null);
        WriteTags(output, CommandElement.OffendingElements, command.OffendingElements);
        WriteText(output, CommandElement.ErrorComment, AsLongString(command.ErrorComment), TextPadding);
        Write(output, CommandElement.ErrorId, command.ErrorId);
        WriteText(output, instanceElement, command.SopInstanceUid, UidPadding);
        Write(output, CommandElement.EventType, command.EventTypeId);
        WriteTags(output, CommandElement.AttributeIdentifiers, command.AttributeIdentifiers);
        Write(output, CommandElement.ActionType, command.ActionTypeId);
        Write(output, CommandElement.Remaining, command.Remaining);
        Write(output, CommandElement.Completed, command.Completed);
        Write(output, CommandElement.Failed, command.Failed);
        Write(output, CommandElement.Warned, command.Warned);
        WriteText(output, CommandElement.MoveOriginatorAe, command.MoveOriginatorAe, TextPadding);
        Write(output, CommandElement.MoveOriginatorMessageId, command.MoveOriginatorMessageId);

        // The group length comes first, and counts all that follows it.
        byte[] bytes = output.WrittenSpan.ToArray();
        int groupLength = bytes.Length - ElementHeaderLength - sizeof(uint);
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(ElementHeaderLength), groupLength);
        return bytes;
    }

    public static DimseCommand Decode(ReadOnlySpan<byte> bytes, Action<string>? warn)
    {
        var values = new CommandValues(bytes, warn);
        var field = (DimseField)values.RequiredNumber(CommandElement.Field, "Command Field");
        var command = new DimseCommand(field)
        {
            MessageId = values.RequiredNumber(MessageIdElement(field), "Message ID"),
            SopClassUid = values.Uid(CommandElement.AffectedClass) ?? values.Uid(CommandElement.RequestedClass),
            SopInstanceUid = values.Uid(CommandElement.AffectedInstance) ?? values.Uid(CommandElement.RequestedInstance),
            HasDataSet = values.RequiredNumber(CommandElement.DataSetType, "Data Set Type") != NoDataSet,
            Priority = values.Number(CommandElement.Priority) ?? 0,
            Status = new DimseStatus(values.Number(CommandElement.Status) ?? 0),
            ErrorComment = values.Text(CommandElement.ErrorComment),
            ErrorId = values.Number(CommandElement.ErrorId),
            OffendingElements = values.Tags(CommandElement.OffendingElements),
            AttributeIdentifiers = values.Tags(CommandElement.AttributeIdentifiers),
            MoveDestination = values.Text(CommandElement.MoveDestination),
            MoveOriginatorAe = values.Text(CommandElement.MoveOriginatorAe),
            MoveOriginatorMessageId = values.Number(CommandElement.MoveOriginatorMessageId),
            EventTypeId = values.Number(CommandElement.EventType),
            ActionTypeId = values.Number(CommandElement.ActionType),
            Remaining = values.Number(CommandElement.Remaining),
            Completed = values.Number(CommandElement.Completed),
            Failed = values.Number(CommandElement.Failed),
            Warned = values.Number(CommandElement.Warned),
        };
        if (command.IsResponse && values.Number(CommandElement.Status) is null)
        {
            throw new PduFormatException("The response has no Status.");
        }

        return command;
    }

    /// <summary>Reads a tag, with its group in the high half. On the wire the group comes first, so the halves change places.</summary>
    public static uint ReadTag(ReadOnlySpan<byte> source) => uint.RotateLeft(BinaryPrimitives.ReadUInt32LittleEndian(source), 16);

    private static void WriteTag(Span<byte> destination, uint tag) =>
        BinaryPrimitives.WriteUInt32LittleEndian(destination, uint.RotateLeft(tag, 16));

    /// <summary>A response and a C-CANCEL carry the ID of the request that they refer to.</summary>
    private static CommandElement MessageIdElement(DimseField field)
    {
        bool refersToRequest = field == DimseField.CCancelRequest || DimseCommand.IsResponseField(field);
        return refersToRequest ? CommandElement.RespondingTo : CommandElement.MessageId;
    }

    /// <summary>Fits a comment to the VR LO: at most 64 characters of printable ASCII, without a backslash.</summary>
    private static string? AsLongString(string? comment)
    {
        if (comment is null)
        {
            return null;
        }

        string shortened = comment.Length > MaxCommentLength ? comment[..(MaxCommentLength - Ellipsis.Length)] + Ellipsis : comment;
        return string.Concat(shortened.Select(character => character switch
        {
            '\\' => '/',
            >= ' ' and <= '~' => character,
            _ => '?',
        }));
    }

    /// <summary>Writes the header of an element, and returns the place for its value.</summary>
    private static Span<byte> AddElement(ArrayBufferWriter<byte> output, CommandElement element, int valueLength)
    {
        int length = ElementHeaderLength + valueLength;
        Span<byte> span = output.GetSpan(length)[..length];
        WriteTag(span, (uint)element);
        BinaryPrimitives.WriteInt32LittleEndian(span[TagLength..], valueLength);
        output.Advance(length);
        return span[ElementHeaderLength..];
    }

    private static void Write(ArrayBufferWriter<byte> output, CommandElement element, ushort? value)
    {
        if (value is { } number)
        {
            BinaryPrimitives.WriteUInt16LittleEndian(AddElement(output, element, sizeof(ushort)), number);
        }
    }

    private static void WriteText(ArrayBufferWriter<byte> output, CommandElement element, string? text, char padding)
    {
        if (!string.IsNullOrEmpty(text))
        {
            // A value has an even length. If the text has too, it overwrites the padding.
            Span<byte> value = AddElement(output, element, text.Length + (text.Length % 2));
            value[^1] = (byte)padding;
            Encoding.Latin1.GetBytes(text, value);
        }
    }

    private static void WriteTags(ArrayBufferWriter<byte> output, CommandElement element, IReadOnlyList<uint>? tags)
    {
        if (tags is { Count: > 0 })
        {
            Span<byte> value = AddElement(output, element, TagLength * tags.Count);
            for (int i = 0; i < tags.Count; i++)
            {
                WriteTag(value[(TagLength * i)..], tags[i]);
            }
        }
    }
}
