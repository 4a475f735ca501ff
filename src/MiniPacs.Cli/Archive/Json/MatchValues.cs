using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Archive;

internal static class MatchValues
{
    /// <summary>A match has every key that was asked for, empty if there is no value. In JSON that is null.</summary>
    public static string? TextOrNull(this QueryMatch match, Tag tag)
    {
        string? text = match.Attributes.GetString(tag);
        return string.IsNullOrEmpty(text) ? null : text;
    }
}
