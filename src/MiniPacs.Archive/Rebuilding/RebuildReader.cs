namespace MiniPacs.Archive;

/// <summary>Reads the files of a rebuild into rows, and notes those that are damaged or left out.</summary>
/// <param name="disk">Flushes the files that a dead process may not have flushed.</param>
/// <param name="layout">The archive's folder.</param>
/// <param name="previous">The old index, whose rows stand in for damaged files.</param>
/// <param name="files">All that are to be indexed.</param>
internal sealed class RebuildReader(Disk disk, StoreLayout layout, PreviousIndex previous, List<RebuildCandidate> files)
{
    private const string Stays = "It stays in the index, where verify goes on reporting it until it is restored or sent again.";

    private readonly HashSet<string> marked = Segment.MarkedFolders(layout);
    private readonly Dictionary<ParentPlace, IndexEntry?> intactBySeries = [];
    private ILookup<ParentPlace?, RebuildCandidate>? filesBySeries;

    public List<FileProblem> Problems { get; } = [];

    /// <summary>Notes a file that the plan has left out, for the given reason or else for the state that it is in.</summary>
    public void LeaveOut(string path, string? reason, CancellationToken cancellationToken)
    {
        ScannedFile file = ScannedFile.Read(layout, path, cancellationToken);
        if (reason is null)
        {
            ReportLeftOut(path, file);
        }
        else
        {
            Problems.Add(new FileProblem(ProblemKind.Stray, layout.Full(path), file.Header?.SopInstanceUid, reason));
        }
    }

    /// <summary>A file's rows, or null if it is left out.</summary>
    public async ValueTask<IndexEntry?> ReadAsync(RebuildCandidate candidate, CancellationToken cancellationToken)
    {
        string path = candidate.Path;
        ScannedFile file = ScannedFile.Read(layout, path, cancellationToken);
        bool parsed = file.Entry is { SopClassUid: not null } && file.Entry.SopInstanceUid == candidate.SopInstanceUid;
        IndexEntry? own = parsed ? file.Entry : null;
        if (file.State == FileState.Intact && own is not null)
        {
            return Flushed(own);
        }

        IndexEntry? recorded = await previous.EntryOfAsync(path);
        bool holdsAnother = recorded is not null && recorded.Checksum != file.Header?.ChecksumText;
        bool intactAndListed = file.State == FileState.Intact && !holdsAnother && previous.Listed.ContainsKey(path);
        IndexEntry? ownOrRecorded = file.Entry ?? recorded;
        if (intactAndListed && ownOrRecorded is not null)
        {
            // The old index has a damaged UID, or an earlier release could parse what this one cannot.
            return Flushed(ownOrRecorded);
        }

        // A file that the index had was whole once. Any other in a folder that was being filled was torn by a crash.
        bool torn = candidate.Arrival is null && Segment.IsUnsettled(path, marked);
        IndexEntry? entry = recorded;
        if (entry is null && !torn && file.State != FileState.Intact)
        {
            entry = WithinItsSeries(candidate, own, cancellationToken);
        }

        if (entry is null)
        {
            ReportLeftOut(path, file);
            return null;
        }

        ProblemKind kind = CannotBeRead(file) ? ProblemKind.Unreadable : ProblemKind.Changed;
        string detail = file.Detail ?? StoredFile.HoldsAnother;
        Problems.Add(new FileProblem(kind, layout.Full(path), entry.SopInstanceUid, $"{detail} {Stays}"));
        return entry;
    }

    private static bool CannotBeRead(ScannedFile file) => file.State is FileState.Unreadable or FileState.Missing;

    /// <summary>Flushes the entry's file if its process may have died before doing so.</summary>
    private IndexEntry Flushed(IndexEntry entry)
    {
        if (Segment.IsUnsettled(entry.Path, marked))
        {
            disk.FlushFile(layout.Full(entry.Path));
        }

        return entry;
    }

    /// <summary>Rows that keep a damaged file in the series that the log has for it, as far as that can be done.</summary>
    private IndexEntry? WithinItsSeries(RebuildCandidate candidate, IndexEntry? own, CancellationToken cancellationToken)
    {
        if (candidate.Arrival?.Series is not { } series)
        {
            return own;
        }

        if (!intactBySeries.TryGetValue(series, out IndexEntry? sibling))
        {
            sibling = NewestIntactIn(series, cancellationToken);
            intactBySeries[series] = sibling;
        }

        if (sibling is null)
        {
            return own;
        }

        return DamagedFileEntries.FromSeries(layout, candidate.Path, own, sibling);
    }

    private IndexEntry? NewestIntactIn(ParentPlace series, CancellationToken cancellationToken)
    {
        filesBySeries ??= files.ToLookup(file => file.Arrival?.Series);
        foreach (RebuildCandidate candidate in filesBySeries[series].Reverse())
        {
            ScannedFile file = ScannedFile.Read(layout, candidate.Path, cancellationToken);
            if (file.State == FileState.Intact)
            {
                return file.Entry;
            }
        }

        return null;
    }

    private void ReportLeftOut(string path, ScannedFile file)
    {
        ProblemKind kind = file switch
        {
            _ when CannotBeRead(file) => ProblemKind.Unreadable,
            { Header: null } => ProblemKind.Stray,
            _ => ProblemKind.Changed,
        };

        // The recovery that ends the rebuild moves a torn file.
        bool moved = file.State == FileState.Changed && Segment.IsUnsettled(path, marked);
        string consequence = moved ? $"It is now in '{StoreLayout.Damaged}'." : "It was left out of the index.";
        Problems.Add(new FileProblem(kind, layout.Full(path), file.Header?.SopInstanceUid, $"{file.Detail} {consequence}"));
    }
}
