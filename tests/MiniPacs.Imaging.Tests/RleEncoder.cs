namespace MiniPacs.Imaging.Tests;

/// <summary>Writes RLE with the freedom that PS3.5 Annex G allows: runs of any length, no-ops and padding.</summary>
internal static class RleEncoder
{
    private const byte NoOperation = 0x80;

    public static byte[] Encode(byte[] frame, PixelLayout layout, Random random)
    {
        int size = layout.BytesPerSample;
        var offsets = new List<int>();
        var body = new List<byte>();
        for (int sample = 0; sample < layout.SamplesPerPixel; sample++)
        {
            for (int part = size - 1; part >= 0; part--)
            {
                offsets.Add(64 + body.Count);
                Pack([.. frame.Chunk(size * layout.SamplesPerPixel).Select(pixel => pixel[(sample * size) + part])], body, random);
                body.AddRange(new byte[body.Count % 2]);
            }
        }

        return [.. TestImage.ToBytes([offsets.Count, .. offsets, .. new int[15 - offsets.Count]], 4), .. body];
    }

    private static void Pack(ReadOnlySpan<byte> plane, List<byte> body, Random random)
    {
        while (!plane.IsEmpty)
        {
            ReadOnlySpan<byte> next = plane[..Math.Min(plane.Length, random.Next(1, 129))];
            int firstOther = next.IndexOfAnyExcept(next[0]);
            int run = firstOther < 0 ? next.Length : firstOther;
            if (random.Next(10) == 0)
            {
                body.Add(NoOperation);
            }

            if (run > 1)
            {
                body.AddRange([(byte)(1 - run), next[0]]);
                plane = plane[run..];
            }
            else
            {
                body.AddRange([(byte)(next.Length - 1), .. next]);
                plane = plane[next.Length..];
            }
        }
    }
}
