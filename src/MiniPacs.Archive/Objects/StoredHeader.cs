using System.Buffers;
using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>
/// The Part 10 header of a stored file. Its Private Information (0002,0102), called the stamp here, holds all that the index knows
/// beyond the data set. That is what lets an index be rebuilt, and a torn file be told, from the files alone.
/// </summary>
internal sealed record StoredHeader(string SopClassUid, string SopInstanceUid, string TransferSyntaxUid)
{
    /// <summary>No header written here is longer.</summary>
    public const int MaxLength = 4096;

    private const string CreatorUid = "2.25.43220709366175315848138879868867918237";
    private const int UsualLength = 640;
    private const char TitleSeparator = '\\';

    // The elements of group 0002 follow the preamble and "DICM" (PS3.10 7.1).
    private const int PreambleLength = 128;
    private const int FirstElementAt = PreambleLength + 4;
    private const ushort MetaGroup = 0x0002;

    // An element begins with its group, its number, its VR and its length. For OB, two reserved bytes precede a length of 32 bits.
    private const int NumberAt = 2;
    private const int VrAt = 4;
    private const int ShortLengthAt = 6;
    private const int ShortHeadLength = 8;
    private const int LongLengthAt = 8;
    private const int LongHeadLength = 12;

    // The fields of the stamp. After the character set, which is padded to an even length, it ends with a checksum of the header.
    private const byte StampVersion = 1;
    private const int VersionAt = 0;
    private const int PolicyAt = 1;
    private const int TimeAt = 2;
    private const int DataSetLengthAt = 10;
    private const int ChecksumAt = 18;
    private const int AssociationIdAt = 34;
    private const int CharacterSetAt = 50;
    private const int HeaderChecksumLength = sizeof(ulong);

    private enum MetaElement : ushort
    {
        GroupLength = 0x0000,
        Version = 0x0001,
        SopClassUid = 0x0002,
        SopInstanceUid = 0x0003,
        TransferSyntaxUid = 0x0010,
        ImplementationClassUid = 0x0012,
        ImplementationVersionName = 0x0013,
        SourceAeTitle = 0x0016,
        ReceivingAeTitle = 0x0018,
        PrivateCreatorUid = 0x0100,
        PrivateInformation = 0x0102,
    }

    public string? CallingAe { get; init; }

    public Guid? AssociationId { get; init; }

    public string? FallbackCharacterSet { get; init; }

    public DuplicatePolicy Policy { get; init; }

    /// <summary>
    /// The titles to which the file is to be forwarded. They are flushed with it, so its jobs are as durable as it is. They stand
    /// outside the stamp, so that the first release can still read the file.
    /// </summary>
    public IReadOnlyList<string> Destinations { get; init; } = [];

    /// <summary>The least length of the list of destinations. With it, a header keeps its length when some are dropped.</summary>
    public int RoomForDestinations { get; init; }

    /// <summary>Microseconds since 1970, UTC.</summary>
    public long ReceivedAt { get; init; }

    public long DataSetLength { get; init; }

    /// <summary>XxHash128 of the data set.</summary>
    public UInt128 Checksum { get; init; }

    public string ChecksumText => Checksum.ToString("x32", null);

    /// <summary>Null if the bytes do not begin with a header written by an archive.</summary>
    /// <param name="start">The start of a file.</param>
    /// <param name="length">Where the data set begins.</param>
    /// <param name="intact">Whether the header's own checksum holds.</param>
    public static StoredHeader? Decode(ReadOnlySpan<byte> start, out int length, out bool intact)
    {
        length = FirstElementAt;
        intact = false;
        var strings = new Dictionary<MetaElement, string>();
        while (HasMetaElementAt(start, length))
        {
            ReadOnlySpan<byte> element = start[length..];
            (int headLength, long valueLength) = LengthsOf(element);
            if (valueLength > element.Length - headLength)
            {
                return null;
            }

            var number = (MetaElement)BinaryPrimitives.ReadUInt16LittleEndian(element[NumberAt..]);
            ReadOnlySpan<byte> value = element.Slice(headLength, (int)valueLength);
            length += headLength + value.Length;
            if (number != MetaElement.PrivateInformation)
            {
                strings[number] = Unpadded(value);
            }
            else if (IsStamp(value, strings.GetValueOrDefault(MetaElement.PrivateCreatorUid)))
            {
                ulong noted = BinaryPrimitives.ReadUInt64BigEndian(value[^HeaderChecksumLength..]);
                intact = noted == XxHash3.HashToUInt64(start[..(length - HeaderChecksumLength)]);
                return FromStamp(value, strings);
            }
        }

        return null;
    }

    /// <summary>The same header, of the same length, with only some of its destinations.</summary>
    public StoredHeader WithOnly(IReadOnlyList<string> destinations) =>
        this with { Destinations = destinations, RoomForDestinations = DestinationList()?.Length ?? 0 };

    /// <summary>Its length does not depend on the time, length and checksum, so room can be left for it before they are known.</summary>
    public byte[] Encode()
    {
        var output = new ArrayBufferWriter<byte>(UsualLength);
        output.GetSpan(PreambleLength)[..PreambleLength].Clear();
        output.Advance(PreambleLength);
        output.Write("DICM"u8);
        WriteElement(output, MetaElement.GroupLength, "UL", [0, 0, 0, 0]);
        WriteElement(output, MetaElement.Version, "OB", [0, 1]);
        WriteString(output, MetaElement.SopClassUid, "UI", SopClassUid);
        WriteString(output, MetaElement.SopInstanceUid, "UI", SopInstanceUid);
        WriteString(output, MetaElement.TransferSyntaxUid, "UI", TransferSyntaxUid);
        WriteString(output, MetaElement.ImplementationClassUid, "UI", Implementation.ClassUid);
        WriteString(output, MetaElement.ImplementationVersionName, "SH", Implementation.VersionName);
        WriteString(output, MetaElement.SourceAeTitle, "AE", CallingAe);
        WriteString(output, MetaElement.ReceivingAeTitle, "AE", DestinationList());
        WriteString(output, MetaElement.PrivateCreatorUid, "UI", CreatorUid);
        WriteElement(output, MetaElement.PrivateInformation, "OB", ToStamp());

        // The group's length and the header's checksum can be filled in only now.
        const int GroupLengthAt = FirstElementAt + ShortHeadLength;
        byte[] bytes = output.WrittenSpan.ToArray();
        BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(GroupLengthAt), bytes.Length - GroupLengthAt - sizeof(int));
        ulong headerChecksum = XxHash3.HashToUInt64(bytes.AsSpan(..^HeaderChecksumLength));
        BinaryPrimitives.WriteUInt64BigEndian(bytes.AsSpan(^HeaderChecksumLength), headerChecksum);
        return bytes;
    }

    private static bool HasMetaElementAt(ReadOnlySpan<byte> start, int offset) =>
        start.Length - offset >= LongHeadLength && BinaryPrimitives.ReadUInt16LittleEndian(start[offset..]) == MetaGroup;

    private static (int Head, long Value) LengthsOf(ReadOnlySpan<byte> element)
    {
        if (element[VrAt..].StartsWith("OB"u8))
        {
            return (LongHeadLength, BinaryPrimitives.ReadUInt32LittleEndian(element[LongLengthAt..]));
        }

        return (ShortHeadLength, BinaryPrimitives.ReadUInt16LittleEndian(element[ShortLengthAt..]));
    }

    private static bool IsStamp(ReadOnlySpan<byte> value, string? creator) =>
        creator == CreatorUid && value.Length >= CharacterSetAt + HeaderChecksumLength && value[VersionAt] == StampVersion;

    private static StoredHeader FromStamp(ReadOnlySpan<byte> stamp, Dictionary<MetaElement, string> strings)
    {
        var association = new Guid(stamp[AssociationIdAt..CharacterSetAt], bigEndian: true);
        string characterSet = Unpadded(stamp[CharacterSetAt..^HeaderChecksumLength]);
        string destinations = strings.GetValueOrDefault(MetaElement.ReceivingAeTitle, "");

        // A damaged file can hold any number here.
        long latestTime = DateTimeOffset.MaxValue.ToMicroseconds();
        long receivedAt = Math.Clamp(BinaryPrimitives.ReadInt64LittleEndian(stamp[TimeAt..]), 0, latestTime);
        return new StoredHeader(
            strings.GetValueOrDefault(MetaElement.SopClassUid, ""),
            strings.GetValueOrDefault(MetaElement.SopInstanceUid, ""),
            strings.GetValueOrDefault(MetaElement.TransferSyntaxUid, ""))
        {
            CallingAe = StorableValue.Of(strings.GetValueOrDefault(MetaElement.SourceAeTitle)),
            Policy = (DuplicatePolicy)stamp[PolicyAt],
            ReceivedAt = receivedAt,
            DataSetLength = BinaryPrimitives.ReadInt64LittleEndian(stamp[DataSetLengthAt..]),
            Checksum = BinaryPrimitives.ReadUInt128BigEndian(stamp[ChecksumAt..]),
            AssociationId = association == Guid.Empty ? null : association,
            FallbackCharacterSet = characterSet.Length > 0 ? characterSet : null,
            Destinations = [.. destinations.Split(TitleSeparator).Select(title => StorableValue.Of(title)).OfType<string>()],
        };
    }

    private static string Unpadded(ReadOnlySpan<byte> value) => Encoding.UTF8.GetString(value).TrimEnd('\0', ' ');

    private static void WriteString(ArrayBufferWriter<byte> output, MetaElement element, string vr, string? text)
    {
        if (text is null)
        {
            return;
        }

        if (int.IsOddInteger(Encoding.UTF8.GetByteCount(text)))
        {
            text += vr == "UI" ? '\0' : ' ';
        }

        WriteElement(output, element, vr, Encoding.UTF8.GetBytes(text));
    }

    private static void WriteElement(ArrayBufferWriter<byte> output, MetaElement element, string vr, ReadOnlySpan<byte> value)
    {
        Span<byte> head = stackalloc byte[LongHeadLength];
        head.Clear();
        BinaryPrimitives.WriteUInt16LittleEndian(head, MetaGroup);
        BinaryPrimitives.WriteUInt16LittleEndian(head[NumberAt..], (ushort)element);
        Encoding.ASCII.GetBytes(vr, head[VrAt..]);
        if (vr == "OB")
        {
            BinaryPrimitives.WriteInt32LittleEndian(head[LongLengthAt..], value.Length);
            output.Write(head);
        }
        else
        {
            BinaryPrimitives.WriteUInt16LittleEndian(head[ShortLengthAt..], (ushort)value.Length);
            output.Write(head[..ShortHeadLength]);
        }

        output.Write(value);
    }

    /// <summary>Null if the header needs no such element.</summary>
    private string? DestinationList()
    {
        string list = string.Join(TitleSeparator, Destinations).PadRight(RoomForDestinations);
        return list.Length > 0 ? list : null;
    }

    /// <summary>The stamp, with room at its end for the header's checksum.</summary>
    private byte[] ToStamp()
    {
        string characterSet = FallbackCharacterSet ?? "";
        int padding = characterSet.Length % 2;
        byte[] stamp = new byte[CharacterSetAt + characterSet.Length + padding + HeaderChecksumLength];
        stamp[VersionAt] = StampVersion;
        stamp[PolicyAt] = (byte)Policy;
        BinaryPrimitives.WriteInt64LittleEndian(stamp.AsSpan(TimeAt), ReceivedAt);
        BinaryPrimitives.WriteInt64LittleEndian(stamp.AsSpan(DataSetLengthAt), DataSetLength);
        BinaryPrimitives.WriteUInt128BigEndian(stamp.AsSpan(ChecksumAt), Checksum);
        AssociationId?.TryWriteBytes(stamp.AsSpan(AssociationIdAt), bigEndian: true, out _);
        Encoding.Latin1.GetBytes(characterSet, stamp.AsSpan(CharacterSetAt));
        return stamp;
    }
}
