using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// A folder of DICOM files with its index and journal. All members are safe to use at once, and several processes may have
/// one archive open. Failures are thrown as <see cref="ArchiveException"/>.
/// </summary>
public sealed class DicomArchive : IAsyncDisposable
{
    private const string NotForStoring = "This archive was not opened for storing.";

    // A shared lock, which keeps a rebuild out.
    private readonly FileLock inUse;

    // These three are null unless the archive is open for storing.
    private readonly WriterRun? run;
    private readonly KeyBackfill? backfill;
    private readonly ReadinessProbe? readiness;

    private bool disposed;

    internal DicomArchive(ArchiveResources resources, FileLock inUse, WriterRun? run, KeyBackfill? backfill)
    {
        Resources = resources;
        this.inUse = inUse;
        this.run = run;
        this.backfill = backfill;
        Journal = new AssociationJournal(resources, run?.Id);
        Instances = new InstanceReader(resources);
        Studies = new StudyReader(resources.Database);
        Outbox = new ArchiveOutbox(resources);
        Matcher = new Matcher(resources);
        readiness = run is null ? null : new ReadinessProbe(resources, run);
    }

    /// <summary>
    /// Raised for each instance that this process acknowledges, duplicates included, before its commit completes. Listeners
    /// must be quick; their exceptions are logged.
    /// </summary>
    public event Action<IngestResult>? Stored;

    /// <summary>The folder, as an absolute path.</summary>
    public string Store => Resources.Layout.Root;

    /// <summary>The index's file, for those who read it with SQL of their own. Null if the index is in PostgreSQL.</summary>
    public string? SqliteIndexFile => Resources.Options.Index is null ? Resources.Layout.Full(StoreLayout.IndexName) : null;

    public AssociationJournal Journal { get; }

    public InstanceReader Instances { get; }

    public StudyReader Studies { get; }

    public Matcher Matcher { get; }

    public ArchiveOutbox Outbox { get; }

    internal ArchiveResources Resources { get; }

    /// <summary>Opens an archive to store in, creating it if need be, and finishes what a crash left undone.</summary>
    public static Task<DicomArchive> OpenAsync(
        ArchiveOptions options, ILogger? logger = null, CancellationToken cancellationToken = default) =>
        new ArchiveOpener(options, logger ?? NullLogger.Instance).ForStoringAsync(cancellationToken);

    /// <summary>Opens an archive that must exist already, for all but storing. Servers may be running on it.</summary>
    public static Task<DicomArchive> OpenExistingAsync(ArchiveOptions options, ILogger? logger = null) =>
        new ArchiveOpener(options, logger ?? NullLogger.Instance).ExistingAsync();

    /// <summary>The one way in, for C-STORE, C-GET and STOW-RS. Whatever goes wrong is the result of the commit.</summary>
    public IncomingInstance BeginIngest(IngestRequest request)
    {
        if (run is null)
        {
            throw new InvalidOperationException(NotForStoring);
        }

        return new IncomingInstance(Resources, run, request, Announce);
    }

    /// <summary>
    /// Completes if the folder and the index can be reached, and throws otherwise. It is cheap enough for a health probe.
    /// </summary>
    public async Task CheckHealthAsync(CancellationToken cancellationToken = default)
    {
        Resources.Layout.CheckPresent();
        await Instances.LatestCursorAsync(cancellationToken);
    }

    /// <summary>
    /// Completes if an instance could be stored at this moment, and otherwise throws, with the reason. It answers within seconds.
    /// </summary>
    public Task CheckReadinessAsync(CancellationToken cancellationToken = default)
    {
        if (readiness is null)
        {
            throw new InvalidOperationException(NotForStoring);
        }

        return readiness.CheckAsync(cancellationToken);
    }

    /// <summary>
    /// Throws unless file locks work, and every server that uses the index stores in this folder. Call it before removing anything.
    /// </summary>
    public async Task CheckLocksAsync(CancellationToken cancellationToken = default)
    {
        try
        {
            ArchiveLocks.Prove(Resources.Layout, StoreLayout.LockName, exclusive: false);
            if (Resources.Options.Index is not null)
            {
                using FileLock setup =
                    await ArchiveLocks.TakeSetupAsync(Resources.Layout, () => Resources.Logger.WaitingForSetup(Store), cancellationToken);
                await OtherServers.CheckAsync(Resources, cancellationToken);
            }
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw Resources.Layout.Inaccessible(e);
        }
    }

    /// <summary>Waits for the instances under way, which their owners must commit or dispose, and flushes the index.</summary>
    public async ValueTask DisposeAsync()
    {
        bool disposedBefore = Interlocked.Exchange(ref disposed, true);
        if (disposedBefore)
        {
            return;
        }

        bool clean = true;
        if (run is not null)
        {
            try
            {
                await run.DrainAsync();
                await Journal.FlushAsync();
                await Resources.Index.WriteAsync(session => JournalRows.Interrupt(session, run.Id));
            }
            catch (ArchiveException e)
            {
                clean = false;
                Resources.Logger.LeftForNextStart(Store, e.Message);
            }
        }

        await ReleaseAsync(clean);
    }

    /// <summary>
    /// Closes the index and gives up the locks. Without <see cref="DisposeAsync"/> that leaves what a killed process does.
    /// </summary>
    internal async Task ReleaseAsync(bool clean)
    {
        disposed = true;
        if (backfill is not null)
        {
            await backfill.DisposeAsync();
        }

        await Resources.DisposeAsync();
        if (run is not null && clean)
        {
            // Closing the index has deleted its log. On a full disk, only that may have made room for the reserve.
            ReservedSpace.Keep(Resources.Layout);
        }

        run?.End(clean);
        inUse.Dispose();
    }

    private void Announce(IngestResult result) => Resources.Logger.Notify(Stored, result, nameof(Stored));
}
