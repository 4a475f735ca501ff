using MiniPacs.Pacs;

namespace MiniPacs.Cli.Archive;

/// <summary>How <c>list</c> and <c>delete</c> say that a UID stands for the studies or series of several patients.</summary>
internal static class SharedUidWarning
{
    /// <param name="level">"Study" or "Series".</param>
    /// <param name="shared">The UID and its patients.</param>
    /// <param name="advice">A sentence about what that means for the command.</param>
    public static string For(string level, SharedUid shared, string advice)
    {
        string keys = string.Join(", ", shared.PatientKeys);
        return $"{level} UID {shared.Uid} is shared by {shared.PatientKeys.Count} patients (keys {keys}). {advice}";
    }
}
