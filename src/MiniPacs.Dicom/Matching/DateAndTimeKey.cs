namespace MiniPacs.Dicom;

/// <summary>
/// The keys for a date and for the time that goes with it, one of which may be universal. They are matched together, as they may
/// form one period, and as a change of time zone can carry a time into another day.
/// </summary>
public sealed record DateAndTimeKey(Tag DateTag, Tag TimeTag, RangeKey? Dates, RangeKey? Times)
{
    /// <summary>Two ranges of one form can run from the first date's time to the last date's (PS3.4 C.2.2.2.5.4).</summary>
    public (ValueRange Dates, ValueRange Times)? Period
    {
        get
        {
            if (Dates?.Ranges is not [{ IsSingleValue: false } dates] || Times?.Ranges is not [{ IsSingleValue: false } times])
            {
                return null;
            }

            bool haveSameOpenEnds = (dates.From is null) == (times.From is null) && (dates.To is null) == (times.To is null);
            return haveSameOpenEnds ? (dates, times) : null;
        }
    }

    /// <summary>A birthday is the same in every time zone.</summary>
    public bool DependsOnTimezone => DateTag != Tags.PatientBirthDate;

    /// <summary>Removes from the list each date or time key whose attribute is half of a pair, and returns the pairs.</summary>
    public static List<DateAndTimeKey> TakeFrom(List<MatchingKey> keys)
    {
        RangeKey[] ranges = [.. keys.OfType<RangeKey>()];
        IEnumerable<(Tag Date, Tag Time)> tagPairs = ranges.Select(key => PairOf(key.Tag)).OfType<(Tag, Tag)>().Distinct();
        List<DateAndTimeKey> pairs =
            [.. tagPairs.Select(tags => new DateAndTimeKey(tags.Date, tags.Time, Find(tags.Date), Find(tags.Time)))];
        keys.RemoveAll(key => key is RangeKey range && PairOf(range.Tag) is not null);
        return pairs;

        RangeKey? Find(Tag tag) => Array.Find(ranges, key => key.Tag == tag);
    }

    /// <summary>The pair of which an attribute is half, or null. The standard names both alike, as in SeriesDate and SeriesTime.</summary>
    public static (Tag Date, Tag Time)? PairOf(Tag half)
    {
        string keyword = half.Keyword ?? "";
        if (!Tag.TryParse(keyword.Replace("Time", "Date", StringComparison.Ordinal), out Tag date)
            || !Tag.TryParse(keyword.Replace("Date", "Time", StringComparison.Ordinal), out Tag time))
        {
            return null;
        }

        return TagRegistry.VrOf(date) == Vr.DA && TagRegistry.VrOf(time) == Vr.TM ? (date, time) : null;
    }

    /// <param name="stored">Holds the date and the time.</param>
    /// <param name="ahead">How far the query's time zone is ahead of the stored one.</param>
    /// <param name="combined">Whether ranges that can form a period do.</param>
    internal bool Matches(DataSet stored, TimeSpan ahead, bool combined)
    {
        (string? date, string? time) = CanonicalValue.Shift(
            CanonicalValue.Date(stored.GetStrings(DateTag).FirstOrDefault("")),
            CanonicalValue.Time(stored.GetStrings(TimeTag).FirstOrDefault("")),
            DependsOnTimezone ? ahead : TimeSpan.Zero);
        time ??= "";
        if (combined && Period is var (dates, times))
        {
            if (date is null || !dates.Contains(date))
            {
                return false;
            }

            // The times limit only the first day and the last.
            bool isTooEarly = date == dates.From && !times.StartsBy(time);
            bool isTooLate = date == dates.To && !times.LastsUntil(time);
            return !isTooEarly && !isTooLate;
        }

        bool dateMatches = Dates is null || Dates.Matches(date ?? "");
        bool timeMatches = Times is null || Times.Matches(time);
        return dateMatches && timeMatches;
    }
}
