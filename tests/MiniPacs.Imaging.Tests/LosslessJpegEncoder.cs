using System.Text;

namespace MiniPacs.Imaging.Tests;

/// <summary>Writes lossless JPEG (T.81 Annex H), with the restarts and separate scans that dcmtk reads but does not write.</summary>
internal sealed record LosslessJpegEncoder(PixelLayout Layout, int Predictor, int PointTransform, int RestartRows, bool SeparateScans)
{
    // One code of 2 bits, two of 3 and one of each length from 4 to 15, then two of 16.
    private static readonly int[] Lengths = [2, 3, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 16];

    public byte[] Encode(int[] samples)
    {
        int[] all = [.. Enumerable.Range(0, Layout.SamplesPerPixel)];
        List<byte> output = [0xFF, 0xD8];
        Segment(output, 0xC3, [Layout.BitsStored, .. Word(Layout.Rows), .. Word(Layout.Columns), all.Length,
            .. all.SelectMany(c => new[] { c + 1, 0x11, 0 })]);
        Segment(
            output, 0xC4, [0, .. Enumerable.Range(1, 16).Select(length => Lengths.Count(l => l == length)), .. Enumerable.Range(0, 17)]);
        Segment(output, 0xDD, Word(RestartRows * Layout.Columns));
        foreach (int[] scan in all.Chunk(SeparateScans ? 1 : all.Length))
        {
            Segment(output, 0xDA, [scan.Length, .. scan.SelectMany(c => new[] { c + 1, 0 }), Predictor, 0, PointTransform]);
            foreach ((int index, int[] rows) in Enumerable.Range(0, Layout.Rows).Chunk(RestartRows == 0 ? Layout.Rows : RestartRows)
                .Index())
            {
                if (index > 0)
                {
                    output.AddRange([0xFF, (byte)(0xD0 + ((index - 1) % 8))]);
                }

                Interval(output, samples, scan, rows);
            }
        }

        output.AddRange([0xFF, 0xD9]);
        return [.. output, .. new byte[output.Count % 2]];
    }

    private static int[] Word(int value) => [value >> 8, value & 0xFF];

    private static void Segment(List<byte> output, int marker, int[] body) =>
        output.AddRange(TestImage.ToBytes([0xFF, marker, .. Word(body.Length + 2), .. body], 1));

    private static string Bits(int value, int count) => Convert.ToString(value | (1 << 30), 2)[^count..];

    private static string Code(int difference)
    {
        int category = 32 - int.LeadingZeroCount(Math.Abs(difference));
        int code = Lengths[..category].Sum(length => 1 << (16 - length)) >> (16 - Lengths[category]);
        return Bits(code, Lengths[category]) + Bits(difference < 0 ? (difference - 1) & 0xFFFF : difference, category % 16);
    }

    private void Interval(List<byte> output, int[] samples, int[] scan, int[] rows)
    {
        var bits = new StringBuilder();
        foreach ((int y, int x, int c) in rows.SelectMany(
            y => Enumerable.Range(0, Layout.Columns).SelectMany(x => scan.Select(c => (y, x, c)))))
        {
            int At(int dx, int dy) => samples[((((y - dy) * Layout.Columns) + x - dx) * Layout.SamplesPerPixel) + c] >> PointTransform;
            int prediction = (x, y == rows[0]) switch
            {
                (0, true) => 1 << (Layout.BitsStored - PointTransform - 1),
                (_, true) => At(1, 0),
                (0, _) => At(0, 1),
                _ => Predict(At(1, 0), At(0, 1), At(1, 1)),
            };
            bits.Append(Code((short)(At(0, 0) - prediction)));
        }

        foreach (char[] chunk in bits.ToString().Chunk(8))
        {
            byte value = Convert.ToByte(new string(chunk).PadRight(8, '1'), 2);
            output.Add(value);
            if (value == 0xFF)
            {
                output.Add(0);
            }
        }
    }

    private int Predict(int a, int b, int c) =>
        new[] { a, b, c, a + b - c, a + ((b - c) >> 1), b + ((a - c) >> 1), (a + b) / 2 }[Predictor - 1];
}
