using F23.StringSimilarity;

namespace MiniPacs.CommandLine;

/// <summary>Finds the name that a misspelt word most likely meant.</summary>
public static class Spelling
{
    private const int ShortestAbbreviation = 3;

    // One letter in three may be wrong, missing, extra or swapped with its neighbour.
    private const int LettersPerMistake = 3;

    /// <summary>The nearest of the names, or null if none is near. Letter case, dashes and underscores make no difference.</summary>
    public static string? Nearest(string word, IEnumerable<string> names)
    {
        string typed = Fold(word);
        var distance = new OptimalStringAlignment();
        return names
            .Select(name => (Name: name, Mistakes: distance.Distance(typed, Fold(name))))
            .Where(match => match.Mistakes <= typed.Length / LettersPerMistake || BeginsAlike(typed, Fold(match.Name)))
            .OrderBy(match => match.Mistakes)
            .FirstOrDefault().Name;
    }

    /// <summary>Makes accept-unknown, acceptUnknown and ACCEPT_UNKNOWN one word.</summary>
    public static string Fold(string name) => string.Concat(name.Where(char.IsLetterOrDigit)).ToUpperInvariant();

    // An abbreviation, a name spelt out further, or another ending, as "study" for "studies".
    private static bool BeginsAlike(string typed, string name)
    {
        int shared = typed.AsSpan().CommonPrefixLength(name);
        return shared >= ShortestAbbreviation && shared >= Math.Min(typed.Length - 1, name.Length);
    }
}
