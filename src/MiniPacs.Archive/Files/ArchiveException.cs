namespace MiniPacs.Archive;

/// <summary>An archive that cannot be opened or used. The message names the cause and the remedy.</summary>
public class ArchiveException(string message, Exception? inner = null) : Exception(message, inner)
{
    /// <summary>What code may decide on. The message is for people alone.</summary>
    internal ArchiveFailure Cause { get; init; }

    /// <summary>The system's or the database's own code, which tells apart failures with one <see cref="Cause"/>.</summary>
    internal string? Code { get; init; }

    /// <summary>Whether two failures are one and the same trouble, which need not be logged twice.</summary>
    internal static bool HaveSameCause(Exception? first, Exception? second)
    {
        if (first is ArchiveException one && second is ArchiveException other)
        {
            return one.Cause == other.Cause && one.Code == other.Code;
        }

        return first?.GetType() == second?.GetType();
    }
}

/// <summary>Why an archive cannot be used.</summary>
internal enum ArchiveFailure
{
    Other,
    DiskFull,
    FolderGone,
    FolderInaccessible,

    /// <summary>Another program held the index for as long as a writer waits.</summary>
    IndexLocked,

    /// <summary>There is no connection to the database, or it does not answer.</summary>
    IndexUnreachable,

    /// <summary>The database answered with an error.</summary>
    IndexRefused,

    IndexReadOnly,

    /// <summary>The database holds another index than the folder's current one.</summary>
    IndexReplaced,

    /// <summary>The index lacks instances, and cannot catch up.</summary>
    IndexBehind,

    IndexTooNew,
    IndexEncoding,
}
