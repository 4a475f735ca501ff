using System.Data.Common;
using Microsoft.Extensions.Logging;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>Opens an archive, making sure that its folder and its index belong together.</summary>
internal sealed class ArchiveOpener(ArchiveOptions options, ILogger logger)
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromSeconds(1);

    private readonly StoreLayout layout = StoreLayout.Of(options);

    private bool InPostgres => options.Index is not null;

    public async Task<DicomArchive> ForStoringAsync(CancellationToken cancellationToken)
    {
        CheckOptions();
        long began = options.Clock.GetTimestamp();
        IndexException? lastFailure = null;
        while (true)
        {
            try
            {
                return await OpenOrRebuildAsync(cancellationToken);
            }
            catch (IndexException e) when (e.IsTransient && IsWorthWaiting(began))
            {
                if (!ArchiveException.HaveSameCause(e, lastFailure))
                {
                    logger.WaitingForIndex(e.Message);
                }

                lastFailure = e;
            }
            catch (Exception e) when (FileFailure.Is(e))
            {
                throw layout.Inaccessible(e);
            }

            await Task.Delay(RetryPause, cancellationToken);
        }
    }

    public async Task<DicomArchive> ExistingAsync()
    {
        try
        {
            return await OpenAsync(storing: false, CancellationToken.None);
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw layout.Inaccessible(e);
        }
    }

    // The URL of a new archive may simply be wrong, so only an existing one is waited for without end.
    private bool IsWorthWaiting(long began)
    {
        if (!options.WaitForIndex)
        {
            return false;
        }

        bool archiveExists = File.Exists(layout.Full(StoreLayout.ManifestName));
        return archiveExists || options.Clock.GetElapsedTime(began) < OtherServers.LongWait(options);
    }

    private async Task<DicomArchive> OpenOrRebuildAsync(CancellationToken cancellationToken)
    {
        // A folder that does not fit the options is refused before anything is created in it.
        ReadManifest();
        layout.CreateRoot(options.Fsync ? options.Disk : null);
        using FileLock setup = await ArchiveLocks.TakeSetupAsync(layout, () => logger.WaitingForSetup(layout.Root), cancellationToken);

        // A rebuild that was killed may have filled the disk with its unfinished index.
        SqliteDatabase.Delete(layout.Full(StoreLayout.NewIndexName));
        if (!InPostgres && options.Disk.ShareOf(layout.Root) is { } share)
        {
            logger.SqliteOnShare(layout.Root, share, Remedy.Reindex(layout, postgres: true));
        }

        DicomArchive? archive = await TryOpenAsync(storing: true, cancellationToken);
        if (archive is not null)
        {
            return archive;
        }

        logger.Rebuilding(layout.Root);
        ReindexReport report = await new Rebuild(options, layout, logger).RunAsync(previousIndex: null, cancellationToken);
        foreach (FileProblem problem in report.Problems)
        {
            logger.FileProblem(problem.Path, problem.Detail);
        }

        return await OpenAsync(storing: true, cancellationToken);
    }

    private void CheckOptions()
    {
        if (options.JournalMaxEntries < 1 || options.JournalMaxAge <= TimeSpan.Zero)
        {
            throw new ArchiveException("The journal's retention limits must be above zero.");
        }

        FieldScanner.CheckFallback(options.FallbackCharacterSet);

        // This only parses the URL, so that a wrong one is reported before anything is created.
        IndexDatabase.For(layout, options.Index).Dispose();
    }

    /// <summary>Null for a folder that holds no archive yet. It throws unless the options name the archive's kind of index.</summary>
    private Manifest? ReadManifest()
    {
        Manifest? manifest = Manifest.Read(layout);
        if (manifest is null && layout.HasObjects)
        {
            throw new ArchiveException($"'{layout.Root}' has files under '{StoreLayout.Objects}' but no {StoreLayout.ManifestName}. "
                + $"If it is an archive, repair it with: {Remedy.Reindex(layout, InPostgres)}");
        }

        if (manifest?.IndexKind == IndexDatabase.Postgres && !InPostgres)
        {
            throw new ArchiveException($"The archive in '{layout.Root}' has its index in PostgreSQL. Name it with --index URL, "
                + $"or move it to SQLite with: {Remedy.Reindex(layout)}");
        }

        if (manifest?.IndexKind == IndexDatabase.Sqlite && InPostgres)
        {
            throw new ArchiveException($"The archive in '{layout.Root}' has its index in SQLite. Leave out --index, "
                + $"or move it to PostgreSQL with: {Remedy.Reindex(layout, postgres: true)}");
        }

        return manifest;
    }

    private ArchiveException OutOfDate()
    {
        string reindex = Remedy.Reindex(layout, InPostgres);
        string message = InPostgres
            ? $"That database does not hold the current index of '{layout.Root}'. Check the URL, or rebuild the index there with: {reindex}"
            : $"The index of '{layout.Root}' is missing or out of date. Rebuild it from the files with: {reindex}";
        return new ArchiveException(message);
    }

    private async Task<DicomArchive> OpenAsync(bool storing, CancellationToken cancellationToken)
    {
        DicomArchive? archive = await TryOpenAsync(storing, cancellationToken);
        if (archive is null)
        {
            throw OutOfDate();
        }

        return archive;
    }

    /// <summary>
    /// Null if the SQLite index has to be rebuilt. With PostgreSQL that is left to the user, as the URL may just be wrong.
    /// </summary>
    private Task<DicomArchive?> TryOpenAsync(bool storing, CancellationToken cancellationToken) =>
        ReservedSpace.RetryIfFullAsync(layout, () => TryOpenOnceAsync(storing, cancellationToken));

    private async Task<DicomArchive?> TryOpenOnceAsync(bool storing, CancellationToken cancellationToken)
    {
        bool archiveExists = ReadManifest() is not null;
        if (!archiveExists && !storing)
        {
            throw layout.NoArchive();
        }

        if (archiveExists && !InPostgres && !File.Exists(layout.Full(StoreLayout.IndexName)))
        {
            return null;
        }

        IndexDatabase database = storing || InPostgres
            ? IndexDatabase.For(layout, options.Index, options.IndexTimeout)
            : SqliteDatabase.ForReading(layout);
        FileLock inUse = FileLock.TryShared(layout.Full(StoreLayout.LockName))
            ?? throw new ArchiveException($"The index of '{layout.Root}' is being rebuilt. Try again when that has finished.");
        var resources = new ArchiveResources(options, layout, database, logger);
        DicomArchive? archive = null;
        try
        {
            archive = await TryStartAsync(resources, inUse, storing, cancellationToken);
            return archive;
        }
        finally
        {
            if (archive is null)
            {
                await resources.DisposeAsync();
                inUse.Dispose();
            }
        }
    }

    private async Task<DicomArchive?> TryStartAsync(
        ArchiveResources resources, FileLock inUse, bool storing, CancellationToken cancellationToken)
    {
        // The manifest is read again under the lock, because a rebuild may have ended just before that was taken.
        Manifest? manifest = await resources.Index.RunAsync(session => CheckIndex(resources, session, ReadManifest(), storing));
        if (manifest is null && InPostgres)
        {
            throw OutOfDate();
        }

        if (manifest is null)
        {
            return null;
        }

        if (!storing)
        {
            return new DicomArchive(resources, inUse, run: null, backfill: null);
        }

        await BringUpToDateAsync(resources, manifest, cancellationToken);
        var run = new WriterRun(resources);
        KeyBackfill backfill = await KeyBackfill.StartAsync(resources);
        return new DicomArchive(resources, inUse, run, backfill);
    }

    private async Task BringUpToDateAsync(ArchiveResources resources, Manifest manifest, CancellationToken cancellationToken)
    {
        if (InPostgres)
        {
            await OtherServers.CheckAsync(resources, cancellationToken);
        }

        if (!ArrivalLog.IsComplete(layout))
        {
            await resources.Index.RunAsync(session => ArrivalRows.CompleteLog(session, layout, resources.Arrivals));
        }

        if (InPostgres)
        {
            // The watch lets the index catch up, now and on each new connection.
            await resources.Index.WatchAsync(new PostgresWatch(resources, manifest));
            resources.Database.Confirm = resources.Index.ConfirmAsync;
        }
        else
        {
            await resources.Index.RunAsync(session => new CatchUp(resources, session).Run(reconnected: false));
        }

        await new CrashRecovery(resources).RunAsync(cancellationToken);
        await new AssociationJournal(resources, run: null).CompleteSightingsAsync(cancellationToken);
        await resources.Index.WriteAsync(session => JournalRows.Prune(session, options));
        ReservedSpace.Keep(layout);
    }

    /// <summary>
    /// Holds the index against the manifest, and upgrades its tables. Returns the manifest, which is created for a new archive. Null
    /// if the index is not the one that it names, or is out of date.
    /// </summary>
    private Manifest? CheckIndex(ArchiveResources resources, IndexSession session, Manifest? manifest, bool storing)
    {
        if (storing && InPostgres)
        {
            CheckPostgresSettings(session);
        }

        if (manifest is null)
        {
            return Create(resources, session);
        }

        Manifest? owner = IndexSchema.ReadOwner(session);
        if (owner is null)
        {
            return null;
        }

        if (owner.ArchiveId != manifest.ArchiveId)
        {
            throw IndexSchema.OfAnotherArchive(session.Database, layout);
        }

        if (owner != manifest)
        {
            bool rebuildStoppedBeforeLastStep = owner == Manifest.ReadPrepared(layout);
            if (!rebuildStoppedBeforeLastStep)
            {
                return null;
            }

            Manifest.Publish(layout, resources.FlushWith);
        }

        if (FlushCount.IndexIsBehind(session, layout))
        {
            if (!InPostgres)
            {
                return null;
            }

            CheckCanCatchUp(session.Database, storing);
        }

        try
        {
            IndexSchema.Migrate(session);
        }
        catch (DbException) when (!storing)
        {
            // A read-only copy keeps its schema. Listing and verifying use no column that a migration has added.
        }

        return owner;
    }

    private void CheckPostgresSettings(IndexSession session)
    {
        PostgresRules.CheckWritable(session, layout);
        if (PostgresRules.IsBytewise(session))
        {
            logger.BytewiseEncoding(session.Database.Description, PostgresRules.EncodingRemedy(layout));
        }
    }

    private void CheckCanCatchUp(IndexDatabase database, bool storing)
    {
        if (!ArrivalLog.IsComplete(layout))
        {
            throw CatchUp.Impossible(database, layout);
        }

        if (!storing)
        {
            throw new ArchiveException($"The index {database.Description} is behind the files in '{layout.Root}', as after a failover. "
                + $"Start a server, which lets it catch up, or rebuild it with: {Remedy.Reindex(layout, postgres: true)}");
        }
    }

    private Manifest Create(ArchiveResources resources, IndexSession session)
    {
        IndexSchema.Migrate(session);
        var manifest = new Manifest(ArchiveId: Manifest.NewId(), session.Database.Kind, IndexId: Manifest.NewId());
        session.InTransaction(() =>
        {
            if (IndexSchema.ReadOwner(session) is not null)
            {
                throw IndexSchema.OfAnotherArchive(session.Database, layout);
            }

            File.Delete(layout.Full(StoreLayout.SequenceName));
            manifest.Prepare(layout, resources.FlushWith);
            Manifest.Publish(layout, resources.FlushWith);
            IndexSchema.WriteOwner(session, manifest);
        });
        return manifest;
    }
}
