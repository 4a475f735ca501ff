using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>RLE Lossless (PS3.5 Annex G): one run-length coded segment for each byte of each sample.</summary>
internal static class RleDecoder
{
    private const string Format = "RLE";
    private const int HeaderLength = 64;
    private const int MaxSegments = 15;

    // Two bytes stand for 128 at most.
    private const int BestRatio = 64;
    private const int NoOperation = -128;

    public static byte[] Decode(ReadOnlySpan<byte> data, PixelLayout layout)
    {
        int size = layout.BytesPerSample;
        int segments = layout.SamplesPerPixel * size;
        if (segments is 0 or > MaxSegments)
        {
            throw Codestream.Unsupported(Format, $"{layout.SamplesPerPixel} samples of {layout.BitsAllocated} bits");
        }

        if ((long)(data.Length - HeaderLength) * BestRatio < (long)layout.Pixels * segments)
        {
            throw Codestream.Damaged(Format, $"{data.Length} bytes cannot hold {layout.Columns} x {layout.Rows} pixels");
        }

        uint declared = BinaryPrimitives.ReadUInt32LittleEndian(data);
        if (declared != segments)
        {
            throw Codestream.Damaged(Format, $"it has {declared} segments where the data set calls for {segments}");
        }

        byte[] frame = new byte[layout.Pixels * segments];
        for (int segment = 0; segment < segments; segment++)
        {
            uint start = OffsetOf(data, segment);
            uint end = segment + 1 < segments ? OffsetOf(data, segment + 1) : (uint)data.Length;
            if (start < HeaderLength || start > end || end > data.Length)
            {
                throw Codestream.Damaged(Format, $"segment {segment + 1} lies outside the frame");
            }

            // Segments run from a sample's high byte to its low byte, and the frame has the low byte first.
            int sampleStart = segment / size * size;
            int byteInSample = size - 1 - (segment % size);
            if (!TryExpand(data[(int)start..(int)end], frame.AsSpan(sampleStart + byteInSample), stride: segments))
            {
                throw Codestream.Damaged(Format, $"segment {segment + 1} ends before the last pixel");
            }
        }

        return frame;
    }

    /// <summary>The header has the number of segments, and then the offset of each.</summary>
    private static uint OffsetOf(ReadOnlySpan<byte> data, int segment) =>
        BinaryPrimitives.ReadUInt32LittleEndian(data[(sizeof(uint) * (1 + segment))..]);

    // Whatever follows the last pixel is padding, which encoders add in several ways.
    private static bool TryExpand(ReadOnlySpan<byte> segment, Span<byte> output, int stride)
    {
        int read = 0;
        int written = 0;
        while (written < output.Length && read < segment.Length - 1)
        {
            int code = (sbyte)segment[read++];
            if (code >= 0)
            {
                // The next code + 1 bytes stand for themselves.
                int end = Math.Min(read + code + 1, segment.Length);
                while (read < end && written < output.Length)
                {
                    output[written] = segment[read++];
                    written += stride;
                }
            }
            else if (code != NoOperation)
            {
                // The next byte is repeated 1 - code times.
                byte value = segment[read++];
                for (int left = 1 - code; left > 0 && written < output.Length; left--)
                {
                    output[written] = value;
                    written += stride;
                }
            }
        }

        return written >= output.Length;
    }
}
