namespace MiniPacs.Dicom;

/// <summary>Values of VR DT, single or as ranges, each end with an offset from UTC or without (PS3.4 C.2.2.2.5.3).</summary>
internal sealed record DateTimeKey(Tag Tag, DateTimeRange[] Ranges) : MatchingKey(Tag)
{
    public static DateTimeKey Parse(Tag tag, string[] values)
    {
        DateTimeRange[] ranges = Array.ConvertAll(values, value => ParseRange(tag, value));
        if (ranges.Any(range => range.IsReversed))
        {
            throw new QueryException(tag, "ends before it begins", "Put the earlier date first.");
        }

        return new DateTimeKey(tag, ranges);
    }

    public override bool Matches(string stored) => Matches(stored, queryZone: null, storedZone: null);

    /// <summary>The two time zones are for values without an offset of their own.</summary>
    public bool Matches(string stored, TimeSpan? queryZone, TimeSpan? storedZone)
    {
        if (DateTimeValue.Parse(stored) is not { } parsed)
        {
            return false;
        }

        DateTimeValue value = parsed with { Offset = parsed.Offset ?? storedZone };
        return Ranges.Any(range => range.Contains(value, queryZone));
    }

    // A hyphen begins an offset or separates the ends. No year since 1500 can be read as an offset, so only one reading fits.
    private static DateTimeRange ParseRange(Tag tag, string text)
    {
        if (DateTimeValue.Parse(text) is { } single)
        {
            return new DateTimeRange(single, single);
        }

        // Only the first two hyphens can separate the ends.
        IEnumerable<int> hyphens = Enumerable.Range(0, text.Length).Where(i => text[i] == '-').Take(2);
        foreach (int hyphen in hyphens.Reverse())
        {
            string start = text[..hyphen].Trim();
            string end = text[(hyphen + 1)..].Trim();
            var range = new DateTimeRange(DateTimeValue.Parse(start), DateTimeValue.Parse(end));
            bool hasValidStart = range.From is not null || start.Length == 0;
            bool hasValidEnd = range.To is not null || end.Length == 0;
            if (hasValidStart && hasValidEnd)
            {
                return range;
            }
        }

        const string Forms = "Write YYYYMMDDHHMMSS, with +HHMM or -HHMM after it if need be, or two of them with a hyphen between.";
        throw new QueryException(tag, "is not a date and time", Forms);
    }
}

/// <summary>Two values of VR DT, both included. Null is an open end.</summary>
internal sealed record DateTimeRange(DateTimeValue? From, DateTimeValue? To)
{
    public bool IsReversed => From is not null && To is not null && From.FirstIn(To.Offset) > To.Last;

    /// <param name="value">A stored value.</param>
    /// <param name="queryZone">The time zone of an end that has no offset of its own.</param>
    public bool Contains(DateTimeValue value, TimeSpan? queryZone)
    {
        bool isTooEarly = From is not null && value.FirstIn(From.Offset ?? queryZone) < From.First;
        bool isTooLate = To is not null && value.FirstIn(To.Offset ?? queryZone) > To.Last;
        return !isTooEarly && !isTooLate;
    }
}
