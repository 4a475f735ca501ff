namespace MiniPacs.Archive;

/// <summary>A file that the archive has written, and the place that it had in the index if that is known.</summary>
internal sealed record RebuildCandidate(string Path, string SopInstanceUid, long ReceivedAt, Arrival? Arrival);

/// <summary>
/// Decides which files a rebuilt index lists, in which order, and what is to become of second versions and copies. It changes
/// nothing on disk.
/// </summary>
internal sealed class RebuildPlan(StoreLayout layout, Dictionary<string, Arrival> arrivals, PreviousIndex previous)
{
    /// <summary>Files that are not current, for the new index to note.</summary>
    public List<RetiredFile> Retire { get; } = [];

    /// <summary>Files that are neither indexed nor moved, each with the reason if it is not the state of the file itself.</summary>
    public List<(string Path, string? Reason)> LeftOut { get; } = [];

    /// <summary>One file for each SOP Instance UID, in the order of arrival.</summary>
    public List<RebuildCandidate> Make(CancellationToken cancellationToken)
    {
        List<RebuildCandidate> all = Find(cancellationToken);
        List<RebuildCandidate> ordered =
        [
            .. all.Where(file => file.Arrival is not null).OrderBy(file => file.Arrival!.Cursor),
            .. ByLikelyArrival(all.Where(file => file.Arrival is null)),
        ];
        var current = new Dictionary<string, RebuildCandidate>();
        foreach (RebuildCandidate file in ordered)
        {
            cancellationToken.ThrowIfCancellationRequested();
            if (current.TryGetValue(file.SopInstanceUid, out RebuildCandidate? earlier))
            {
                current[file.SopInstanceUid] = Choose(earlier, file);
            }
            else
            {
                current[file.SopInstanceUid] = file;
            }
        }

        return ordered.FindAll(file => ReferenceEquals(current[file.SopInstanceUid], file));
    }

    /// <summary>
    /// For files whose place nothing records. One process numbers its folders and files as it goes, whatever its clock does, and only
    /// the files of different processes are ordered by their times.
    /// </summary>
    private static IEnumerable<RebuildCandidate> ByLikelyArrival(IEnumerable<RebuildCandidate> files)
    {
        var timed = new List<(long Time, RebuildCandidate File)>();
        foreach (IGrouping<string?, RebuildCandidate> run in files.GroupBy(file => Segment.RunOf(file.Path)))
        {
            long time = 0;
            foreach (RebuildCandidate file in run.OrderBy(file => Segment.NumberOf(file.Path)))
            {
                // Within a run, time never goes back. Files outside any run's folder come last.
                time = Math.Max(time, file.ReceivedAt);
                timed.Add((run.Key is null ? long.MaxValue : time, file));
            }
        }

        return timed.OrderBy(file => file.Time).Select(file => file.File);
    }

    private List<RebuildCandidate> Find(CancellationToken cancellationToken)
    {
        HashSet<string> marked = Segment.MarkedFolders(layout);
        HashSet<string> retired = [.. previous.Retired.Select(file => file.Path)];
        var found = new List<RebuildCandidate>();
        foreach (string path in layout.FilesUnder(StoreLayout.Objects).Where(path => !retired.Contains(path)))
        {
            cancellationToken.ThrowIfCancellationRequested();
            bool unfinishedTransfer = path.EndsWith(StoreLayout.Partial, StringComparison.Ordinal) && Segment.IsUnsettled(path, marked);
            if (unfinishedTransfer)
            {
                continue;
            }

            StoredHeader? header = StoredFile.ReadHeader(layout.Full(path), out _);
            string? uid = previous.Listed.GetValueOrDefault(path) ?? header?.SopInstanceUid;
            if (uid is not null)
            {
                found.Add(new RebuildCandidate(path, uid, header?.ReceivedAt ?? 0, arrivals.GetValueOrDefault(path)));
            }
            else
            {
                LeftOut.Add((path, Reason: null));
            }
        }

        return found;
    }

    /// <summary>Which of two files with one SOP Instance UID is current. What is to become of the other is noted.</summary>
    private RebuildCandidate Choose(RebuildCandidate earlier, RebuildCandidate later)
    {
        if (!FileIdentity.AreTwoFiles(layout.Full(earlier.Path), layout.Full(later.Path)))
        {
            LeftOut.Add((later.Path, $"It and '{layout.Full(earlier.Path)}' are one file, or cannot be told apart. "
                + "Remove the link that makes them so, and reindex again."));
            return earlier;
        }

        ScannedFile first = ScannedFile.Read(layout, earlier.Path);
        ScannedFile second = ScannedFile.Read(layout, later.Path);
        bool same =
            first.Header?.Checksum == second.Header?.Checksum && first.Header?.TransferSyntaxUid == second.Header?.TransferSyntaxUid;
        bool laterWins = same ? IsBetterCopy(later, first, second) : Supersedes(earlier, later, first, second);
        if (laterWins)
        {
            NoteLoser(earlier, first, winner: second, same);
            return later;
        }

        NoteLoser(later, second, winner: first, same);
        return earlier;
    }

    private void NoteLoser(RebuildCandidate loser, ScannedFile lost, ScannedFile winner, bool same)
    {
        if (loser.Arrival is null && layout.IsBehindLink(loser.Path))
        {
            LeftOut.Add((loser.Path, "It is a second file of a stored instance, and is left alone because a link leads to it. "
                + "Remove the link, and reindex again."));
        }
        else if (lost is { State: FileState.Intact, Entry: { } entry })
        {
            // A mere copy is deleted, and another version is kept.
            Retire.Add(same ? new RetiredFile(loser.Path, Target: null) : RetiredFile.SetAside(entry));
        }
        else if (lost.State == FileState.Changed && winner.State == FileState.Intact)
        {
            Retire.Add(new RetiredFile(loser.Path, RetiredFiles.DamagedPath(loser.Path)));
        }
        else
        {
            LeftOut.Add((loser.Path, Reason: null));
        }
    }

    // Of two copies the later stays only if it is intact, and either the index had taken it in or the earlier is damaged.
    private static bool IsBetterCopy(RebuildCandidate later, ScannedFile first, ScannedFile second) =>
        second.State == FileState.Intact && (later.Arrival is not null || first.State != FileState.Intact);

    private bool Supersedes(RebuildCandidate earlier, RebuildCandidate later, ScannedFile first, ScannedFile second)
    {
        if (later.Arrival is not null)
        {
            // Each was current in its time, so the higher cursor is the newer version.
            return second.Entry is not null || previous.Listed.ContainsKey(later.Path);
        }

        // Nothing records that the later file was ever current. A file that also lies in aside has lost its place once already.
        IndexEntry? newcomer = second.State == FileState.Intact ? second.Entry : null;
        if (newcomer is null || InstanceVersions.WasSetAside(layout, newcomer.ToInstance(layout)))
        {
            return false;
        }

        StoredInstance? held = first.Entry?.ToInstance(layout);
        if (held is null || InstanceVersions.WasSetAside(layout, held))
        {
            return true;
        }

        bool replacedByTime = earlier.Arrival is null && newcomer.Header.Policy == DuplicatePolicy.Replace;
        return !InstanceVersions.AreUnrelated(held, newcomer) && (first.State == FileState.Changed || replacedByTime);
    }
}
