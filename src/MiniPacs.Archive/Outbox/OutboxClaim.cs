using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Jobs that this server is delivering, and that no other takes meanwhile. Each second it writes the results so far and renews its
/// hold, so the claim of a server that dies or hangs expires. Times are the database's, because the servers' clocks may differ.
/// Disposing it frees the jobs that have no result.
/// </summary>
public sealed class OutboxClaim : IAsyncDisposable
{
    private const int MaxDoublings = 4;

    // Only a job that is still the one that was claimed gets the result. A new version may have queued its row again.
    private const string SetFailure =
        "UPDATE outbox_job SET state = @p3, cause = @p4, message = @p5, held_until = @p6, attempted_at = @p7, attempts = attempts + 1, "
        + $"claim = NULL WHERE id = @p0 AND job_key = @p1 AND claim = @p2 AND {OutboxRows.Waiting}";

    private static readonly TimeSpan RenewalInterval = TimeSpan.FromSeconds(1);

    // No job is held for longer, whether by a claim or after a failure.
    private static readonly long LongestHold = (long)TimeSpan.FromSeconds(15).TotalMicroseconds;

    private readonly ArchiveResources resources;
    private readonly DeliveryLog log;
    private readonly QueueKey queue;
    private readonly string name;
    private readonly PeriodicTimer timer = new(RenewalInterval);
    private readonly List<Result> unwritten = [];
    private readonly HashSet<long> settledIds = [];
    private readonly List<JobFailure> parked = [];
    private Task renewing = Task.CompletedTask;
    private JobFailure? outage;

    internal OutboxClaim(ArchiveResources resources, DeliveryLog log, QueueKey queue)
    {
        this.resources = resources;
        this.log = log;
        this.queue = queue;
        name = resources.RunId + RunLock.NewId();
    }

    /// <summary>Oldest first. There may be none.</summary>
    public IReadOnlyList<ClaimedJob> Jobs { get; private set; } = [];

    /// <summary>The cause of each job that was parked.</summary>
    public IReadOnlyList<JobFailure> Parked => parked;

    public void Delivered(ClaimedJob job) => Add(new Result(job.Row, JobState.Delivered, Failure: null));

    /// <summary>The job is tried again after a pause of its own, and behind the jobs that have not failed.</summary>
    public void Postpone(ClaimedJob job, JobFailure failure) => Add(new Result(job.Row, JobState.Waiting, failure));

    /// <summary>The job waits for <see cref="ArchiveOutbox.RetryAsync"/>.</summary>
    public void Park(ClaimedJob job, JobFailure failure) => Add(new Result(job.Row, JobState.Parked, failure));

    /// <summary>Parks every job that has no result.</summary>
    public void ParkTheRest(JobFailure failure)
    {
        foreach (ClaimedJob job in Jobs.Where(job => !settledIds.Contains(job.Row.Id)))
        {
            Park(job, failure);
        }
    }

    /// <summary>Notes why the destination takes nothing. All its waiting jobs show that cause, until a claim ends without one.</summary>
    public void NoteOutage(JobFailure failure) => outage = failure;

    /// <summary>If the index cannot be written, the claim is left to expire, and its jobs are sent again.</summary>
    public async ValueTask DisposeAsync()
    {
        timer.Dispose();
        await renewing;
        if (Jobs.Count > 0)
        {
            await TryWriteAsync(Release);
        }
    }

    /// <summary>Claims the jobs that are due, those that have never failed first.</summary>
    internal Task TakeDueAsync(int limit) => TakeAsync(session =>
    {
        // A hold that lies further ahead than any is made for shows that the clock has been set back.
        const string Sql = "UPDATE outbox_job SET claim = @p0, held_until = @p1 WHERE id IN (SELECT id FROM outbox_job "
            + $"WHERE {OutboxRows.Waiting} AND kind = @p2 AND destination = @p3 AND (held_until <= @p4 OR held_until > @p5) "
            + "ORDER BY held_until, id LIMIT @p6)";
        long now = Now(session);
        session.Execute(Sql, name, now + LongestHold, queue.Kind, queue.Destination, now, now + (2 * LongestHold), (long)limit);
    });

    /// <summary>Makes a job, and claims it in the same transaction.</summary>
    internal Task TakeNewAsync(JobRow job) => TakeAsync(session =>
    {
        const string Sql =
            "UPDATE outbox_job SET claim = @p0, held_until = @p1 WHERE subject = @p2 AND destination = @p3 AND version = @p4";
        OutboxRows.Put(session, job.WithFile(OutboxRows.Find(session, job)));
        session.Execute(Sql, name, Now(session) + LongestHold, job.Subject, job.Destination, job.Version);
    });

    private async Task TakeAsync(Action<IndexSession> claim)
    {
        const string SelectJobs = OutboxRows.Select + " WHERE claim = @p0 ORDER BY id + 0";
        const string SelectInstances =
            InstanceRows.Select + " WHERE sop_instance_uid IN (SELECT subject FROM outbox_job WHERE claim = @p0)";
        (List<JobRow> rows, List<StoredInstance> instances) = await WriteAsync(session =>
        {
            claim(session);
            List<JobRow> claimed = session.Query(SelectJobs, OutboxRows.Read, name);
            return (claimed, session.Query(SelectInstances, row => InstanceRows.Read(row, resources.Layout), name));
        });
        Dictionary<string, StoredInstance> currentByUid = instances.ToDictionary(instance => instance.SopInstanceUid);
        Jobs = rows.ConvertAll(row => new ClaimedJob(row, InstanceOf(row, currentByUid)));
        renewing = RenewAsync();
    }

    /// <summary>
    /// Writes to the index even if a backlog has filled the disk, which only its delivery can end. Once SQLite's log has been folded into
    /// the index, further writes reuse the log's room.
    /// </summary>
    private async Task<T> WriteAsync<T>(Func<IndexSession, T> work)
    {
        try
        {
            return await resources.Index.WriteAsync(work);
        }
        catch (ArchiveException e) when (Disk.IsFull(e) && resources.Database.Kind == IndexDatabase.Sqlite)
        {
            T result = await ReservedSpace.RetryIfFullAsync(resources.Layout, async () =>
            {
                await resources.Index.RunAsync(session => session.ExecuteOnce("PRAGMA wal_checkpoint(PASSIVE)"));
                return await resources.Index.WriteAsync(work);
            });
            ReservedSpace.Keep(resources.Layout);
            return result;
        }
    }

    private StoredInstance? InstanceOf(JobRow row, Dictionary<string, StoredInstance> currentByUid) => row switch
    {
        { Kind: JobKind.Commitment } => null,
        { Version: JobRow.CurrentVersion } => currentByUid.GetValueOrDefault(row.Subject),
        _ => ScannedFile.ReadEntry(resources.Layout, row.Version)?.ToInstance(resources.Layout),
    };

    private long Now(IndexSession session)
    {
        if (session.Database.Kind == IndexDatabase.Sqlite)
        {
            return resources.Options.Clock.GetUtcNow().ToMicroseconds();
        }

        return session.QueryIntegers("SELECT CAST(extract(epoch FROM clock_timestamp()) * 1000000 AS bigint)")[0];
    }

    private void Add(Result result)
    {
        lock (unwritten)
        {
            unwritten.Add(result);
            settledIds.Add(result.Job.Id);
            if (result.State == JobState.Parked)
            {
                parked.Add(result.Failure!);
            }
        }
    }

    private async Task RenewAsync()
    {
        while (await timer.WaitForNextTickAsync())
        {
            await TryWriteAsync(session =>
                session.Execute("UPDATE outbox_job SET held_until = @p1 WHERE claim = @p0", name, Now(session) + LongestHold));
        }
    }

    private void Release(IndexSession session)
    {
        if (outage is not null)
        {
            const string CountAttempt = "UPDATE outbox_job SET attempts = attempts + 1, attempted_at = @p1 WHERE claim = @p0";
            session.Execute(CountAttempt, name, resources.Options.Clock.GetUtcNow().ToMicroseconds());
        }

        session.Execute("UPDATE outbox_job SET claim = NULL, held_until = 0 WHERE claim = @p0", name);
        DestinationRows.SetOutage(session, queue.Destination, outage);
    }

    /// <summary>Writes the results so far, and does more in the same transaction. After a failure they stay for next time.</summary>
    private async Task TryWriteAsync(Action<IndexSession> more)
    {
        List<Result> results;
        lock (unwritten)
        {
            results = [.. unwritten];
        }

        try
        {
            List<JobRow> delivered = await WriteAsync(session =>
            {
                List<JobRow> marked = WriteResults(session, results);
                more(session);
                return marked;
            });
            log.Append(delivered);
            lock (unwritten)
            {
                unwritten.RemoveRange(0, results.Count);
            }
        }
        catch (ArchiveException e)
        {
            resources.Logger.ResultsNotWritten(queue.Destination, e.Message);
        }
    }

    /// <summary>Returns the jobs that are over.</summary>
    private List<JobRow> WriteResults(IndexSession session, List<Result> results)
    {
        long now = Now(session);
        long attemptedAt = resources.Options.Clock.GetUtcNow().ToMicroseconds();
        foreach ((JobRow job, string state, JobFailure? failure) in results.Where(result => result.Failure is not null))
        {
            long pause = Math.Min(TimeSpan.MicrosecondsPerSecond << (int)Math.Min(job.Attempts, MaxDoublings), LongestHold);
            string? message = StorableValue.Of(failure!.Message, StorableValue.MaxCommentLength);
            session.Execute(SetFailure, job.Id, job.Key, name, state, failure.Cause, message, now + pause, attemptedAt);
        }

        List<JobRow> delivered = [.. results.Where(result => result.Failure is null).Select(result => result.Job)];
        if (delivered.Count == 0)
        {
            return [];
        }

        DestinationRows.SetOutage(session, queue.Destination, outage: null);
        OutboxRows.MarkDelivered(session, delivered.ConvertAll(job => (job.Id, job.Key)));

        // A job's own file must stay if its row has been queued again meanwhile.
        List<JobRow> over = delivered.FindAll(job => job.FileKey is null || OutboxRows.Find(session, job)?.PendingFileKey() != job.FileKey);
        foreach (JobRow report in over.Where(job => job.Kind == JobKind.Commitment))
        {
            session.Execute("DELETE FROM outbox_job WHERE id = @p0 AND job_key = @p1", report.Id, report.Key);
        }

        return over;
    }

    /// <summary>A job without a failure was delivered.</summary>
    private sealed record Result(JobRow Job, string State, JobFailure? Failure);
}
