namespace MiniPacs.Imaging;

/// <summary>Brings the other arrangements of samples into the plain one: pixel by pixel, whole bytes.</summary>
internal static class Planes
{
    public static byte[] Interleave(ReadOnlySpan<byte> planar, int planes, int bytesPerSample)
    {
        byte[] frame = new byte[planar.Length];
        int from = 0;
        for (int plane = 0; plane < planes; plane++)
        {
            for (int to = plane * bytesPerSample; to < frame.Length; to += planes * bytesPerSample)
            {
                for (int part = 0; part < bytesPerSample; part++)
                {
                    frame[to + part] = planar[from++];
                }
            }
        }

        return frame;
    }

    /// <summary>Gives each pixel its own colour samples, from groups of Y Y Cb Cr.</summary>
    public static byte[] ExpandChroma(ReadOnlySpan<byte> packed, int bytesPerSample)
    {
        int groupLength = 4 * bytesPerSample;
        int pixelLength = 3 * bytesPerSample;
        int pixelCount = packed.Length / (2 * bytesPerSample);
        byte[] frame = new byte[packed.Length / 2 * 3];
        for (int pixel = 0; pixel < pixelCount; pixel++)
        {
            ReadOnlySpan<byte> group = packed.Slice(pixel / 2 * groupLength, groupLength);
            ReadOnlySpan<byte> luminance = group.Slice(pixel % 2 * bytesPerSample, bytesPerSample);
            ReadOnlySpan<byte> chrominance = group[(2 * bytesPerSample)..];
            Span<byte> target = frame.AsSpan(pixel * pixelLength);
            luminance.CopyTo(target);
            chrominance.CopyTo(target[bytesPerSample..]);
        }

        return frame;
    }

    /// <summary>Moves bits down so that a frame of single bits, which may begin inside a byte, begins its first byte.</summary>
    public static byte[] AlignBits(ReadOnlySpan<byte> packed, int firstBit, long bitCount)
    {
        byte[] frame = new byte[(bitCount + 7) / 8];
        for (int i = 0; i < frame.Length; i++)
        {
            int next = i + 1 < packed.Length ? packed[i + 1] : 0;
            frame[i] = (byte)((packed[i] | (next << 8)) >> firstBit);
        }

        // The top bits of the last byte belong to the next frame.
        int surplusBits = (int)((8L * frame.Length) - bitCount);
        frame[^1] &= (byte)(0xFF >> surplusBits);
        return frame;
    }
}
