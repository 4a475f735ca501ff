using System.Buffers.Binary;
using System.Text;

namespace MiniPacs.Network;

/// <summary>The elements of a received command. There are so few that each look-up just walks them.</summary>
internal readonly ref struct CommandValues
{
    private const int HeaderLength = CommandCodec.ElementHeaderLength;
    private const int TagLength = CommandCodec.TagLength;

    private readonly ReadOnlySpan<byte> bytes;
    private readonly Action<string>? warn;

    /// <summary>Checks the length of every element, so that the look-ups need not.</summary>
    public CommandValues(ReadOnlySpan<byte> bytes, Action<string>? warn)
    {
        this.warn = warn;
        int end = 0;
        while (bytes.Length - end >= HeaderLength)
        {
            uint length = BinaryPrimitives.ReadUInt32LittleEndian(bytes[(end + TagLength)..]);
            if (length > bytes.Length - end - HeaderLength)
            {
                throw new PduFormatException("An element runs past the end of the command, which must be Implicit VR Little Endian.");
            }

            if (length % 2 != 0)
            {
                warn?.Invoke("A command has a value of odd length.");
            }

            end += HeaderLength + (int)length;
        }

        if (end < bytes.Length)
        {
            warn?.Invoke("Stray bytes follow the last element of a command.");
        }

        this.bytes = bytes[..end];
    }

    public ushort? Number(CommandElement element)
    {
        ReadOnlySpan<byte> value = Find(element);
        return value.Length < sizeof(ushort) ? null : BinaryPrimitives.ReadUInt16LittleEndian(value);
    }

    public ushort RequiredNumber(CommandElement element, string name) =>
        Number(element) ?? throw new PduFormatException($"The command has no {name}.");

    public string? Text(CommandElement element)
    {
        ReadOnlySpan<byte> value = Find(element).Trim(" \0"u8);
        return value.IsEmpty ? null : Encoding.Latin1.GetString(value);
    }

    public string? Uid(CommandElement element)
    {
        if (Find(element).Contains((byte)' '))
        {
            warn?.Invoke("A UID in a command is padded with a space instead of a zero byte.");
        }

        return Text(element);
    }

    public uint[]? Tags(CommandElement element)
    {
        ReadOnlySpan<byte> value = Find(element);
        if (value.Length < TagLength)
        {
            return null;
        }

        uint[] tags = new uint[value.Length / TagLength];
        for (int i = 0; i < tags.Length; i++)
        {
            tags[i] = CommandCodec.ReadTag(value[(TagLength * i)..]);
        }

        return tags;
    }

    private ReadOnlySpan<byte> Find(CommandElement element)
    {
        ReadOnlySpan<byte> rest = bytes;
        while (!rest.IsEmpty)
        {
            int length = BinaryPrimitives.ReadInt32LittleEndian(rest[TagLength..]);
            if (CommandCodec.ReadTag(rest) == (uint)element)
            {
                return rest.Slice(HeaderLength, length);
            }

            rest = rest[(HeaderLength + length)..];
        }

        return [];
    }
}
