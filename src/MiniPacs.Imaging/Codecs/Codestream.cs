using System.Buffers.Binary;

namespace MiniPacs.Imaging;

/// <summary>What the decoders share. Each gives little-endian samples of Bits Allocated, pixel by pixel.</summary>
internal static class Codestream
{
    public static ImagingException Damaged(string format, string problem, Exception? inner = null) =>
        new($"The {format} pixel data is damaged: {problem.TrimEnd('.', ' ', '\n')}. Export the image again from its source.", inner);

    public static ImagingException Unsupported(string format, string feature) =>
        new(ImagingFault.Unsupported,
            $"The {format} pixel data uses {feature}, which is not decoded here. It can still be stored and retrieved as it is.");

    /// <summary>Requires a stream's own header to agree with the data set, whose size has been checked against the limit.</summary>
    public static void RequireMatch(string format, PixelLayout layout, long columns, long rows, int components, int precision)
    {
        if (columns != layout.Columns || rows != layout.Rows || components != layout.SamplesPerPixel)
        {
            throw Damaged(format, $"it holds {columns} x {rows} x {components} samples where the data set declares " +
                $"{layout.Columns} x {layout.Rows} x {layout.SamplesPerPixel}");
        }

        if (layout.BitsAllocated is 1 or 64)
        {
            throw Unsupported(format, $"{layout.BitsAllocated}-bit samples");
        }

        if (precision < 1 || precision > layout.BitsAllocated)
        {
            throw Damaged(format, $"it holds {precision}-bit samples where the data set allocates {layout.BitsAllocated} bits");
        }
    }

    public static void WriteSample(Span<byte> frame, int bytesPerSample, int index, int value)
    {
        switch (bytesPerSample)
        {
            case 1:
                frame[index] = (byte)value;
                break;
            case 2:
                BinaryPrimitives.WriteUInt16LittleEndian(frame[(index * 2)..], (ushort)value);
                break;
            default:
                BinaryPrimitives.WriteInt32LittleEndian(frame[(index * 4)..], value);
                break;
        }
    }

    /// <summary>The shift for <see cref="ExtendSign"/>: zero unless the stream holds signed samples without their sign.</summary>
    public static int SignShift(PixelLayout layout, int precision) =>
        layout.IsSigned && precision <= layout.BitsStored ? (8 * sizeof(int)) - layout.BitsStored : 0;

    /// <summary>Moves a sample's highest stored bit into the sign bit and back, which fills the bits above it with its sign.</summary>
    public static int ExtendSign(int sample, int shift) => sample << shift >> shift;

    /// <summary>Turns a stream's unsigned samples into a frame.</summary>
    public static byte[] Pack<T>(ReadOnlySpan<T> samples, PixelLayout layout, int precision)
        where T : System.Numerics.IBinaryInteger<T>
    {
        int size = layout.BytesPerSample;
        int shift = SignShift(layout, precision);
        byte[] frame = new byte[samples.Length * size];
        for (int i = 0; i < samples.Length; i++)
        {
            WriteSample(frame, size, i, ExtendSign(int.CreateTruncating(samples[i]), shift));
        }

        return frame;
    }

    /// <summary>Whether a library's exception stands for bad input, whatever type the library chose for it.</summary>
    public static bool IsLibraryFailure(Exception e) => e is not (ImagingException or OperationCanceledException);
}
