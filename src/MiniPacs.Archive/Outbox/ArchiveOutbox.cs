using System.Data.Common;
using System.Runtime.CompilerServices;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>The jobs that deliver objects and commitment reports to peers. Any process may read, retry and discard them.</summary>
public sealed class ArchiveOutbox
{
    private const int Page = 500;

    // A waiting job shows its destination's outage, which is newer than any failure of its own.
    private const string ShowsOutage = $"state = '{JobState.Waiting}' AND outage.cause IS NOT NULL";
    private const string JoinOutage = " LEFT JOIN outbox_destination AS outage ON outage.title = job.destination";

    private const string SelectJobs =
        "SELECT job.id, kind, destination, state, subject, "
        + $"coalesce(study_uid, (SELECT study_instance_uid{InstanceRows.From} WHERE sop_instance_uid = subject)), queued_at, attempts, "
        + $"attempted_at, CASE WHEN {ShowsOutage} THEN outage.cause ELSE job.cause END, "
        + $"CASE WHEN {ShowsOutage} THEN outage.message ELSE job.message END FROM outbox_job AS job{JoinOutage}";

    private const string SelectSummaries =
        "SELECT job.destination, waiting, parked, oldest, "
        + "CASE WHEN waiting > 0 AND outage.cause IS NOT NULL THEN outage.cause ELSE failed.cause END, "
        + "CASE WHEN waiting > 0 AND outage.cause IS NOT NULL THEN outage.message ELSE failed.message END "
        + $"FROM (SELECT destination, count(*) FILTER (WHERE state = '{JobState.Waiting}') AS waiting, "
        + $"count(*) FILTER (WHERE state = '{JobState.Parked}') AS parked, min(queued_at) AS oldest, "
        + "max(id) FILTER (WHERE cause IS NOT NULL) AS failed_id "
        + $"FROM outbox_job WHERE {OutboxRows.Undelivered} GROUP BY destination) AS job{JoinOutage} "
        + "LEFT JOIN outbox_job AS failed ON failed.id = failed_id ORDER BY 1";

    private readonly ArchiveResources resources;
    private readonly IndexDatabase database;
    private readonly DeliveryLog log;

    internal ArchiveOutbox(ArchiveResources resources)
    {
        this.resources = resources;
        database = resources.Database;
        log = new DeliveryLog(resources);
    }

    /// <summary>One for each destination that has undelivered jobs, in the order of their titles.</summary>
    public async Task<IReadOnlyList<OutboxSummary>> SummarizeAsync(CancellationToken cancellationToken = default) =>
        await database.QueryAsync(SelectSummaries, [], ReadSummary, cancellationToken);

    /// <summary>The undelivered jobs, oldest first.</summary>
    public async IAsyncEnumerable<OutboxJob> ReadAsync(
        OutboxFilter? filter = null, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        // A read-only copy of an earlier release's archive has no such table.
        if (!await database.HasRowsAsync(database.TableExists, ["outbox_job"], cancellationToken))
        {
            yield break;
        }

        // The bounds come from the partial index, which spares reading the rows of all that was delivered long ago.
        const string Bounds = $"SELECT coalesce(min(id + 0), 1), coalesce(max(id + 0), 0) FROM outbox_job WHERE {OutboxRows.Undelivered}";
        (long first, long last) = await database.QueryRowAsync(Bounds, [], row => (row.GetInt64(0), row.GetInt64(1)), cancellationToken);
        filter ??= new OutboxFilter();
        for (long left = filter.Limit ?? long.MaxValue; left > 0; left -= Page)
        {
            List<OutboxJob> page = await ReadPageAsync(filter, first, last, Math.Min(left, Page), cancellationToken);
            foreach (OutboxJob job in page)
            {
                yield return job;
            }

            if (page.Count < Page)
            {
                break;
            }

            first = page[^1].Id + 1;
        }
    }

    public Task<bool> HasUndeliveredAsync(string studyInstanceUid, CancellationToken cancellationToken = default) =>
        database.HasRowsAsync(OutboxRows.SelectUndeliveredOfStudy, [studyInstanceUid], cancellationToken);

    /// <summary>Makes parked jobs wait again, and has the running servers try all jobs at once. Returns how many there are.</summary>
    /// <param name="destination">A title in any letter case, or null for all.</param>
    /// <param name="cancellationToken">Stops it before the next destination.</param>
    public async Task<long> RetryAsync(string? destination, CancellationToken cancellationToken = default)
    {
        const string Sql = $"UPDATE outbox_job SET state = '{JobState.Waiting}', cause = NULL, message = NULL, "
            + $"held_until = CASE WHEN claim IS NULL THEN 0 ELSE held_until END WHERE {OutboxRows.Undelivered} AND destination = @p0";
        long count = 0;
        foreach (string title in await TitlesAsync(destination, cancellationToken))
        {
            count += await resources.Index.WriteAsync(session =>
            {
                DestinationRows.CountRetry(session, title);
                return session.Execute(Sql, title);
            });
        }

        return count;
    }

    /// <summary>Gives up a destination's jobs for good. Their objects stay in the archive. Returns how many there were.</summary>
    /// <param name="destination">A title in any letter case.</param>
    /// <param name="parkedOnly">Leaves the jobs that are waiting.</param>
    /// <param name="cancellationToken">Stops it before the next batch.</param>
    public async Task<long> DiscardAsync(string destination, bool parkedOnly, CancellationToken cancellationToken = default)
    {
        const string Sql =
            OutboxRows.Select + $" WHERE {OutboxRows.Undelivered} AND destination = @p0 AND state IN ('{JobState.Parked}', @p1) LIMIT 500";
        long count = 0;
        foreach (string title in await TitlesAsync(destination, cancellationToken))
        {
            List<JobRow> batch;
            do
            {
                cancellationToken.ThrowIfCancellationRequested();
                batch = await resources.Index.WriteAsync(session =>
                {
                    List<JobRow> jobs = session.Query(Sql, OutboxRows.Read, title, parkedOnly ? JobState.Parked : JobState.Waiting);
                    jobs.ForEach(job => OutboxRows.Remove(session, job));
                    return jobs;
                });
                log.Append(batch);
                count += batch.Count;
            }
            while (batch.Count > 0);
        }

        await resources.Index.FlushAsync();
        return count;
    }

    /// <summary>The queues that have waiting jobs. It takes one look-up for each, however long they are.</summary>
    public async Task<IReadOnlyList<QueueKey>> WaitingQueuesAsync(CancellationToken cancellationToken)
    {
        const string Sql = $"SELECT kind, destination FROM outbox_job WHERE {OutboxRows.Waiting} AND (kind, destination) > (@p0, @p1) "
            + "ORDER BY kind, destination LIMIT 1";
        var queues = new List<QueueKey>();
        var last = new QueueKey(Kind: "", Destination: "");
        while (await database.QueryAsync(Sql, [last.Kind, last.Destination], ReadQueue, cancellationToken) is [var next])
        {
            queues.Add(next);
            last = next;
        }

        return queues;
    }

    /// <summary>A number that any process's <see cref="RetryAsync"/> changes, once the destination has had an outage.</summary>
    public async Task<long> RetryCountAsync(string destination, CancellationToken cancellationToken)
    {
        List<long> found =
            await database.QueryAsync(DestinationRows.SelectRetries, [destination], row => row.GetInt64(0), cancellationToken);
        return found.FirstOrDefault();
    }

    /// <summary>Notes why a destination cannot even be tried.</summary>
    public Task NoteOutageAsync(string destination, JobFailure outage) =>
        resources.Index.WriteAsync(session => DestinationRows.SetOutage(session, destination, outage));

    /// <summary>Takes up to <paramref name="limit"/> of a queue's jobs that are due and that no other server has.</summary>
    public Task<OutboxClaim> ClaimAsync(QueueKey queue, int limit)
    {
        // While the folder is unmounted every file would seem to be missing, and its job would be parked.
        resources.Layout.CheckPresent();
        return NewClaimAsync(queue, claim => claim.TakeDueAsync(limit));
    }

    /// <summary>Makes the job for a commitment report, which survives a power cut. The caller gets it claimed, for a first try.</summary>
    /// <param name="destination">The title that asked.</param>
    /// <param name="transactionUid">Its Transaction UID.</param>
    /// <param name="request">All that the report needs. The same text again takes over the job that waits for it.</param>
    public Task<OutboxClaim> AddCommitmentAsync(string destination, string transactionUid, string request)
    {
        var job = new JobRow(transactionUid, destination, JobRow.ToHex(JobRow.Hash(request)), Key: Random.Shared.NextInt64())
        {
            Kind = JobKind.Commitment,
            QueuedAt = resources.Options.Clock.GetUtcNow().ToMicroseconds(),
            Request = request,
        };
        return NewClaimAsync(new QueueKey(JobKind.Commitment, destination), async claim =>
        {
            await claim.TakeNewAsync(job);
            await JobFiles.SaveAsync(resources, [claim.Jobs[0].Row]);
        });
    }

    private static QueueKey ReadQueue(DbDataReader row) => new(row.GetString(0), row.GetString(1));

    private static OutboxSummary ReadSummary(DbDataReader row) =>
        new(row.GetString(0), row.GetInt64(1), row.GetInt64(2), row.GetTime(3), row.GetStringOrNull(4), row.GetStringOrNull(5));

    private static OutboxJob ReadJob(DbDataReader row)
    {
        bool isReport = row.GetString(1) == JobKind.Commitment;
        return new OutboxJob(row.GetInt64(0), row.GetString(1), row.GetString(2), row.GetString(3))
        {
            SopInstanceUid = isReport ? null : row.GetString(4),
            TransactionUid = isReport ? row.GetString(4) : null,
            StudyInstanceUid = row.GetStringOrNull(5),
            QueuedAt = row.GetTime(6),
            Attempts = row.GetInt64(7),
            LastAttemptAt = row.IsDBNull(8) ? null : row.GetTime(8),
            Cause = row.GetStringOrNull(9),
            Message = row.GetStringOrNull(10),
        };
    }

    private async Task<OutboxClaim> NewClaimAsync(QueueKey queue, Func<OutboxClaim, Task> take)
    {
        var claim = new OutboxClaim(resources, log, queue);
        try
        {
            await take(claim);
            return claim;
        }
        catch (Exception e)
        {
            await claim.DisposeAsync();
            if (FileFailure.Is(e))
            {
                throw resources.Layout.Inaccessible(e);
            }

            throw;
        }
    }

    private async Task<IEnumerable<string>> TitlesAsync(string? wanted, CancellationToken cancellationToken)
    {
        IEnumerable<string> titles = (await SummarizeAsync(cancellationToken)).Select(summary => summary.Destination);
        return titles.Where(title => wanted is null || title.Equals(wanted.Trim(), StringComparison.OrdinalIgnoreCase));
    }

    private Task<List<OutboxJob>> ReadPageAsync(OutboxFilter filter, long first, long last, long count, CancellationToken cancellationToken)
    {
        var where = new SqlConditions();
        where.Add($"job.id BETWEEN {where.Parameter(first)} AND {where.Parameter(last)} AND {OutboxRows.Undelivered}");
        where.AddUnlessNull("upper(destination) =", filter.Destination?.Trim().ToUpperInvariant());
        where.AddUnlessNull("state =", filter.State);
        return database.QueryAsync($"{SelectJobs}{where} ORDER BY job.id LIMIT {count}", where.Values, ReadJob, cancellationToken);
    }
}
