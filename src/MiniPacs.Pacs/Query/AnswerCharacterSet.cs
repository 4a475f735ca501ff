using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>Chooses the character set of the matches, for queries of the archive and of the worklist.</summary>
internal static class AnswerCharacterSet
{
    /// <summary>
    /// The character set that the device is known to read: the one that it declared, or else the one that its site uses. Null if
    /// that is not a defined term.
    /// </summary>
    public static string? For(DataSet query, ReadOptions? options)
    {
        CharacterSet? known = DeclaredIn(query) ?? options?.FallbackCharacterSet;
        if (known is not { IsDefined: true } || known == CharacterSet.Default)
        {
            return null;
        }

        return known.Name;
    }

    private static CharacterSet? DeclaredIn(DataSet query)
    {
        string terms = query.GetString(Tags.SpecificCharacterSet) ?? "";
        bool parsed = CharacterSet.TryParse(terms, out CharacterSet? declared);
        return parsed && declared != CharacterSet.Default ? declared : null;
    }
}
