using System.Buffers;
using System.Numerics;
using System.Runtime.InteropServices;

namespace MiniPacs.Modality;

/// <summary>A square image painted with ellipses. Coordinates run from -1 to 1, left to right and top to bottom.</summary>
internal sealed class PhantomImage : IDisposable
{
    private const int NoiseLength = 1 << 15;

    // An ellipse whose radius is less than this part of a pixel is not painted.
    private const float SmallestRadius = 0.05f;

    // Each row takes its noise from a random place in this table, which is much faster than drawing a number for each pixel.
    private static readonly float[] NoiseTable = MakeNoise();

    private readonly float[] pixels;
    private readonly int size;

    public PhantomImage(int size, float background)
    {
        this.size = size;
        pixels = ArrayPool<float>.Shared.Rent(size * size);
        pixels.AsSpan(0, size * size).Fill(background);
    }

    /// <summary>Magnifies all that is painted about the centre, as patients differ in build.</summary>
    public float Scale { get; set; } = 1;

    public Span<float> Row(int y) => pixels.AsSpan(y * size, size);

    /// <summary>The coordinate of the centre of a row or column.</summary>
    public float Coordinate(int pixel) => (((2f * pixel) + 1) / size) - 1;

    /// <summary>A row's worth of roughly normal noise with a standard deviation of 1.</summary>
    public ReadOnlySpan<float> Noise(SeededRandom random) => NoiseTable.AsSpan(random.Below(NoiseLength - size), size);

    /// <summary>Covers an ellipse, given by its centre and its two radii, and turned clockwise by an angle in radians.</summary>
    public void Fill(float x, float y, float width, float height, float value, float angle = 0) =>
        Paint(x, y, width, height, angle, value, add: false);

    /// <summary>Adds the projection of an ellipsoid: <paramref name="value"/> at its centre, falling to nothing at its edge.</summary>
    public void Project(float x, float y, float width, float height, float value, float angle = 0) =>
        Paint(x, y, width, height, angle, value, add: true);

    /// <summary>How large an ellipsoid's section is at a level, from 1 at its centre to 0 at its ends and beyond.</summary>
    public static float Section(float level, float centre, float reach) =>
        MathF.Sqrt(Math.Max(0, 1 - ((level - centre) * (level - centre) / (reach * reach))));

    /// <summary>Adds noise, and gives 16-bit values from 0 to <paramref name="max"/>.</summary>
    public byte[] ToPixelData(SeededRandom random, float deviation, int max)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(size * size * 2);
        int step = Vector<float>.Count;
        for (int y = 0; y < size; y++)
        {
            Span<ushort> words = MemoryMarshal.Cast<byte, ushort>(bytes.AsSpan(y * size * 2, size * 2));
            ReadOnlySpan<float> row = Row(y);
            ReadOnlySpan<float> noise = Noise(random);

            // Two vectors of floats give one vector of words. The pixels that are left over are done one by one.
            int x = 0;
            for (; x + (2 * step) <= size; x += 2 * step)
            {
                Vector.Narrow(Quantise(row[x..], noise[x..]), Quantise(row[(x + step)..], noise[(x + step)..])).CopyTo(words[x..]);
            }

            for (; x < size; x++)
            {
                words[x] = (ushort)Math.Clamp((int)(row[x] + (noise[x] * deviation)), 0, max);
            }
        }

        return bytes;

        Vector<uint> Quantise(ReadOnlySpan<float> values, ReadOnlySpan<float> noise)
        {
            Vector<int> noisy = Vector.ConvertToInt32(new Vector<float>(values) + (new Vector<float>(noise) * deviation));
            return Vector.AsVectorUInt32(Vector.Clamp(noisy, Vector<int>.Zero, new Vector<int>(max)));
        }
    }

    public void Dispose() => ArrayPool<float>.Shared.Return(pixels);

    private static float[] MakeNoise()
    {
        // The sum of three uniform 16-bit numbers is close enough to normal, and has this mean and standard deviation.
        const float Mean = 1.5f * ushort.MaxValue;
        const float Deviation = 32768;
        var random = new SeededRandom(seed: 0);
        var noise = new float[NoiseLength];
        for (int i = 0; i < noise.Length; i++)
        {
            ulong bits = random.Next();
            noise[i] = ((ushort)bits + (ushort)(bits >> 16) + (ushort)(bits >> 32) - Mean) / Deviation;
        }

        return noise;
    }

    private void Paint(float x, float y, float width, float height, float angle, float value, bool add)
    {
        // From here on, lengths are in pixels. The ellipse has the semi-axes a and b.
        float half = size / 2f;
        float a = width * Scale * half;
        float b = height * Scale * half;
        if (a < SmallestRadius || b < SmallestRadius)
        {
            return;
        }

        // Each row meets a turned ellipse in one span, whose middle moves sideways in step with the row.
        (float sin, float cos) = MathF.SinCos(angle);
        float reach = MathF.Sqrt((a * a * sin * sin) + (b * b * cos * cos));
        float shear = ((a * a) - (b * b)) * sin * cos / (reach * reach);
        float centreX = half + (x * Scale * half);
        float centreY = half + (y * Scale * half);
        for (int row = Math.Max(0, (int)(centreY - reach)); row < Math.Min(size, centreY + reach); row++)
        {
            float dy = row + 0.5f - centreY;
            float depth = Section(dy, 0, reach);
            float middle = centreX + (shear * dy);
            float extent = a * b / reach * depth;
            float left = Math.Max(0, middle - extent);
            float right = Math.Min(size, middle + extent);
            if (left >= right)
            {
                continue;
            }

            Span<float> line = Row(row);
            if (add)
            {
                for (int column = (int)left; column < right; column++)
                {
                    line[column] += value * depth * Section(column + 0.5f, middle, extent);
                }
            }
            else
            {
                Cover(line, left, right, value);
            }
        }
    }

    // The pixels at the two ends are covered in part, which keeps edges smooth.
    private static void Cover(Span<float> line, float left, float right, float value)
    {
        int first = (int)left;
        int last = (int)MathF.Ceiling(right) - 1;
        line[first] += (value - line[first]) * (Math.Min(right, first + 1) - left);
        if (last > first)
        {
            line[(first + 1)..last].Fill(value);
            line[last] += (value - line[last]) * (right - last);
        }
    }
}
