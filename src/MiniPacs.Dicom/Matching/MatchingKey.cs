namespace MiniPacs.Dicom;

/// <summary>
/// The value of a key, parsed as PS3.4 C.2.2.2 has it. The worklist asks it about each stored value, and the archive turns it into SQL.
/// </summary>
/// <param name="Tag">The attribute.</param>
public abstract record MatchingKey(Tag Tag)
{
    public const int MaxUids = 5000;
    public const int MaxValues = 32;

    private const int MaxPatternLength = 1024;

    /// <summary>Null stands for universal matching, which is also all that bytes and a sequence as a whole can have.</summary>
    /// <param name="key">The key as it came.</param>
    /// <param name="emptyValueMatching">Whether two quotation marks ask for an empty value (C.2.2.2.7).</param>
    /// <exception cref="QueryException">The key is malformed.</exception>
    public static MatchingKey? Parse(Element key, bool emptyValueMatching = false)
    {
        Tag tag = key.Tag;
        Vr dictionaryVr = TagRegistry.VrOf(tag);
        Vr vr = dictionaryVr == Vr.UN ? key.Vr : dictionaryVr;
        string[] values = ValuesOf(key, vr);
        if (values.Length == 0)
        {
            return null;
        }

        if (emptyValueMatching && values is ["\"\""])
        {
            return new EmptyValueKey(tag);
        }

        return vr switch
        {
            Vr.UI => UidKey.Parse(tag, values),
            Vr.DA => RangeKey.OfDates(tag, values),
            Vr.TM => RangeKey.OfTimes(tag, values),
            Vr.DT => DateTimeKey.Parse(tag, values),
            Vr.PN => NameKey.Parse(tag, values),
            _ when vr.IsNumber() => NumberKey.Parse(tag, values),
            _ => new TextKey(tag, values),
        };
    }

    /// <summary>The time zone of a query's dates and times, if it names one. That attribute is not matched.</summary>
    /// <exception cref="QueryException">The offset is malformed.</exception>
    public static TimeSpan? TimezoneOf(DataSet query)
    {
        string? text = query.GetString(Tags.TimezoneOffsetFromUTC);
        if (text is null or "" or "*")
        {
            return null;
        }

        // A plus sign that was not escaped in a URL arrives as a space.
        if (text.Length == "HHMM".Length)
        {
            text = '+' + text;
        }

        return CanonicalValue.Offset(text)
            ?? throw new QueryException(Tags.TimezoneOffsetFromUTC, "is not an offset from UTC", "Write +HHMM or -HHMM, as in -0500.");
    }

    /// <summary>The only item of a sequence key; null if it has none, or an empty one, and so asks for the whole sequence.</summary>
    /// <exception cref="QueryException">It has several.</exception>
    public static DataSet? ItemOf(Element key)
    {
        if (key.Items.Count > 1)
        {
            throw new QueryException(key.Tag, "has more than one item", "A sequence key takes one item at most.");
        }

        return key.Items is [{ Count: > 0 } item] ? item : null;
    }

    /// <summary>Whether one stored value matches any of the key's values.</summary>
    public abstract bool Matches(string stored);

    private static string[] ValuesOf(Element key, Vr vr)
    {
        if (vr == Vr.SQ || key.Vr == Vr.SQ || vr.IsBytes())
        {
            return [];
        }

        string[] values = [.. key.GetStrings().Select(value => value.Trim(' ')).Where(value => value.Length > 0)];
        string universalCharacters = vr switch
        {
            Vr.PN => "*^= ",
            Vr.DA or Vr.TM or Vr.DT => "*- ",
            _ => "*",
        };
        bool matchesEverything = values.Any(value => !value.AsSpan().ContainsAnyExcept(universalCharacters));
        if (matchesEverything)
        {
            return [];
        }

        int limit = vr == Vr.UI ? MaxUids : MaxValues;
        if (values.Length > limit)
        {
            throw new QueryException(key.Tag, $"has more than {limit} values", "Split it over several requests.");
        }

        if (values.Any(value => value.Length > MaxPatternLength && Wildcards.AreIn(value)))
        {
            throw new QueryException(key.Tag, "is too long", $"A value with a wildcard takes at most {MaxPatternLength} characters.");
        }

        return values;
    }
}

/// <summary>Empty value matching (C.2.2.2.7).</summary>
public sealed record EmptyValueKey(Tag Tag) : MatchingKey(Tag)
{
    public override bool Matches(string stored) => stored.Length == 0;
}

/// <summary>Single value and wildcard matching of text, in which letter case counts (C.2.2.2.1 and C.2.2.2.4).</summary>
public sealed record TextKey(Tag Tag, string[] Patterns) : MatchingKey(Tag)
{
    public override bool Matches(string stored) => Wildcards.MatchAny(Patterns, stored);
}

/// <summary>List of UID matching (C.2.2.2.2).</summary>
public sealed record UidKey(Tag Tag, string[] Uids) : MatchingKey(Tag)
{
    public override bool Matches(string stored) => Uids.Contains(stored);

    internal static UidKey Parse(Tag tag, string[] values)
    {
        if (values.Any(Wildcards.AreIn))
        {
            throw new QueryException(tag, "cannot hold a wildcard", "Give whole UIDs, or leave it empty to match all.");
        }

        return new UidKey(tag, values);
    }
}

/// <summary>Numbers, in their canonical form.</summary>
public sealed record NumberKey(Tag Tag, string[] Numbers) : MatchingKey(Tag)
{
    public override bool Matches(string stored) => CanonicalValue.Number(stored) is { } number && Numbers.Contains(number);

    internal static NumberKey Parse(Tag tag, string[] values)
    {
        var numbers = new string[values.Length];
        for (int i = 0; i < values.Length; i++)
        {
            numbers[i] = CanonicalValue.Number(values[i])
                ?? throw new QueryException(tag, "is not a number", "Give a number, or leave it empty to match all.");
        }

        return new NumberKey(tag, numbers);
    }
}
