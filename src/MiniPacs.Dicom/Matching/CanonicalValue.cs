using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>Brings stored values and matching keys to one form, so that comparing them as text compares their meaning.</summary>
public static class CanonicalValue
{
    private const string DateFormat = "yyyyMMdd";
    private const int WholeSecondsLength = 6;
    private const int MaxOffsetHours = 14;

    /// <summary>One component group of a name, in one case and without the delimiters of empty trailing components.</summary>
    public static string Name(string group)
    {
        // Going through upper case unites letters with two lower forms, such as sigma. Turkish has two more forms of i.
        string folded = group.ToUpperInvariant().ToLowerInvariant().Replace('\u0130', 'i').Replace('\u0131', 'i');
        if (folded.Contains(' ', StringComparison.Ordinal))
        {
            folded = string.Join('^', folded.Split('^', StringSplitOptions.TrimEntries));
        }

        return folded.TrimEnd('^');
    }

    /// <summary>YYYYMMDD, also from the dotted form of ACR-NEMA. Null if it is no date.</summary>
    public static string? Date(string text)
    {
        if (text is [_, _, _, _, '.', _, _, '.', _, _])
        {
            text = text.Replace(".", "", StringComparison.Ordinal);
        }

        if (text.Length != DateFormat.Length || !AllDigits(text))
        {
            return null;
        }

        int year = NumberAt(text, 0, 4);
        int month = NumberAt(text, 4, 2);
        int day = NumberAt(text, 6, 2);
        bool hasValidMonth = year > 0 && month is >= 1 and <= 12;
        return hasValidMonth && day >= 1 && day <= DateTime.DaysInMonth(year, month) ? text : null;
    }

    /// <summary>HH[MM[SS[.FFFFFF]]], also from the form with colons. Null if it is no time.</summary>
    public static string? Time(string text)
    {
        text = text.Replace(":", "", StringComparison.Ordinal);
        int point = text.IndexOf('.', StringComparison.Ordinal);
        string whole = point < 0 ? text : text[..point];
        if (whole.Length is not (2 or 4 or WholeSecondsLength) || !AllDigits(whole))
        {
            return null;
        }

        bool hasValidFraction = point < 0 || (point == WholeSecondsLength && AllDigits(text.AsSpan(point + 1)));
        int hours = NumberAt(whole, 0, 2);
        int minutes = whole.Length > 2 ? NumberAt(whole, 2, 2) : 0;
        int seconds = whole.Length > 4 ? NumberAt(whole, 4, 2) : 0;

        // Second 60 is a leap second.
        if (!hasValidFraction || hours > 23 || minutes > 59 || seconds > 60)
        {
            return null;
        }

        return text[..Math.Min(text.Length, "HHMMSS.FFFFFF".Length)].TrimEnd('.');
    }

    /// <summary>A number without sign, zeros or exponent that add nothing. Null if it is no number.</summary>
    public static string? Number(string text)
    {
        if (!double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) || !double.IsFinite(value))
        {
            return null;
        }

        // Adding zero turns a negative zero into a positive one.
        return (value + 0.0).ToString("G12", CultureInfo.InvariantCulture);
    }

    /// <summary>Whether it is a value of VR DT.</summary>
    public static bool IsDateTime(string text) => DateTimeValue.Parse(text) is not null;

    /// <summary>An offset from UTC, written +HHMM or -HHMM (PS3.3 C.12.1.1.8). Null if it is none.</summary>
    public static TimeSpan? Offset(string? text)
    {
        if (text is not ['+' or '-', _, _, _, _] || !AllDigits(text.AsSpan(1)))
        {
            return null;
        }

        int hours = NumberAt(text, 1, 2);
        int minutes = NumberAt(text, 3, 2);
        if (hours > MaxOffsetHours || minutes > 59)
        {
            return null;
        }

        var offset = new TimeSpan(hours, minutes, 0);
        return text[0] == '-' ? -offset : offset;
    }

    /// <summary>A canonical date some days later, or earlier. It stops at the ends of the calendar.</summary>
    public static string AddDays(string date, int days)
    {
        int day = DateOnly.ParseExact(date, DateFormat, CultureInfo.InvariantCulture).DayNumber + days;
        return DateOnly.FromDayNumber(Math.Clamp(day, 0, DateOnly.MaxValue.DayNumber)).ToString(DateFormat, CultureInfo.InvariantCulture);
    }

    /// <summary>Moves a canonical date and time into a time zone that is ahead by whole minutes. A date without a time stays.</summary>
    internal static (string? Date, string? Time) Shift(string? date, string? time, TimeSpan ahead)
    {
        if (time is null || ahead == TimeSpan.Zero)
        {
            return (date, time);
        }

        time = time.PadRight(4, '0');
        TimeOnly shifted = new TimeOnly(NumberAt(time, 0, 2), NumberAt(time, 2, 2)).Add(ahead, out int days);
        string? shiftedDate = date is null ? null : AddDays(date, days);
        string seconds = time[4..];
        return (shiftedDate, shifted.ToString("HHmm", CultureInfo.InvariantCulture) + seconds);
    }

    private static bool AllDigits(ReadOnlySpan<char> text) => !text.ContainsAnyExceptInRange('0', '9');

    private static int NumberAt(string text, int start, int length) => int.Parse(text.AsSpan(start, length), CultureInfo.InvariantCulture);
}
