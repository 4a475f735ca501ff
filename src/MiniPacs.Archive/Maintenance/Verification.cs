namespace MiniPacs.Archive;

/// <summary>
/// Holds the files against the index, and the index against the files. It changes nothing, and servers may run meanwhile.
/// </summary>
internal sealed class Verification(DicomArchive archive, IProgress<long>? progress)
{
    private const int FilesAtOnce = 4;

    // What the archive, its server and the file system keep in the folder.
    private static readonly string[] OwnNames =
    [
        StoreLayout.ManifestName, StoreLayout.LockName, StoreLayout.SequenceName, StoreLayout.IndexName, StoreLayout.IndexName + "-wal",
        StoreLayout.IndexName + "-shm", StoreLayout.Objects, StoreLayout.Aside, StoreLayout.Damaged, StoreLayout.Running, StoreLayout.Order,
        StoreLayout.Outbox, StoreLayout.Repeats, "mpps", "lost+found", StoreLayout.ManifestName + StoreLayout.Partial,
        .. SqliteDatabase.FilesOf(StoreLayout.NewIndexName),
    ];

    private readonly StoreLayout layout = archive.Resources.Layout;
    private readonly List<FileProblem> problems = [];
    private long instances;
    private long aside;
    private long unsettled;

    public async Task<VerifyReport> RunAsync(CancellationToken cancellationToken)
    {
        var options = new ParallelOptions { MaxDegreeOfParallelism = FilesAtOnce, CancellationToken = cancellationToken };
        await Parallel.ForEachAsync(archive.Instances.ReadAsync(cancellationToken: cancellationToken), options, CheckInstanceAsync);
        await FindStrayObjectsAsync(cancellationToken);
        foreach (string path in layout.FilesUnder(StoreLayout.Aside))
        {
            CheckAside(path, cancellationToken);
        }

        await FindForeignFilesAsync(cancellationToken);
        return new VerifyReport(instances, aside, unsettled, [.. problems.OrderBy(problem => problem.Path, StringComparer.Ordinal)]);
    }

    private static ProblemKind KindOf(FileState state) => state switch
    {
        FileState.Missing => ProblemKind.Missing,
        FileState.Changed => ProblemKind.Changed,
        _ => ProblemKind.Unreadable,
    };

    private async ValueTask CheckInstanceAsync(StoredInstance instance, CancellationToken cancellationToken)
    {
        StoredFile file = await archive.Instances.ReadBackAsync(instance, cancellationToken);
        if (file.State == FileState.Missing)
        {
            StoredInstance? current = await archive.Instances.GetAsync(instance.SopInstanceUid, cancellationToken);
            bool replacedOrDeletedMeanwhile = current?.Cursor != instance.Cursor;
            if (replacedOrDeletedMeanwhile)
            {
                return;
            }
        }

        long done = Interlocked.Increment(ref instances);
        progress?.Report(done);
        if (file.State != FileState.Intact)
        {
            Add(KindOf(file.State), layout.Relative(instance.Path), instance.SopInstanceUid, file.Detail!);
        }
    }

    private async Task FindStrayObjectsAsync(CancellationToken cancellationToken)
    {
        string? folder = null;
        bool marked = false;
        HashSet<string> known = [];
        foreach (string path in layout.FilesUnder(StoreLayout.Objects))
        {
            if (StoreLayout.FolderOf(path) != folder)
            {
                // The marker is looked for first. It goes only after all files of its folder are settled, so without one the list is whole.
                folder = StoreLayout.FolderOf(path);
                marked = Segment.MarkedFolders(layout).Contains(folder);
                known = await archive.Instances.PathsInAsync(folder, cancellationToken);
            }

            if (known.Contains(path))
            {
                continue;
            }

            bool mayBeArriving = marked && Segment.IsIssuedName(path);
            if (mayBeArriving || await IsRetiredAsync(path, cancellationToken))
            {
                unsettled++;
                continue;
            }

            StoredFile file = StoredFile.Read(layout.Full(path), cancellationToken);
            if (file.State != FileState.Missing)
            {
                string? link = await DescribeLinkAsync(path, file.Header, cancellationToken);
                Add(ProblemKind.Stray, path, file.Header?.SopInstanceUid, link ?? "The index does not list it.");
            }
        }
    }

    /// <summary>Reports whatever lies in the archive's folder under a name that is not the archive's.</summary>
    private async Task FindForeignFilesAsync(CancellationToken cancellationToken)
    {
        const string Foreign = "It is no part of the archive.";
        foreach (FileSystemInfo entry in new DirectoryInfo(layout.Root).GetFileSystemInfos().Where(entry => !OwnNames.Contains(entry.Name)))
        {
            if (entry is not DirectoryInfo)
            {
                Add(ProblemKind.Stray, entry.Name, sopInstanceUid: null, Foreign);
                continue;
            }

            foreach (string path in layout.FilesUnder(entry.Name))
            {
                StoredHeader? header = StoredFile.ReadHeader(layout.Full(path), out _);
                string? link = await DescribeLinkAsync(path, header, cancellationToken);
                Add(ProblemKind.Stray, path, sopInstanceUid: null, link ?? Foreign);
            }
        }
    }

    /// <summary>Null unless a stray file is a stored one under a second name. Removing it as a stray would lose the instance.</summary>
    private async Task<string?> DescribeLinkAsync(string path, StoredHeader? header, CancellationToken cancellationToken)
    {
        if (header is null)
        {
            return null;
        }

        StoredInstance? stored = await archive.Instances.GetAsync(header.SopInstanceUid, cancellationToken);
        if (stored is null)
        {
            return null;
        }

        FileIdentity? identity = FileIdentity.Of(stored.Path);
        bool oneFile = identity is not null && identity == FileIdentity.Of(layout.Full(path));
        return oneFile ? $"It and the stored '{stored.Path}' are one file. Remove the link that makes them so, and not the file." : null;
    }

    private Task<bool> IsRetiredAsync(string path, CancellationToken cancellationToken) =>
        archive.Resources.Database.HasRowsAsync(RetiredFiles.SelectByPath, [path], cancellationToken);

    private void CheckAside(string path, CancellationToken cancellationToken)
    {
        StoredFile file = StoredFile.Read(layout.Full(path), cancellationToken);
        if (file.State == FileState.Missing)
        {
            return;
        }

        bool namedForItsContent = file.Header is { } header && StoreLayout.AsidePath(header.ChecksumText, header.TransferSyntaxUid) == path;
        if (file.State != FileState.Unreadable && !namedForItsContent)
        {
            Add(ProblemKind.Stray, path, file.Header?.SopInstanceUid, "It is not a version that the archive set aside.");
            return;
        }

        aside++;
        if (file.State != FileState.Intact)
        {
            Add(KindOf(file.State), path, file.Header?.SopInstanceUid, file.Detail!);
        }
    }

    private void Add(ProblemKind kind, string path, string? sopInstanceUid, string detail)
    {
        lock (problems)
        {
            problems.Add(new FileProblem(kind, layout.Full(path), sopInstanceUid, detail));
        }
    }
}
