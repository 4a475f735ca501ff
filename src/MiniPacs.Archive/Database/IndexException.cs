namespace MiniPacs.Archive;

/// <summary>A failure of the index's database.</summary>
internal sealed class IndexException(string message, Exception? inner) : ArchiveException(message, inner)
{
    /// <summary>The connection is of no more use, and a new one may do better.</summary>
    public bool ConnectionLost { get; init; }

    /// <summary>The settings may well be right, and the database only not there yet.</summary>
    public bool IsTransient { get; init; }

    /// <summary>The connection broke during a commit, which may or may not have gone through.</summary>
    public bool InDoubt { get; set; }
}
