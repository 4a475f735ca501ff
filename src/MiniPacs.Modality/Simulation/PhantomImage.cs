using System.Buffers;
using System.Numerics;
using System.Runtime.InteropServices;

namespace MiniPacs.Modality;

/// <summary>A square picture painted with ellipses. Coordinates run from -1 to 1, left to right and top to bottom.</summary>
internal sealed class Canvas : IDisposable
{
    private const int NoiseLength = 1 << 15;

    private static readonly float[] NoiseTable = MakeNoise();

    private readonly float[] _pixels;
    private readonly int _size;

    public Canvas(int size, float background)
    {
        (_size, _pixels) = (size, ArrayPool<float>.Shared.Rent(size * size));
        _pixels.AsSpan(0, size * size).Fill(background);
    }

    /// <summary>Magnifies all that is painted about the centre, as patients differ in build.</summary>
    public float Scale { get; set; } = 1;

    public Span<float> Row(int y) => _pixels.AsSpan(y * _size, _size);

    public float Coordinate(int pixel) => (((2f * pixel) + 1) / _size) - 1;

    /// <summary>A row's worth of roughly normal noise with a standard deviation of 1.</summary>
    public ReadOnlySpan<float> Noise(Dice dice) => NoiseTable.AsSpan(dice.Below(NoiseLength - _size), _size);

    /// <summary>Covers an ellipse, turned clockwise by an angle in radians.</summary>
    public void Fill(float x, float y, float width, float height, float value, float angle = 0) =>
        Paint(x, y, width, height, angle, value, add: false);

    /// <summary>Adds the projection of an ellipsoid: <paramref name="value"/> at its centre, falling to nothing at its edge.</summary>
    public void Project(float x, float y, float width, float height, float value, float angle = 0) =>
        Paint(x, y, width, height, angle, value, add: true);

    /// <summary>How large an ellipsoid's section is at a level, from 1 at its centre to 0 at its ends and beyond.</summary>
    public static float Section(float level, float centre, float reach) =>
        MathF.Sqrt(Math.Max(0, 1 - ((level - centre) * (level - centre) / (reach * reach))));

    /// <summary>Adds noise, and gives 16-bit values from 0 to <paramref name="max"/>.</summary>
    public byte[] ToWords(Dice dice, float deviation, int max)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(_size * _size * 2);
        int step = Vector<float>.Count;
        for (int y = 0; y < _size; y++)
        {
            Span<ushort> words = MemoryMarshal.Cast<byte, ushort>(bytes.AsSpan(y * _size * 2, _size * 2));
            ReadOnlySpan<float> row = Row(y);
            ReadOnlySpan<float> noise = Noise(dice);
            int x = 0;
            for (; x + (2 * step) <= _size; x += 2 * step)
            {
                Vector.Narrow(Quantise(row[x..], noise[x..]), Quantise(row[(x + step)..], noise[(x + step)..])).CopyTo(words[x..]);
            }

            for (; x < _size; x++)
            {
                words[x] = (ushort)Math.Clamp((int)(row[x] + (noise[x] * deviation)), 0, max);
            }
        }

        return bytes;

        Vector<uint> Quantise(ReadOnlySpan<float> values, ReadOnlySpan<float> noise) => Vector.AsVectorUInt32(Vector.Clamp(
            Vector.ConvertToInt32(
                new Vector<float>(values) + (new Vector<float>(noise) * deviation)), Vector<int>.Zero, new Vector<int>(max)));
    }

    public void Dispose() => ArrayPool<float>.Shared.Return(_pixels);

    private static float[] MakeNoise()
    {
        var dice = new Dice(0);
        var noise = new float[NoiseLength];
        for (int i = 0; i < noise.Length; i++)
        {
            // The sum of three uniform numbers is close enough to normal.
            ulong bits = dice.Next();
            noise[i] = ((ushort)bits + (ushort)(bits >> 16) + (ushort)(bits >> 32) - 98302.5f) / 32768;
        }

        return noise;
    }

    private void Paint(float x, float y, float width, float height, float angle, float value, bool add)
    {
        float half = _size / 2f;
        (float a, float b) = (width * Scale * half, height * Scale * half);
        if (a < 0.05f || b < 0.05f)
        {
            return;
        }

        // Each row meets a turned ellipse in one span, whose middle moves sideways in step with the row.
        (float sin, float cos) = MathF.SinCos(angle);
        float reach = MathF.Sqrt((a * a * sin * sin) + (b * b * cos * cos));
        float shear = ((a * a) - (b * b)) * sin * cos / (reach * reach);
        (float cx, float cy) = (half + (x * Scale * half), half + (y * Scale * half));
        for (int row = Math.Max(0, (int)(cy - reach)); row < Math.Min(_size, cy + reach); row++)
        {
            float dy = row + 0.5f - cy;
            float depth = Section(dy, 0, reach);
            float middle = cx + (shear * dy);
            float extent = a * b / reach * depth;
            (float left, float right) = (Math.Max(0, middle - extent), Math.Min(_size, middle + extent));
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
        (int first, int last) = ((int)left, (int)MathF.Ceiling(right) - 1);
        line[first] += (value - line[first]) * (Math.Min(right, first + 1) - left);
        if (last > first)
        {
            line[(first + 1)..last].Fill(value);
            line[last] += (value - line[last]) * (right - last);
        }
    }
}
