using System.Drawing;
using System.Numerics;

namespace MiniPacs.Imaging;

/// <summary>Resizes with a triangle filter, which is bilinear when enlarging and takes in every pixel when shrinking.</summary>
internal static class Scaler
{
    /// <summary>The size in square pixels that fits a box. Without a box, each stored pixel stays one pixel.</summary>
    public static (int Width, int Height) Fit(int columns, int rows, double pixelAspect, int? boxWidth, int? boxHeight, bool enlarge)
    {
        if (boxWidth is null && boxHeight is null)
        {
            return (columns, rows);
        }

        // The coarser direction is stretched, so that the finer one loses nothing.
        double width = pixelAspect < 1 ? columns / pixelAspect : columns;
        double height = pixelAspect < 1 ? rows : rows * pixelAspect;
        double scale = Math.Min((boxWidth ?? RenderOptions.MaxSize) / width, (boxHeight ?? RenderOptions.MaxSize) / height);
        if (!enlarge)
        {
            scale = Math.Min(scale, 1);
        }

        return (Math.Max(1, (int)Math.Round(width * scale)), Math.Max(1, (int)Math.Round(height * scale)));
    }

    /// <summary>A region of the source at a new size; the source itself if that is no change.</summary>
    public static T[] Resize<T>(T[] source, int sourceWidth, int channels, Rectangle region, int width, int height)
        where T : INumber<T>
    {
        if (region == new Rectangle(0, 0, width, height) && source.Length == width * height * channels)
        {
            return source;
        }

        // Conversion to an integer type cuts off the fraction.
        float rounding = typeof(T) == typeof(float) ? 0 : 0.5f;
        (int First, float[] Weights)[] columns = [.. Enumerable.Range(0, width).Select(x => Taps(x, region.Width, width))];
        var result = new T[width * height * channels];
        float[] line = new float[region.Width * channels];
        int written = 0;
        for (int y = 0; y < height; y++)
        {
            // First the source's rows are blended into one line, and then that line's columns into each pixel.
            Array.Clear(line);
            (int firstRow, float[] rowWeights) = Taps(y, region.Height, height);
            for (int tap = 0; tap < rowWeights.Length; tap++)
            {
                int firstPixel = ((region.Y + firstRow + tap) * sourceWidth) + region.X;
                ReadOnlySpan<T> row = source.AsSpan(firstPixel * channels, line.Length);
                for (int i = 0; i < line.Length; i++)
                {
                    line[i] += float.CreateTruncating(row[i]) * rowWeights[tap];
                }
            }

            foreach ((int first, float[] weights) in columns)
            {
                for (int channel = 0; channel < channels; channel++)
                {
                    float sum = rounding;
                    for (int tap = 0; tap < weights.Length; tap++)
                    {
                        sum += line[((first + tap) * channels) + channel] * weights[tap];
                    }

                    result[written++] = T.CreateSaturating(sum);
                }
            }
        }

        return result;
    }

    /// <summary>The source's rows or columns that make up one of the result: the first of them, and the weight of each.</summary>
    private static (int First, float[] Weights) Taps(int index, int sourceCount, int resultCount)
    {
        double step = (double)sourceCount / resultCount;
        double radius = Math.Max(step, 1);
        double center = ((index + 0.5) * step) - 0.5;
        int first = Math.Max(0, (int)Math.Floor(center - radius) + 1);
        int last = Math.Min(sourceCount - 1, (int)Math.Ceiling(center + radius) - 1);
        double[] weights = [.. Enumerable.Range(first, last - first + 1).Select(i => 1 - (Math.Abs(i - center) / radius))];
        double total = weights.Sum();
        return (first, Array.ConvertAll(weights, weight => (float)(weight / total)));
    }
}
