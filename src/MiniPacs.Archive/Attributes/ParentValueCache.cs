namespace MiniPacs.Archive;

/// <summary>
/// What stored files say of their patient, study and series. Without it, emptying a value in each instance of a study would read all
/// of that study's files again for each of them. Files never change, so nothing here goes stale.
/// </summary>
internal sealed class ParentValueCache
{
    private const int MaxPaths = 50_000;
    private const int MaxDistinctValues = 5_000;

    private readonly Dictionary<string, string?[][]> byPath = [];

    // The files of a series mostly have the same values, and share one copy of them.
    private readonly Dictionary<(long Patient, long Study, long Series), string?[][]> byDigests = [];

    /// <summary>How often a file had to be read.</summary>
    public int Misses { get; private set; }

    /// <summary>A file's columns for a patient, study or series, or null if it cannot be read.</summary>
    public string?[]? ColumnsOf(StoreLayout layout, string path, QueryLevel level)
    {
        string?[][]? levels = byPath.GetValueOrDefault(path) ?? ReadAndRemember(layout, path);
        return levels?[(int)level];
    }

    private string?[][]? ReadAndRemember(StoreLayout layout, string path)
    {
        Misses++;
        IndexEntry? entry = ScannedFile.ReadEntry(layout, path);
        if (entry is null)
        {
            return null;
        }

        if (byPath.Count == MaxPaths || byDigests.Count == MaxDistinctValues)
        {
            byPath.Clear();
            byDigests.Clear();
        }

        var digests = (entry.Digest(QueryLevel.Patient), entry.Digest(QueryLevel.Study), entry.Digest(QueryLevel.Series));
        if (!byDigests.TryGetValue(digests, out string?[][]? levels))
        {
            levels = [entry.Columns(QueryLevel.Patient), entry.Columns(QueryLevel.Study), entry.Columns(QueryLevel.Series)];
            byDigests[digests] = levels;
        }

        byPath[path] = levels;
        return levels;
    }
}
