namespace MiniPacs.Dicom;

/// <summary>
/// A query, or the item of one of its sequence keys, against data sets in memory. It decides whether one matches, and picks the
/// attributes to return.
/// </summary>
public sealed class DataSetMatcher
{
    private readonly List<Element> returned = [];
    private readonly List<MatchingKey> keys = [];
    private readonly List<DateAndTimeKey> datesAndTimes;
    private readonly Dictionary<Tag, DataSetMatcher> sequences = [];
    private readonly TimeSpan? queryZone;

    /// <exception cref="QueryException">A key is malformed.</exception>
    public DataSetMatcher(DataSet query)
        : this(query, MatchingKey.TimezoneOf(query), key => MatchingKey.Parse(key))
    {
    }

    private DataSetMatcher(DataSet query, TimeSpan? queryZone, Func<Element, MatchingKey?> parse)
    {
        this.queryZone = queryZone;
        foreach (Element element in query.Where(element => !element.Tag.IsGroupLength && element.Tag != Tags.SpecificCharacterSet))
        {
            returned.Add(element);
            if (MatchingKey.ItemOf(element) is { } item)
            {
                sequences[element.Tag] = new DataSetMatcher(item, queryZone, parse);
            }
            else if (CanBeMatched(element.Tag) && parse(element) is { } key)
            {
                keys.Add(key);
            }
        }

        datesAndTimes = DateAndTimeKey.TakeFrom(keys);
    }

    private bool IsUniversal => keys.Count == 0 && datesAndTimes.Count == 0 && sequences.Values.All(item => item.IsUniversal);

    /// <summary>One that matches everything, whatever the keys hold, and so only picks attributes.</summary>
    /// <exception cref="QueryException">A sequence key has several items.</exception>
    public static DataSetMatcher Returning(DataSet query) => new(query, queryZone: null, parse: _ => null);

    /// <summary>The attributes that were asked for, with only the matching items of each sequence. Null if it does not match.</summary>
    public DataSet? Match(DataSet stored) => Match(stored, CanonicalValue.Offset(stored.GetString(Tags.TimezoneOffsetFromUTC)));

    private static bool CanBeMatched(Tag tag) => !tag.IsPrivate && tag != Tags.TimezoneOffsetFromUTC && tag != Tags.QueryRetrieveLevel;

    // The worklist reads its start date and time as one period without negotiation (PS3.4 Table K.6-1).
    private static bool IsCombined(DateAndTimeKey key) => key.DateTag == Tags.ScheduledProcedureStepStartDate;

    /// <summary>An empty attribute. A private creator keeps its value, which the private attributes in the answer depend on.</summary>
    private static Element AnswerForAbsent(Element key) =>
        key.Tag.IsPrivateCreator ? key : new Element(key.Tag, key.Vr, ReadOnlyMemory<byte>.Empty);

    private DataSet? Match(DataSet stored, TimeSpan? storedZone)
    {
        TimeSpan ahead = (queryZone - storedZone) ?? TimeSpan.Zero;
        bool matches = keys.TrueForAll(key => AnyValueMatches(key, stored.GetStrings(key.Tag), storedZone))
            && datesAndTimes.TrueForAll(key => key.Matches(stored, ahead, IsCombined(key)));
        if (!matches)
        {
            return null;
        }

        var answer = new DataSet();
        foreach (Element key in returned)
        {
            Element? value = stored[key.Tag];
            if (sequences.TryGetValue(key.Tag, out DataSetMatcher? itemKeys))
            {
                value = new Element(key.Tag, stored.GetItems(key.Tag).Select(item => itemKeys.Match(item, storedZone)).OfType<DataSet>());
                if (value.IsEmpty && !itemKeys.IsUniversal)
                {
                    return null;
                }
            }

            answer.Set(value ?? AnswerForAbsent(key));
        }

        return answer;
    }

    private bool AnyValueMatches(MatchingKey key, string[] values, TimeSpan? storedZone)
    {
        IEnumerable<string> valuesOrEmpty = values.DefaultIfEmpty("");
        if (key is DateTimeKey dateTime)
        {
            return valuesOrEmpty.Any(value => dateTime.Matches(value, queryZone, storedZone));
        }

        return valuesOrEmpty.Any(key.Matches);
    }
}
