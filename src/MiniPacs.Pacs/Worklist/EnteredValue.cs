using System.Globalization;
using System.Text.RegularExpressions;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>
/// Turns dates, times, ages and numbers as people write them into DICOM's form. The result is null for a text that has no meaning, or
/// more than one.
/// </summary>
internal static partial class EnteredValue
{
    private const int AgeDigits = 3;

    private static readonly string[] UnambiguousDateForms =
    [
        "yyyyMMdd", "yyyy-M-d", "yyyy/M/d", "yyyy.M.d", "d.M.yyyy", "d. M. yyyy", "d MMM yyyy", "d MMMM yyyy", "d-MMM-yyyy",
        "MMM d, yyyy", "MMMM d, yyyy",
    ];

    private static readonly string[] DayFirstForms = ["d/M/yyyy", "d-M-yyyy"];
    private static readonly string[] MonthFirstForms = ["M/d/yyyy", "M-d-yyyy"];
    private static readonly string[] TimeForms = ["H:mm", "H:mm:ss", "h:mm tt", "h:mmtt", "h:mm:ss tt", "h tt", "htt"];

    /// <summary>25/12/2027 can only be one date, but 3/4/2027 is one in March or one in April.</summary>
    public static string? Date(string text)
    {
        string?[] readings = [Date(text, UnambiguousDateForms), Date(text, DayFirstForms), Date(text, MonthFirstForms)];
        string[] dates = [.. readings.OfType<string>().Distinct()];
        return dates.Length == 1 ? dates[0] : null;
    }

    public static string? Time(string text)
    {
        if (TimeOnly.TryParseExact(text, TimeForms, CultureInfo.InvariantCulture, DateTimeStyles.None, out TimeOnly time))
        {
            bool hasSeconds = text.Count(':') == 2;
            return time.ToString(hasSeconds ? "HHmmss" : "HHmm", CultureInfo.InvariantCulture);
        }

        // DICOM's own form is read by dropping the colons, which would turn 1:5 into three in the afternoon.
        string withoutFraction = text.Split('.')[0];
        bool hasDigitsInPairs = withoutFraction.Split(':').All(part => part.Length % 2 == 0);
        return hasDigitsInPairs ? CanonicalValue.Time(text) : null;
    }

    /// <summary>A date with a time after it, as spreadsheets and ISO 8601 write them.</summary>
    public static (string Date, string Time)? DateAndTime(string text)
    {
        Match parts = DateThenTime().Match(text);
        if (!parts.Success)
        {
            return null;
        }

        string? date = Date(parts.Groups["date"].Value);
        string? time = Time(parts.Groups["time"].Value);
        return date is null || time is null ? null : (date, time);
    }

    /// <summary>A value of VR DT, with its offset from UTC if it has one.</summary>
    public static string? DateTime(string text)
    {
        if (CanonicalValue.IsDateTime(text))
        {
            return text;
        }

        string zone = TrailingOffset().Match(text).Value;
        if (DateAndTime(text[..^zone.Length]) is not { } local)
        {
            return Date(text);
        }

        string offset = zone == "Z" ? "+0000" : zone.Replace(":", "", StringComparison.Ordinal);
        return local.Date + local.Time + offset;
    }

    /// <summary>A decimal comma is understood where it cannot be one between thousands.</summary>
    public static string? Decimal(string text)
    {
        string number = DecimalComma().IsMatch(text) ? text.Replace(',', '.') : text;
        return CanonicalValue.Number(number) is null ? null : number;
    }

    public static string? Integer(string text) =>
        int.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out _) ? text : null;

    /// <summary>A number of days, weeks, months or, without a letter, years.</summary>
    public static string? Age(string text)
    {
        Match age = NumberAndUnit().Match(text);
        if (!age.Success)
        {
            return null;
        }

        Group unit = age.Groups["unit"];
        return age.Groups["number"].Value.PadLeft(AgeDigits, '0') + (unit.Success ? unit.Value.ToUpperInvariant() : "Y");
    }

    private static string? Date(string text, string[] forms) =>
        DateOnly.TryParseExact(text, forms, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateOnly date)
            ? date.ToString("yyyyMMdd", CultureInfo.InvariantCulture)
            : null;

    // The shortest date is like 20270115, and the longest like "September 15, 2027".
    [GeneratedRegex("^(?<date>.{8,18}?)[T ](?<time>[0-9]{1,2}:.*)$")]
    private static partial Regex DateThenTime();

    [GeneratedRegex("^(?<number>[0-9]{1,3}) ?(?<unit>[DWMYdwmy])?$")]
    private static partial Regex NumberAndUnit();

    [GeneratedRegex("(Z|[+-][0-9]{2}:[0-9]{2})$")]
    private static partial Regex TrailingOffset();

    [GeneratedRegex("^[+-]?[0-9]+,[0-9]{1,2}$")]
    private static partial Regex DecimalComma();
}
