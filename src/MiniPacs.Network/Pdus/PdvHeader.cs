using System.Buffers.Binary;

namespace MiniPacs.Network;

/// <summary>What precedes each fragment in a P-DATA-TF: its length, its context and its control byte (PS3.8 9.3.5.1 and E.2).</summary>
/// <param name="ItemLength">The length of the fragment, and of the context ID and the control byte before it.</param>
/// <param name="ContextId">The presentation context.</param>
/// <param name="IsCommand">Whether the fragment is of a command or of a data set.</param>
/// <param name="IsLast">Whether it ends that command or data set.</param>
internal readonly record struct PdvHeader(uint ItemLength, byte ContextId, bool IsCommand, bool IsLast)
{
    public const int Length = 6;

    /// <summary>The context ID and the control byte, which <see cref="ItemLength"/> counts.</summary>
    public const int CountedLength = 2;

    private const int ContextIdOffset = 4;
    private const int ControlOffset = 5;
    private const byte CommandBit = 0x01;
    private const byte LastBit = 0x02;

    /// <summary>Negative if the item length is too small to be valid.</summary>
    public long FragmentLength => (long)ItemLength - CountedLength;

    public static PdvHeader For(int fragmentLength, byte contextId, bool isCommand, bool isLast) =>
        new((uint)(fragmentLength + CountedLength), contextId, isCommand, isLast);

    public static PdvHeader Read(ReadOnlySpan<byte> source)
    {
        byte control = source[ControlOffset];
        return new PdvHeader(
            BinaryPrimitives.ReadUInt32BigEndian(source),
            source[ContextIdOffset],
            IsCommand: (control & CommandBit) != 0,
            IsLast: (control & LastBit) != 0);
    }

    public void Write(Span<byte> destination)
    {
        BinaryPrimitives.WriteUInt32BigEndian(destination, ItemLength);
        destination[ContextIdOffset] = ContextId;
        destination[ControlOffset] = (byte)((IsCommand ? CommandBit : 0) | (IsLast ? LastBit : 0));
    }
}
