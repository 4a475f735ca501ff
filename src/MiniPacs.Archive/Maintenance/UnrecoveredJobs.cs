using System.Runtime.CompilerServices;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// A power cut can take the last commits of the index. Until a server starts and recovers them, only files record their jobs, and a
/// list of the index alone would say that all is delivered.
/// </summary>
public static class UnrecoveredJobs
{
    private const string Message = "The server ended before the index had this job. It is queued when a server starts.";

    /// <summary>The undelivered jobs of the index, and then those that the next start will add to it. These have the id 0.</summary>
    public static async IAsyncEnumerable<OutboxJob> ReadAllJobsAsync(
        this DicomArchive archive, OutboxFilter filter, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        // The files are read first, so that a job which a starting server recovers meanwhile is not missed.
        List<OutboxJob> found = await FindAsync(archive.Resources);
        var unlisted = new OrderedDictionary<(string? Uid, string Destination), OutboxJob>();
        foreach (OutboxJob job in found.Where(job => Passes(job, filter)))
        {
            unlisted.TryAdd(KeyOf(job), job);
        }

        int listed = 0;
        await foreach (OutboxJob job in archive.Outbox.ReadAsync(filter, cancellationToken))
        {
            unlisted.Remove(KeyOf(job));
            listed++;
            yield return job;
        }

        foreach (OutboxJob job in unlisted.Values.Take((filter.Limit ?? int.MaxValue) - listed))
        {
            yield return job;
        }
    }

    private static (string? Uid, string Destination) KeyOf(OutboxJob job) => (job.SopInstanceUid ?? job.TransactionUid, job.Destination);

    private static bool Passes(OutboxJob job, OutboxFilter filter)
    {
        bool isForDestination =
            filter.Destination is null || job.Destination.Equals(filter.Destination.Trim(), StringComparison.OrdinalIgnoreCase);
        return isForDestination && filter.State is null or JobState.Waiting;
    }

    private static async Task<List<OutboxJob>> FindAsync(ArchiveResources resources)
    {
        StoreLayout layout = resources.Layout;
        try
        {
            if (!AwaitsRecovery(layout))
            {
                return [];
            }

            List<JobRow> jobs = await resources.Index.RunAsync(session => Find(session, layout));
            return [.. jobs.OrderBy(job => job.QueuedAt).Select(ToOutboxJob)];
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw layout.Inaccessible(e);
        }
    }

    /// <summary>A server that ends in good order removes its lock, and one that is running has made the index catch up.</summary>
    private static bool AwaitsRecovery(StoreLayout layout)
    {
        bool hasRuns = layout.FilesUnder(StoreLayout.Running).Any(path => path.EndsWith(RunLock.Extension, StringComparison.Ordinal));
        if (!hasRuns)
        {
            return false;
        }

        using FileLock? setup = FileLock.TryShared(layout.Full(StoreLayout.SetupLock));
        bool serverIsStarting = setup is null;
        return serverIsStarting || !RunLock.AnyIsAlive(layout);
    }

    private static List<JobRow> Find(IndexSession session, StoreLayout layout)
    {
        List<JobRow> jobs = [.. Segment.MarkedFolders(layout).SelectMany(folder => OfUnindexedFiles(session, layout, folder))];
        if (jobs.Count > 0)
        {
            HashSet<long> delivered = [.. DeliveryLog.Read(layout).Where(jobs.Select(job => job.Key).ToHashSet().Contains)];
            jobs.RemoveAll(job => delivered.Contains(job.Key));
        }

        jobs.AddRange(JobFiles.ReadAll(layout).Where(saved => OutboxRecovery.IsLost(session, layout, saved)));
        return jobs;
    }

    private static IEnumerable<JobRow> OfUnindexedFiles(IndexSession session, StoreLayout layout, string folder)
    {
        IEnumerable<string> unindexed = layout.FilesUnder(folder)
            .Where(path => path.EndsWith(StoreLayout.Complete, StringComparison.Ordinal))
            .Except(ArrivalRows.InFolder(session, folder).Select(arrival => arrival.Path))
            .Where(path => !RetiredFiles.Covers(session, layout, path));
        foreach (IndexEntry entry in unindexed.Select(path => ScannedFile.ReadEntry(layout, path)).OfType<IndexEntry>())
        {
            foreach (string destination in entry.Header.Destinations)
            {
                yield return JobRow.For(entry.Header, destination) with { StudyUid = entry.StudyInstanceUid };
            }
        }
    }

    private static OutboxJob ToOutboxJob(JobRow job)
    {
        bool isReport = job.Kind == JobKind.Commitment;
        return new OutboxJob(Id: 0, job.Kind, job.Destination, JobState.Waiting)
        {
            SopInstanceUid = isReport ? null : job.Subject,
            TransactionUid = isReport ? job.Subject : null,
            StudyInstanceUid = job.StudyUid,
            QueuedAt = StoredTime.FromMicroseconds(job.QueuedAt),
            Cause = JobCause.NotRecovered,
            Message = Message,
        };
    }
}
