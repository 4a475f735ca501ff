namespace MiniPacs.Archive;

/// <summary>A file to be moved or, with no target, deleted. Both paths are relative.</summary>
internal sealed record RetiredFile(string Path, string? Target)
{
    public static RetiredFile SetAside(IndexEntry entry) =>
        new(entry.Path, StoreLayout.AsidePath(entry.Checksum, entry.Header.TransferSyntaxUid));
}

/// <summary>
/// Takes files out of <c>objects</c>. The transaction that drops a file's row also notes what is to become of the file, so
/// that a crash before it is done leaves the job for the next start.
/// </summary>
internal sealed class RetiredFiles(StoreLayout layout, ArchiveOptions options, IndexWriter index, FlushPool flusher)
{
    public const string SelectByPath = "SELECT 1 FROM retired_file WHERE path = @p0";

    private const int Batch = 1000;

    public static void Add(IndexSession session, RetiredFile file) =>
        session.Execute("INSERT INTO retired_file (path, target) VALUES (@p0, @p1) ON CONFLICT DO NOTHING", file.Path, file.Target);

    public static List<RetiredFile> Pending(IndexSession session) =>
        session.Query("SELECT path, target FROM retired_file", row => new RetiredFile(row.GetString(0), row.GetStringOrNull(1)));

    /// <summary>Drops the notes of files that have been moved or deleted.</summary>
    public static void Remove(IndexSession session, IEnumerable<RetiredFile> files)
    {
        foreach (RetiredFile file in files)
        {
            session.Execute("DELETE FROM retired_file WHERE path = @p0", file.Path);
        }
    }

    /// <summary>Whether a file is to go, or has gone. Within a transaction the answer is sure, as a note outlasts its move.</summary>
    public static bool Covers(IndexSession session, StoreLayout layout, string path) =>
        session.HasRows(SelectByPath, path) || !File.Exists(layout.Full(path));

    /// <summary>Where a file that fails its checksum is kept. The name tells where it was.</summary>
    public static string DamagedPath(string path)
    {
        string withinObjects = path[(StoreLayout.Objects.Length + 1)..];
        return $"{StoreLayout.Damaged}/{withinObjects.Replace('/', '_')}";
    }

    /// <summary>Does what was noted, and drops the notes.</summary>
    public async Task CompleteAsync(IReadOnlyList<RetiredFile> files)
    {
        if (files.Count == 0)
        {
            return;
        }

        // All files go before any note does, because on a full disk it is they that make room for the index's writes.
        await MoveAsync(files);
        foreach (RetiredFile[] batch in files.Chunk(Batch))
        {
            await index.WriteAsync(session => Remove(session, batch));
        }
    }

    public Task MoveAsync(IReadOnlyList<RetiredFile> files) => flusher.RunAsync(() => Move(files));

    /// <summary>Moves or deletes files durably. One that has gone already is passed over. It blocks.</summary>
    public void Move(IReadOnlyList<RetiredFile> files)
    {
        var changedFolders = new List<string>();
        foreach (RetiredFile file in files)
        {
            changedFolders.AddRange(MoveOrDelete(file));
        }

        if (options.Fsync)
        {
            foreach (string folder in changedFolders.Distinct())
            {
                options.Disk.FlushFolder(folder);
            }
        }
    }

    /// <summary>Returns the folders whose names may have changed: the target's before the source's, as they are to be flushed.</summary>
    private string[] MoveOrDelete(RetiredFile file)
    {
        string source = layout.Full(file.Path);
        string sourceFolder = Path.GetDirectoryName(source)!;
        try
        {
            if (file.Target is null)
            {
                File.Delete(source);
                return [sourceFolder];
            }

            string target = layout.Full(WouldOverwriteGoodCopy(file) ? DamagedPath(file.Path) : file.Target);
            string targetFolder = Directory.CreateDirectory(Path.GetDirectoryName(target)!).FullName;
            options.Disk.Move(source, target);
            return [targetFolder, Path.GetDirectoryName(targetFolder)!, layout.Root, sourceFolder];
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException && !File.Exists(source))
        {
            // It was done before a crash, or by another server.
            return [];
        }
    }

    // The same bytes may have been set aside before, and a file that has been damaged since must not overwrite them.
    private bool WouldOverwriteGoodCopy(RetiredFile file) => File.Exists(layout.Full(file.Target!))
        && StoredFile.Read(layout.Full(file.Path)).State is FileState.Changed or FileState.Unreadable;
}
