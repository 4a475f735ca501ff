namespace MiniPacs.Archive;

/// <summary>What a rebuild has put into the new index.</summary>
/// <param name="Index">Where the new index is, without any password.</param>
/// <param name="Instances">Instances in the new index.</param>
/// <param name="JournalEntries">Entries in its journal.</param>
/// <param name="JournalNote">Why the journal was not carried over whole; null if it was.</param>
/// <param name="Problems">Files that were left out, or that were indexed although they have changed.</param>
public sealed record ReindexReport(
    string Index, long Instances, long JournalEntries, string? JournalNote, IReadOnlyList<FileProblem> Problems)
{
    /// <summary>Instances of the old index whose files are gone. Nothing remembers them after this.</summary>
    public IReadOnlyList<FileProblem> Dropped { get; init; } = [];
}
