using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>A value of VR DT. One that leaves out components stands for a period: 1998 is the whole of that year.</summary>
/// <param name="First">The period's first tick, in the value's own time zone.</param>
/// <param name="Last">Its last tick.</param>
/// <param name="Offset">The offset from UTC, if the value has one.</param>
internal sealed record DateTimeValue(long First, long Last, TimeSpan? Offset)
{
    private const string Format = "yyyyMMddHHmmss.ffffff";
    private const string Earliest = "00010101000000.000000";

    // The length of a value that ends with each component.
    private const int ToYear = 4;
    private const int ToMonth = 6;
    private const int ToDay = 8;
    private const int ToHour = 10;
    private const int ToMinute = 12;
    private const int ToSecond = 14;
    private const int ToTenthOfSecond = 16;
    private const int ToMicrosecond = 21;

    public static DateTimeValue? Parse(string text)
    {
        TimeSpan? offset = null;
        int sign = text.AsSpan().IndexOfAny('+', '-');
        if (sign >= 0)
        {
            offset = CanonicalValue.Offset(text[sign..]);
            if (offset is null)
            {
                return null;
            }

            text = text[..sign];
        }

        bool endsWithComponent = text.Length is ToYear or ToMonth or ToDay or ToHour or ToMinute or ToSecond;
        bool endsWithFraction = text.Length is >= ToTenthOfSecond and <= ToMicrosecond;
        if (!endsWithComponent && !endsWithFraction)
        {
            return null;
        }

        string completed = text + Earliest[text.Length..];
        if (!DateTime.TryParseExact(completed, Format, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateTime first))
        {
            return null;
        }

        return new DateTimeValue(first.Ticks, first.Ticks + TicksInPeriod(first, text.Length) - 1, offset);
    }

    /// <summary>Its first tick in another time zone. Unless both offsets are known, the two zones are taken to be the same.</summary>
    public long FirstIn(TimeSpan? zone)
    {
        TimeSpan ahead = (zone - Offset) ?? TimeSpan.Zero;
        return First + ahead.Ticks;
    }

    private static long TicksInPeriod(DateTime first, int textLength) => textLength switch
    {
        ToYear => (DateTime.IsLeapYear(first.Year) ? 366 : 365) * TimeSpan.TicksPerDay,
        ToMonth => DateTime.DaysInMonth(first.Year, first.Month) * TimeSpan.TicksPerDay,
        ToDay => TimeSpan.TicksPerDay,
        ToHour => TimeSpan.TicksPerHour,
        ToMinute => TimeSpan.TicksPerMinute,
        ToSecond => TimeSpan.TicksPerSecond,
        _ => TimeSpan.TicksPerMicrosecond * (long)Math.Pow(10, ToMicrosecond - textLength),
    };
}
