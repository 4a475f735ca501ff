using System.Runtime.InteropServices;
using JpegLibrary;

namespace MiniPacs.Imaging;

/// <summary>Extended JPEG of 12 bits. JpegLibrary is used for nothing else: it decodes many lossless streams wrongly.</summary>
internal static class Jpeg12BitDecoder
{
    private const int Precision = 12;
    private const int MaxSample = (1 << Precision) - 1;
    private const int BlockSide = 8;

    public static byte[] Decode(ReadOnlyMemory<byte> data, JpegHeader header, PixelLayout layout, bool ybrToRgb)
    {
        var writer = new SampleWriter(layout);
        var decoder = new JpegLibrary.JpegDecoder();
        decoder.SetInput(data);
        decoder.Identify();
        decoder.SetOutputWriter(writer);
        decoder.Decode();
        ushort[] samples = writer.Samples;
        if (writer.Written < samples.Length)
        {
            throw Codestream.Damaged("JPEG", "it ends before the last pixel");
        }

        for (int component = 0; component < layout.SamplesPerPixel; component++)
        {
            (int across, int down) = header.Sampling[component];
            bool hasHalfResolution = header.Finest.Across == 2 * across && header.Finest.Down <= 2 * down;
            if (hasHalfResolution)
            {
                Smooth(samples, layout, component, rowStep: header.Finest.Down == 2 * down ? 2 : 0);
            }
        }

        if (ybrToRgb)
        {
            ConvertToRgb(samples);
        }

        return Codestream.Pack<ushort>(samples, layout, Precision);
    }

    private static void ConvertToRgb(ushort[] samples)
    {
        for (int i = 0; i < samples.Length; i += 3)
        {
            (int red, int green, int blue) = Ybr.ToRgb(samples[i], samples[i + 1], samples[i + 2], MaxSample);
            samples[i] = (ushort)red;
            samples[i + 1] = (ushort)green;
            samples[i + 2] = (ushort)blue;
        }
    }

    /// <summary>The library repeats each half-resolution sample; this blends it with its nearest neighbours, as libjpeg does.</summary>
    private static void Smooth(ushort[] samples, PixelLayout layout, int component, int rowStep)
    {
        ushort[] source = [.. samples];
        for (int y = 0; y < layout.Rows; y++)
        {
            int nearY = Math.Clamp(y % 2 == 0 ? y - rowStep : y + rowStep, 0, layout.Rows - 1);
            for (int x = 0; x < layout.Columns; x++)
            {
                int nearX = Math.Clamp(x % 2 == 0 ? x - 2 : x + 2, 0, layout.Columns - 1);

                // The weights are sixteenths. Halves are rounded down and up in turn, so that no bias arises.
                int index = IndexOf(x, y);
                int sum = (9 * source[index]) + (3 * source[IndexOf(nearX, y)]) + (3 * source[IndexOf(x, nearY)])
                    + source[IndexOf(nearX, nearY)];
                int rounding = 7 + (x % 2);
                samples[index] = (ushort)((sum + rounding) >> 4);
            }
        }

        int IndexOf(int x, int y) => (((y * layout.Columns) + x) * layout.SamplesPerPixel) + component;
    }

    private sealed class SampleWriter(PixelLayout layout) : JpegBlockOutputWriter
    {
        public ushort[] Samples { get; } = new ushort[layout.Samples];

        public long Written { get; private set; }

        public override void WriteBlock(ref short blockRef, int componentIndex, int x, int y)
        {
            ReadOnlySpan<short> block = MemoryMarshal.CreateReadOnlySpan(ref blockRef, BlockSide * BlockSide);
            for (int row = 0; row < BlockSide && y + row < layout.Rows; row++)
            {
                for (int column = 0; column < BlockSide && x + column < layout.Columns; column++)
                {
                    int pixel = ((y + row) * layout.Columns) + x + column;
                    int sample = block[(row * BlockSide) + column];
                    Samples[(pixel * layout.SamplesPerPixel) + componentIndex] = (ushort)Math.Clamp(sample, 0, MaxSample);
                    Written++;
                }
            }
        }
    }
}
