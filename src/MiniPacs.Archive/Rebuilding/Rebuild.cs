using Microsoft.Extensions.Logging;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Builds an index from the files. It is built in an SQLite file beside the old one, which it then replaces by one rename or, in
/// PostgreSQL, by one transaction. Until then nothing in the archive changes, so a rebuild that fails leaves the old index in service.
/// </summary>
internal sealed class Rebuild(ArchiveOptions options, StoreLayout layout, ILogger logger, IProgress<long>? progress = null)
{
    private const int Batch = 256;

    private readonly string finalFile = layout.Full(StoreLayout.IndexName);
    private readonly string newFile = layout.Full(StoreLayout.NewIndexName);

    /// <summary>Call under the setup lock.</summary>
    /// <param name="previousIndex">The URL of the PostgreSQL index that is being left, for the sake of its journal.</param>
    /// <param name="cancellationToken">Stops the rebuild.</param>
    public async Task<ReindexReport> RunAsync(string? previousIndex, CancellationToken cancellationToken)
    {
        Manifest? old = Manifest.Read(layout, tolerateDamage: true);
        using FileLock? alone = FileLock.TryExclusive(layout.Full(StoreLayout.LockName));

        // That lock is free beside a running server if its file has been removed or replaced, so each server's own is tried too.
        if (alone is null || RunLock.AnyIsAlive(layout))
        {
            throw new ArchiveException($"The archive in '{layout.Root}' is in use. Stop its servers before the index is rebuilt.");
        }

        await using PostgresTarget? postgres = options.Index is null ? null : new PostgresTarget(options, layout);
        Manifest? owner = null;
        if (postgres is not null)
        {
            owner = await postgres.CheckAsync(old, cancellationToken);
        }

        var manifest = new Manifest(
            ArchiveId: old?.ArchiveId ?? owner?.ArchiveId ?? Manifest.NewId(),
            IndexKind: postgres is null ? IndexDatabase.Sqlite : IndexDatabase.Postgres,
            IndexId: Manifest.NewId());
        ReindexReport report;
        try
        {
            SqliteDatabase.Delete(newFile);
            report = await BuildAsync(manifest, old, previousIndex, cancellationToken);
            cancellationToken.ThrowIfCancellationRequested();

            // A stop after the index is replaced leaves the prepared manifest, which the next opening puts in force.
            manifest.Prepare(layout, options.Disk);
            if (postgres is null)
            {
                await Task.Run(ReplaceSqlite, CancellationToken.None);
            }
            else
            {
                await postgres.ReplaceAsync(newFile, cancellationToken);
            }

            Manifest.Publish(layout, options.Disk);
        }
        finally
        {
            SqliteDatabase.Delete(newFile);
        }

        if (postgres is not null)
        {
            SqliteDatabase.Delete(finalFile);
        }

        string description = await ReservedSpace.RetryIfFullAsync(layout, TidyAsync);
        return report with { Index = description };
    }

    private static void PutAll(IndexSession session, StoreLayout layout, List<(IndexEntry Entry, Arrival? Former)> files)
    {
        foreach ((IndexEntry entry, Arrival? former) in files)
        {
            Placement placement = InstanceRows.Put(session, layout, entry, displace: null, former);
            InstanceJobs.AddForNewcomer(session, entry.Header, placement);
        }
    }

    private void ReplaceSqlite()
    {
        // Whatever is left of the old index's log would be taken for the new one's.
        Array.ForEach(SqliteDatabase.SideFilesOf(finalFile), File.Delete);
        options.Disk.Move(newFile, finalFile);
        options.Disk.FlushFolder(layout.Root);
    }

    /// <summary>
    /// Does with the new index what a start does: moves the files that are not current, and clears away unfinished ones. Returns
    /// where the index is.
    /// </summary>
    private async Task<string> TidyAsync()
    {
        await using var resources = new ArchiveResources(options, layout, IndexDatabase.For(layout, options.Index), logger);
        await resources.Index.RunAsync(session => ArrivalRows.CompleteLog(session, layout, resources.Arrivals));
        await new CrashRecovery(resources).RunAsync(CancellationToken.None);
        await resources.Index.FlushAsync();
        return resources.Database.Description;
    }

    private async Task<ReindexReport> BuildAsync(
        Manifest manifest, Manifest? old, string? previousIndex, CancellationToken cancellationToken)
    {
        await using var previous = new PreviousIndex(options, layout, old, previousIndex);
        using var database = new SqliteDatabase(layout, newFile);
        await using var index = new IndexWriter(database, layout);
        await index.RunAsync(IndexSchema.Migrate);
        Dictionary<string, Arrival> arrivals = ArrivalLog.Read(layout);
        await previous.ReadAsync(index, arrivals, cancellationToken);

        var plan = new RebuildPlan(layout, arrivals, previous);
        List<RebuildCandidate> files = plan.Make(cancellationToken);
        long highest = arrivals.Values.Select(arrival => arrival.HighestId).DefaultIfEmpty().Max();
        await index.WriteAsync(session => ArrivalRows.RaiseIds(session, highest + ArrivalRows.GapAfterRebuild));
        var reader = new RebuildReader(options.Disk, layout, previous, files);
        foreach ((string path, string? reason) in plan.LeftOut)
        {
            reader.LeaveOut(path, reason, cancellationToken);
        }

        await IndexAsync(index, files, reader, cancellationToken);
        await index.WriteAsync(session => WriteOtherTables(session, manifest, previous.Retired.Concat(plan.Retire)));
        await RebuildOutboxAsync(index, previous, cancellationToken);
        return await index.RunAsync(session => Finish(session, previous, reader.Problems));
    }

    /// <summary>The index has a job for each destination in each file's header by now, delivered or not.</summary>
    private async Task RebuildOutboxAsync(IndexWriter index, PreviousIndex previous, CancellationToken cancellationToken)
    {
        await index.RunAsync(session => OutboxRecovery.MarkDelivered(session, layout));
        await index.RunAsync(session => OutboxRecovery.RestoreFromFiles(session, layout));
        await previous.CopyJobProgressAsync(index, cancellationToken);

        // The old index may be from a backup, and have brought jobs that were delivered or discarded since.
        await index.RunAsync(session => OutboxRecovery.MarkDelivered(session, layout));
    }

    /// <summary>Reads the files in batches. While one batch is written to the index, the next is read.</summary>
    private async Task IndexAsync(
        IndexWriter index, List<RebuildCandidate> files, RebuildReader reader, CancellationToken cancellationToken)
    {
        long read = 0;
        Task writing = Task.CompletedTask;
        foreach (RebuildCandidate[] batch in files.Chunk(Batch))
        {
            var entries = new List<(IndexEntry Entry, Arrival? Former)>();
            foreach (RebuildCandidate candidate in batch)
            {
                IndexEntry? entry = await reader.ReadAsync(candidate, cancellationToken);
                if (entry is not null)
                {
                    entries.Add((entry, candidate.Arrival));
                }

                read++;
                progress?.Report(read);
            }

            await writing;
            writing = index.WriteAsync(session => PutAll(session, layout, entries));
        }

        await writing;
    }

    private void WriteOtherTables(IndexSession session, Manifest manifest, IEnumerable<RetiredFile> retired)
    {
        foreach (RetiredFile file in retired)
        {
            RetiredFiles.Add(session, file);
            StoredHeader? header = StoredFile.ReadHeader(layout.Full(file.Path), out _);
            if (header is not null && InstanceRows.Find(session, layout, header.SopInstanceUid) is not null)
            {
                InstanceJobs.AddForSuperseded(session, header);
            }
        }

        JournalRows.ContinueNumbers(session, layout);
        foreach (MaintenanceRecord record in MaintenanceRecord.ReadAll(layout, after: 0))
        {
            JournalRows.Upsert(session, JournalRows.Values(record.Entry, run: null));
        }

        IndexSchema.WriteOwner(session, manifest);
        FlushCount.RaiseTo(session, FlushCount.InFolder(layout));
    }

    private ReindexReport Finish(IndexSession session, PreviousIndex previous, List<FileProblem> problems)
    {
        // The log is folded into the file, which is all that the rename will move.
        session.ExecuteOnce("PRAGMA wal_checkpoint(TRUNCATE)");
        long instances = session.QueryIntegers("SELECT count(*) FROM instance")[0];
        long entries = session.QueryIntegers("SELECT count(*) FROM association")[0];
        return new ReindexReport(Index: "", instances, entries, previous.JournalNote, problems)
        {
            Dropped = previous.Missing.FindAll(file => InstanceRows.Find(session, layout, file.SopInstanceUid!) is null),
        };
    }
}
