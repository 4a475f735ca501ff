using System.Globalization;
using System.Text.RegularExpressions;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Dates, times, ages and numbers as people write them, in DICOM's form. Null is for text with no meaning, or with two.</summary>
internal static partial class TypedValue
{
    private static readonly string[] DateForms =
    [
        "yyyyMMdd", "yyyy-M-d", "yyyy/M/d", "yyyy.M.d", "d.M.yyyy", "d. M. yyyy", "d MMM yyyy", "d MMMM yyyy", "d-MMM-yyyy",
        "MMM d, yyyy", "MMMM d, yyyy",
    ];

    private static readonly string[] DayFirstForms = ["d/M/yyyy", "d-M-yyyy"];
    private static readonly string[] MonthFirstForms = ["M/d/yyyy", "M-d-yyyy"];
    private static readonly string[] TimeForms = ["H:mm", "H:mm:ss", "h:mm tt", "h:mmtt", "h:mm:ss tt", "h tt", "htt"];

    public static string? Date(string text) =>
        new[] { DateForms, DayFirstForms, MonthFirstForms }.Select(forms => Date(text, forms)).OfType<string>().Distinct().ToArray()
            is [var only] ? only : null;

    public static string? Time(string text)
    {
        if (!TimeOnly.TryParseExact(text, TimeForms, CultureInfo.InvariantCulture, DateTimeStyles.None, out TimeOnly time))
        {
            // Dropping the colon of 1:5 would give three in the afternoon.
            return text.Split('.')[0].Split(':').All(part => part.Length % 2 == 0) ? CanonicalValue.Time(text) : null;
        }

        return time.ToString(text.Count(':') == 2 ? "HHmmss" : "HHmm", CultureInfo.InvariantCulture);
    }

    /// <summary>A date with a time after it, as spreadsheets and ISO 8601 write them.</summary>
    public static (string Date, string Time)? DateAndTime(string text) =>
        DateThenTime().Match(text) is { Success: true } parts && Date(parts.Groups[1].Value) is { } date
        && Time(parts.Groups[2].Value) is { } time
            ? (date, time)
            : null;

    /// <summary>A value of VR DT, with its offset from UTC if it has one.</summary>
    public static string? DateTime(string text)
    {
        if (CanonicalValue.IsDateTime(text))
        {
            return text;
        }

        Match zone = TrailingOffset().Match(text);
        string offset = zone.Value.Replace("Z", "+0000", StringComparison.Ordinal).Replace(":", "", StringComparison.Ordinal);
        return DateAndTime(text[..^zone.Length]) is var (date, time) ? date + time + offset : Date(text);
    }

    /// <summary>A decimal comma is understood where it cannot be one between thousands.</summary>
    public static string? Decimal(string text)
    {
        text = DecimalComma().IsMatch(text) ? text.Replace(',', '.') : text;
        return CanonicalValue.Number(text) is null ? null : text;
    }

    public static string? Integer(string text) =>
        int.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out _) ? text : null;

    /// <summary>A number of days, weeks, months or, without a letter, years.</summary>
    public static string? Age(string text)
    {
        Match age = NumberAndUnit().Match(text);
        string unit = age.Groups[2].Success ? age.Groups[2].Value.ToUpperInvariant() : "Y";
        return age.Success ? age.Groups[1].Value.PadLeft(3, '0') + unit : null;
    }

    private static string? Date(string text, string[] forms) =>
        DateOnly.TryParseExact(text, forms, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateOnly date)
            ? date.ToString("yyyyMMdd", CultureInfo.InvariantCulture)
            : null;

    [GeneratedRegex("^(.{8,18}?)[T ]([0-9]{1,2}:.*)$")]
    private static partial Regex DateThenTime();

    [GeneratedRegex("^([0-9]{1,3}) ?([DWMYdwmy])?$")]
    private static partial Regex NumberAndUnit();

    [GeneratedRegex("(Z|[+-][0-9]{2}:[0-9]{2})$")]
    private static partial Regex TrailingOffset();

    [GeneratedRegex("^[+-]?[0-9]+,[0-9]{1,2}$")]
    private static partial Regex DecimalComma();
}
