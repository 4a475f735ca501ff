using System.IO.Enumeration;

namespace MiniPacs.Pacs;

/// <summary>One <c>--forward</c>. An object must pass both lists, and an empty list lets every object pass.</summary>
/// <param name="Destination">The title of a peer.</param>
/// <param name="CallingTitles">They may hold the wildcards * and ?. Letter case does not count.</param>
/// <param name="Modalities">DICOM's codes, in capitals.</param>
internal sealed record ForwardRule(string Destination, IReadOnlyList<string> CallingTitles, IReadOnlyList<string> Modalities)
{
    /// <summary>An object that came over STOW-RS has no calling title.</summary>
    public bool TakesFrom(string? callingAe)
    {
        if (CallingTitles.Count == 0)
        {
            return true;
        }

        return callingAe is not null && CallingTitles.Any(title => FileSystemName.MatchesSimpleExpression(title, callingAe.Trim()));
    }
}
