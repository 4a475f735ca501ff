using Microsoft.Extensions.Logging;

namespace MiniPacs.Archive;

/// <summary>What an open archive works with: its folder, its index, and the threads that serve them.</summary>
internal sealed class ArchiveResources : IAsyncDisposable
{
    public ArchiveResources(ArchiveOptions options, StoreLayout layout, IndexDatabase database, ILogger logger)
    {
        Options = options;
        Layout = layout;
        Database = database;
        Logger = logger;
        Arrivals = new ArrivalLog(layout, RunId, FlushWith, logger) { Shared = database.Kind == IndexDatabase.Postgres };
        Index = new IndexWriter(database, layout, Arrivals);
        Retired = new RetiredFiles(layout, options, Index, Flusher);
        Repeats = new RepeatNotes(layout, options);
    }

    public ArchiveOptions Options { get; }

    public StoreLayout Layout { get; }

    public IndexDatabase Database { get; }

    public ILogger Logger { get; }

    /// <summary>This process's name in the archive.</summary>
    public string RunId { get; } = RunLock.NewId();

    /// <summary>For the index's writer thread only.</summary>
    public ArrivalLog Arrivals { get; }

    public FlushPool Flusher { get; } = new();

    public IndexWriter Index { get; }

    public RetiredFiles Retired { get; }

    public RepeatNotes Repeats { get; }

    /// <summary>Null when flushing is off.</summary>
    public Disk? FlushWith => Options.Fsync ? Options.Disk : null;

    /// <summary>
    /// Makes a file that may be in the page cache only as durable as a store does: its content, its name and its folder's marker.
    /// </summary>
    public void FlushFileAndNames(string relative)
    {
        Options.Disk.FlushFile(Layout.Full(relative));
        FlushNames(StoreLayout.FolderOf(relative));
        Options.Disk.FlushFolder(Layout.Full(StoreLayout.Running));
    }

    /// <summary>
    /// Flushes a file that may be in the page cache only, as after a kill. False if the file has gone, as when a running server has
    /// replaced it meanwhile.
    /// </summary>
    public bool TryFlushFile(string relative)
    {
        try
        {
            Options.Disk.FlushFile(Layout.Full(relative));
            return true;
        }
        catch (FileNotFoundException)
        {
            return false;
        }
    }

    /// <summary>Flushes a folder and those above it, up to the archive's own.</summary>
    public void FlushNames(string relative)
    {
        for (string folder = Layout.Full(relative); folder.Length > Layout.Root.Length; folder = Path.GetDirectoryName(folder)!)
        {
            Options.Disk.FlushFolder(folder);
        }

        Options.Disk.FlushFolder(Layout.Root);
    }

    public async ValueTask DisposeAsync()
    {
        Flusher.Dispose();

        // The readers close first, so that the writer's connection is the last one, and folds SQLite's log into the file.
        Database.Dispose();
        await Index.DisposeAsync();
        Arrivals.Dispose();
    }
}
