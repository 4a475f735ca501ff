using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>A decoded frame's samples as numbers, pixel by pixel, cut to Bits Stored and with their sign.</summary>
internal sealed class FrameSamples
{
    private const int CellBits = 64;

    private readonly byte[] bytes;
    private readonly int bitsAboveHighBit;
    private readonly int bitsNotStored;

    public FrameSamples(DicomImage image, int frame)
    {
        bytes = image.DecodeFrame(frame);
        Layout = image.DecodedLayout;
        bitsAboveHighBit = CellBits - 1 - Layout.HighBit;
        bitsNotStored = CellBits - Layout.BitsStored;

        bool splitsChromaPair = Layout.HasHalfChroma && Layout.Columns % 2 != 0;
        if (Layout.SamplesPerPixel > 1 && (Layout.BitsAllocated == 1 || Layout.IsFloat || splitsChromaPair))
        {
            throw Codestream.Unsupported("colour", $"{Layout.Photometric} in {Layout.Columns} columns of {Layout.BitsAllocated} bits");
        }

        if (Layout.HasHalfChroma)
        {
            bytes = Planes.ExpandChroma(bytes, Layout.BytesPerSample);
        }
        else if (Layout.IsPlanar)
        {
            bytes = Planes.Interleave(bytes, Layout.SamplesPerPixel, Layout.BytesPerSample);
        }
    }

    public PixelLayout Layout { get; }

    public double this[int index] => Layout.BitsAllocated switch
    {
        8 => StoredValueOf(bytes[index]),
        16 => StoredValueOf(BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(2 * index))),
        1 => (bytes[index / 8] >> (index % 8)) & 1,
        32 when Layout.IsFloat => BinaryPrimitives.ReadSingleLittleEndian(bytes.AsSpan(4 * index)),
        32 => StoredValueOf(BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(4 * index))),
        _ when Layout.IsFloat => BinaryPrimitives.ReadDoubleLittleEndian(bytes.AsSpan(8 * index)),
        _ => StoredValueOf(BinaryPrimitives.ReadUInt64LittleEndian(bytes.AsSpan(8 * index))),
    };

    /// <summary>Shifting up drops the bits above the stored ones. Shifting down drops those below, and extends a sign.</summary>
    private double StoredValueOf(ulong cell)
    {
        ulong atTop = cell << bitsAboveHighBit;
        if (Layout.IsSigned)
        {
            return (long)atTop >> bitsNotStored;
        }

        return atTop >> bitsNotStored;
    }
}
