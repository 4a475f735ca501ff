using System.Globalization;

namespace MiniPacs.Harness;

/// <summary>Reads the times and sizes in faults and relay flags. Each gives null for text that is none.</summary>
public static class Quantities
{
    private const double MostSeconds = 24 * 60 * 60;
    private const double BytesLimit = 1e15;

    private static readonly (string Suffix, double Factor)[] TimeUnits = [("ms", 0.001), ("s", 1), ("m", 60), ("", 1)];
    private static readonly (string Suffix, double Factor)[] SizeUnits = [("k", 1 << 10), ("M", 1 << 20), ("G", 1 << 30), ("", 1)];

    /// <summary>"500ms", "2s", "1.5m", or bare seconds; at most a day.</summary>
    public static TimeSpan? ParseDuration(string text)
    {
        double? seconds = Scaled(text, TimeUnits);
        return seconds <= MostSeconds ? TimeSpan.FromSeconds(seconds.Value) : null;
    }

    /// <summary>Bytes, or "64k", "2M", "1G" in powers of 1024.</summary>
    public static long? ParseSize(string text)
    {
        double? bytes = Scaled(text, SizeUnits);
        return bytes < BytesLimit ? (long)bytes.Value : null;
    }

    private static double? Scaled(string text, ReadOnlySpan<(string Suffix, double Factor)> units)
    {
        foreach ((string suffix, double factor) in units)
        {
            if (!text.EndsWith(suffix, StringComparison.OrdinalIgnoreCase))
            {
                continue;
            }

            string digits = text[..^suffix.Length];
            if (decimal.TryParse(digits, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out decimal number))
            {
                return (double)number * factor;
            }
        }

        return null;
    }
}
