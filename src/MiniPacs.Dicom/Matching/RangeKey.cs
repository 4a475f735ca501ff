namespace MiniPacs.Dicom;

/// <summary>Bounds, both included, which compare as text with a canonical date or time. Null is an open end.</summary>
public sealed record ValueRange(string? From, string? To)
{
    /// <summary>Only times can be reversed, and such a range runs across midnight.</summary>
    public bool IsReversed => To is not null && string.CompareOrdinal(From, To) > 0;

    /// <summary>True if it was written without a hyphen.</summary>
    internal bool IsSingleValue { get; init; }

    internal bool StartsBy(string value) => string.CompareOrdinal(From, value) <= 0;

    internal bool LastsUntil(string value) => To is null || string.CompareOrdinal(value, To) <= 0;

    internal bool Contains(string value)
    {
        if (IsReversed)
        {
            return StartsBy(value) || LastsUntil(value);
        }

        return StartsBy(value) && LastsUntil(value);
    }
}

/// <summary>Dates or times, single or as ranges (PS3.4 C.2.2.2.5).</summary>
public sealed record RangeKey(Tag Tag, Vr Vr, ValueRange[] Ranges) : MatchingKey(Tag)
{
    private const string LatestTime = "999999.999999";

    public override bool Matches(string stored)
    {
        string? value = Vr == Vr.DA ? CanonicalValue.Date(stored) : CanonicalValue.Time(stored);
        return value is not null && Ranges.Any(range => range.Contains(value));
    }

    internal static RangeKey OfDates(Tag tag, string[] values)
    {
        ValueRange[] ranges = Array.ConvertAll(values, value => ParseDates(tag, value));
        if (ranges.Any(range => range.IsReversed))
        {
            throw new QueryException(tag, "ends before it begins", "Put the earlier date first.");
        }

        return new RangeKey(tag, Vr.DA, ranges);
    }

    internal static RangeKey OfTimes(Tag tag, string[] values) =>
        new(tag, Vr.TM, Array.ConvertAll(values, value => ParseTimes(tag, value)));

    private static ValueRange ParseDates(Tag tag, string value)
    {
        const string Forms = "Write YYYYMMDD, YYYYMMDD-YYYYMMDD, -YYYYMMDD or YYYYMMDD-.";
        return ParseRange(value, CanonicalValue.Date) ?? throw new QueryException(tag, "is not a date or date range", Forms);
    }

    private static ValueRange ParseTimes(Tag tag, string value)
    {
        const string Forms = "Write HHMMSS, HHMMSS-HHMMSS, -HHMMSS or HHMMSS-.";
        ValueRange times = ParseRange(value, CanonicalValue.Time) ?? throw new QueryException(tag, "is not a time or time range", Forms);

        // A time stands for all that it leaves open: 1030 is the whole of that minute. Without its trailing zeros the lower bound
        // also admits a stored time that leaves those digits out.
        return times with
        {
            From = times.From?.TrimEnd('0', '.'),
            To = times.To is null ? null : times.To + LatestTime[times.To.Length..],
        };
    }

    private static ValueRange? ParseRange(string value, Func<string, string?> canonical)
    {
        string[] ends = value.Split('-', StringSplitOptions.TrimEntries);
        string? from = canonical(ends[0]);
        string? to = canonical(ends[^1]);
        bool hasValidStart = from is not null || ends[0].Length == 0;
        bool hasValidEnd = to is not null || ends[^1].Length == 0;
        if (ends.Length > 2 || !hasValidStart || !hasValidEnd)
        {
            return null;
        }

        return new ValueRange(from, to) { IsSingleValue = ends.Length == 1 };
    }
}
