namespace MiniPacs.Imaging;

/// <summary>Expands a palette that is written as runs and ramps (PS3.3 C.7.9.2).</summary>
internal static class SegmentedPalette
{
    // A segment begins with its type and a count.
    private const int HeaderLength = 2;
    private const int Discrete = 0;
    private const int Linear = 1;
    private const int Indirect = 2;

    /// <summary>At least <paramref name="count"/> entries, or null if the segments are not valid.</summary>
    public static ushort[]? Expand(ushort[] data, bool inBytes, int count)
    {
        var entries = new List<ushort>(count);
        int position = 0;
        while (entries.Count < count)
        {
            bool isValid;
            if (data.AsSpan(position) is [Indirect, ..])
            {
                isValid = TryRepeat(data, ref position, entries, inBytes, count);
            }
            else
            {
                isValid = TryAppend(data, ref position, entries);
            }

            if (!isValid)
            {
                return null;
            }
        }

        return [.. entries];
    }

    /// <summary>Expands an indirect segment, which repeats earlier segments that it names by their offset in bytes.</summary>
    private static bool TryRepeat(ushort[] data, ref int position, List<ushort> entries, bool inBytes, int count)
    {
        // The offset has 32 bits, the low ones first, in as many items as that takes.
        int offsetLength = inBytes ? 4 : 2;
        if (data.AsSpan(position) is not [_, var segmentCount, .. var rest] || rest.Length < offsetLength)
        {
            return false;
        }

        long offset = inBytes
            ? rest[0] + (rest[1] << 8) + (rest[2] << 16) + ((long)rest[3] << 24)
            : (rest[0] + ((long)rest[1] << 16)) / sizeof(ushort);
        int source = (int)Math.Min(offset, data.Length);
        for (int i = 0; i < segmentCount && entries.Count < count; i++)
        {
            if (!TryAppend(data, ref source, entries))
            {
                return false;
            }
        }

        position += HeaderLength + offsetLength;
        return true;
    }

    /// <summary>Expands a discrete segment, which lists its entries, or a linear one, which gives the last entry of a ramp.</summary>
    private static bool TryAppend(ushort[] data, ref int position, List<ushort> entries)
    {
        switch (data.AsSpan(position))
        {
            case [Discrete, > 0 and var length, .. var values] when values.Length >= length:
                entries.AddRange(values[..length]);
                position += HeaderLength + length;
                return true;
            case [Linear, > 0 and var length, var end, ..] when entries is [.., var start]:
                for (int step = 1; step <= length; step++)
                {
                    entries.Add((ushort)Math.Round(start + ((double)(end - start) * step / length)));
                }

                position += HeaderLength + 1;
                return true;
            default:
                return false;
        }
    }
}
