namespace MiniPacs.Dicom;

/// <summary>One name of a key.</summary>
/// <param name="Groups">
/// For each component group, the wildcard patterns of which the canonical name has to match one. None means any name.
/// </param>
public sealed record NamePattern(string[][] Groups);

/// <summary>Persons' names, in any letter case. A key of one group may match any group of a name; of several, each its own.</summary>
public sealed record NameKey(Tag Tag, NamePattern[] Names) : MatchingKey(Tag)
{
    private const int MaxGroups = 3;

    public override bool Matches(string stored)
    {
        string[] groups = Array.ConvertAll(stored.Split('='), CanonicalValue.Name);
        return Names.Any(name => NameMatches(name, groups));
    }

    internal static NameKey Parse(Tag tag, string[] values)
    {
        NamePattern[] names = Array.ConvertAll(values, value => new NamePattern(Array.ConvertAll(value.Split('='), PatternsOf)));
        if (names.Any(name => name.Groups.Length > MaxGroups))
        {
            throw new QueryException(tag, "has more than three component groups", "Write it as ALPHABETIC=IDEOGRAPHIC=PHONETIC.");
        }

        return new NameKey(tag, names);
    }

    private static bool NameMatches(NamePattern name, string[] storedGroups)
    {
        if (name.Groups is [var onlyGroup])
        {
            return storedGroups.Any(stored => Wildcards.MatchAny(onlyGroup, stored));
        }

        for (int i = 0; i < name.Groups.Length; i++)
        {
            string[] patterns = name.Groups[i];
            string stored = i < storedGroups.Length ? storedGroups[i] : "";
            if (patterns.Length > 0 && !Wildcards.MatchAny(patterns, stored))
            {
                return false;
            }
        }

        return true;
    }

    private static string[] PatternsOf(string group)
    {
        string canonical = CanonicalValue.Name(group);
        string stem = WithoutUniversalEnd(canonical);
        if (IsUniversal(stem))
        {
            return [];
        }

        if (stem == canonical || stem.EndsWith('*'))
        {
            return [stem];
        }

        // A name may leave out its trailing components, so "doe^*" has to match "doe" as well.
        return [stem, stem + "^*"];
    }

    /// <summary>Removes the trailing components that match anything.</summary>
    private static string WithoutUniversalEnd(string pattern)
    {
        int lastDelimiter = pattern.LastIndexOf('^');
        while (lastDelimiter >= 0 && IsUniversal(pattern.AsSpan(lastDelimiter + 1)))
        {
            pattern = pattern[..lastDelimiter];
            lastDelimiter = pattern.LastIndexOf('^');
        }

        return pattern;
    }

    private static bool IsUniversal(ReadOnlySpan<char> pattern) => !pattern.ContainsAnyExcept('*');
}
