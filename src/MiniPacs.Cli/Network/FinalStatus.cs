using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Network;

internal static class FinalStatus
{
    /// <summary>The status of a final response as the end of a sentence, with the attributes that the peer objects to.</summary>
    public static string Explain(DimseCommand final)
    {
        string status = final.StatusText.TrimEnd('.');
        if (final.OffendingElements is not { } tags)
        {
            return $"{status}.";
        }

        return $"{status}. It objects to {string.Join(", ", tags.Select(tag => new Tag(tag).Describe()))}.";
    }
}
