using System.Diagnostics;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>Parsed keys in SQL: the condition under which a column matches. Values become parameters of the statement.</summary>
internal sealed class KeyConditions(IndexDatabase database, SqlConditions statement)
{
    private static readonly string[] NameGroups = ["_alphabetic", "_ideographic", "_phonetic"];

    public static string All(IEnumerable<string> conditions) => $"({string.Join(" AND ", conditions)})";

    public string Matching(MatchingKey key, MatchKind kind, string column) => key switch
    {
        EmptyValueKey => $"coalesce({column}, '') = ''",
        UidKey uids => EqualToAny(column, uids.Uids),
        NumberKey numbers => EqualToAny(column, numbers.Numbers),
        RangeKey ranges => Within(column, ranges),
        NameKey names when kind == MatchKind.IndexedName => Any(names.Names.Select(name => MatchingGroups(column, name))),

        // Where the attribute has several values, each of the key's must be among them (PS3.4 C.2.2.2.8).
        NameKey names => All(GivenGroups(names).Select(patterns => Among(column + "_folded", patterns))),
        TextKey text when kind == MatchKind.TextList => All(text.Patterns.Select(pattern => Among(column, [pattern]))),
        TextKey text => LikeAny(column, text.Patterns, AttributeCatalog.MaxLengthOf(key.Tag.Value)),
        _ => throw new UnreachableException($"The index has no attribute for a {key.GetType().Name}."),
    };

    /// <param name="key">The date and its time.</param>
    /// <param name="zone">The query's time zone, if it names one.</param>
    /// <param name="combined">Whether ranges that can form a period do.</param>
    public string Matching(DateAndTimeKey key, TimeSpan? zone, bool combined)
    {
        string date = QueryKey.Find(key.DateTag)!.Sql;
        string time = QueryKey.Find(key.TimeTag)!.Sql;
        var conditions = new List<string>();
        if (zone is { } queryZone && key.DependsOnTimezone)
        {
            // The database's index cannot serve a shifted date, so it is given the days around the range.
            if (key.Dates is { } near)
            {
                conditions.Add(Within(date, near with { Ranges = Array.ConvertAll(near.Ranges, WithDaysAround) }));
            }

            (date, time) = TimezoneSql.Shift(database, date, time, queryZone);
        }

        if (key.Dates is not null)
        {
            conditions.Add(Within(date, key.Dates));
        }

        if (combined && key.Period is var (dates, times))
        {
            conditions.AddRange(TimesAtEnds(date, dates, $"coalesce({time}, '')", times));
        }
        else if (key.Times is not null)
        {
            conditions.Add(Within(time, key.Times));
        }

        return All(conditions);
    }

    public string EqualToAny(string column, string[] values) =>
        $"{column} IN ({string.Join(", ", values.Select(value => statement.Parameter(Storable(value))))})";

    /// <summary>The word occurs in the text in any letter case. Both databases know the cases of ASCII letters only.</summary>
    public string Containing(string text, string word)
    {
        word = Storable(word);
        if (Ascii.IsValid(word))
        {
            return Like($"lower({text})", $"*{word.ToLowerInvariant()}*");
        }

        string expression = string.Concat(word.Select(InAnyCase));
        return $"({text}) {database.RegexOperator} {statement.Parameter(expression)}";
    }

    private static string Any(IEnumerable<string> conditions) => $"({string.Join(" OR ", conditions)})";

    private static IEnumerable<string[]> GivenGroups(NameKey key) =>
        key.Names.SelectMany(name => name.Groups).Where(patterns => patterns.Length > 0);

    // A key is cut where a stored value is, so that a value of any length finds itself.
    private static string Storable(string value, int maxLength = StorableValue.MaxLength) => StorableValue.Of(value, maxLength) ?? "";

    private static ValueRange WithDaysAround(ValueRange dates) => new(
        dates.From is null ? null : CanonicalValue.AddDays(dates.From, -TimezoneSql.MaxDays),
        dates.To is null ? null : CanonicalValue.AddDays(dates.To, TimezoneSql.MaxDays));

    /// <summary>
    /// The regular expression for one character of a pattern, which reads the same in .NET and PostgreSQL. A wildcard does not
    /// match a backslash, which separates values.
    /// </summary>
    private static string ToRegex(char character) => character switch
    {
        '*' => @"[^\\]*",
        '?' => @"[^\\]",
        _ when MayBeSpecialInRegex(character) => $@"\{character}",
        _ => $"{character}",
    };

    private static bool MayBeSpecialInRegex(char character)
    {
        bool isVisibleAscii = character is >= '!' and <= '~';
        return isVisibleAscii && !char.IsAsciiLetterOrDigit(character) && character != '_';
    }

    private static string InAnyCase(char character)
    {
        if (!char.IsLetter(character))
        {
            return ToRegex(character);
        }

        string folded = CanonicalValue.Name($"{character}");
        return $"[{character}{char.ToUpperInvariant(character)}{char.ToLowerInvariant(character)}{folded}]";
    }

    // A period runs from the first date at the first time to the last date at the last time (PS3.4 C.2.2.2.5.4).
    private IEnumerable<string> TimesAtEnds(string date, ValueRange dates, string time, ValueRange times)
    {
        if (dates.From is not null && times.From is not null)
        {
            yield return $"({date} > {statement.Parameter(dates.From)} OR {time} >= {statement.Parameter(times.From)})";
        }

        if (dates.To is not null && times.To is not null)
        {
            yield return $"({date} < {statement.Parameter(dates.To)} OR {time} <= {statement.Parameter(times.To)})";
        }
    }

    private string MatchingGroups(string column, NamePattern name)
    {
        // A key of one component group may match any group of the name. One with several matches group by group.
        if (name.Groups is [var only])
        {
            return Any(NameGroups.Select(suffix => LikeAny(column + suffix, only)));
        }

        var conditions = new List<string>();
        foreach ((string[] patterns, string suffix) in name.Groups.Zip(NameGroups))
        {
            if (patterns.Length > 0)
            {
                conditions.Add(LikeAny(column + suffix, patterns));
            }
        }

        return All(conditions);
    }

    private string Within(string column, RangeKey key) => Any(key.Ranges.Select(range => Within(column, range)));

    private string Within(string column, ValueRange range)
    {
        var bounds = new List<string>();
        if (range.From is not null)
        {
            bounds.Add($"{column} >= {statement.Parameter(range.From)}");
        }

        if (range.To is not null)
        {
            bounds.Add($"{column} <= {statement.Parameter(range.To)}");
        }

        // A reversed range of times runs through midnight.
        return range.IsReversed ? Any(bounds) : All(bounds);
    }

    private string LikeAny(string column, string[] patterns, int maxLength = StorableValue.MaxLength) =>
        Any(patterns.Select(pattern => Like(column, Storable(pattern, maxLength))));

    private string Like(string column, string pattern)
    {
        (string comparison, string operand) = Wildcards.AreIn(pattern) ? database.Wildcard(pattern) : ("=", pattern);
        return $"{column} {comparison} {statement.Parameter(operand)}";
    }

    // LIKE and GLOB cannot keep a wildcard within one of several values.
    private string Among(string column, string[] patterns)
    {
        string alternatives = string.Join('|', patterns.Select(pattern => string.Concat(Storable(pattern).Select(ToRegex))));
        string oneWholeValue = $@"(^|\\)({alternatives})(\\|$)";
        return $"{column} {database.RegexOperator} {statement.Parameter(oneWholeValue)}";
    }
}
