using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>What the matches of the archive and of the worklist have in common.</summary>
internal static class Answers
{
    /// <summary>
    /// The character set that the asker is known to read: the one that it declared, or else the one that its site uses. Null if
    /// neither is a defined term.
    /// </summary>
    public static string? CharacterSetFor(DataSet query, ReadOptions options)
    {
        bool declared = CharacterSet.TryParse(query.GetString(Tags.SpecificCharacterSet) ?? "", out CharacterSet? set)
            && set != CharacterSet.Default;
        CharacterSet known = declared ? set! : options.FallbackCharacterSet;
        return known.IsDefined && known != CharacterSet.Default ? known.Name : null;
    }

    /// <summary>The offset is left out where there is none, as it must not be sent empty (PS3.4 C.4.1.1.3.2 and K.4.1.1.3.2).</summary>
    public static DataSet WithoutEmptyOffset(this DataSet answer)
    {
        if (answer[Tags.TimezoneOffsetFromUTC] is { IsEmpty: true })
        {
            answer.Remove(Tags.TimezoneOffsetFromUTC);
        }

        return answer;
    }
}
