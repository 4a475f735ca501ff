using System.Runtime.CompilerServices;

namespace MiniPacs.Archive;

/// <summary>Which entries of the journal to read. They come newest first unless <see cref="OldestFirst"/> is set.</summary>
public sealed record JournalQuery
{
    /// <summary>Only entries with a smaller <see cref="AssociationRecord.Number"/>: the last one of a page gives the next page.</summary>
    public long? Before { get; init; }

    /// <summary>Only entries with a greater <see cref="AssociationRecord.Number"/>.</summary>
    public long? After { get; init; }

    public string? CallingAe { get; init; }

    public string? Outcome { get; init; }

    public string? Cause { get; init; }

    public bool OldestFirst { get; init; }

    public int Limit { get; init; } = 100;
}

/// <summary>The record of connections. Writing to it never waits for the database, and never fails.</summary>
public sealed class AssociationJournal
{
    private const int MaxPending = 10_000;
    private const int Page = 200;

    private readonly ArchiveResources resources;

    // Null if the archive is not open for storing.
    private readonly string? run;

    private readonly Lock gate = new();
    private OrderedDictionary<Guid, AssociationRecord> pending = [];
    private Task lastWrite = Task.CompletedTask;
    private bool scheduled;
    private bool failing;

    internal AssociationJournal(ArchiveResources resources, string? run)
    {
        this.resources = resources;
        this.run = run;
    }

    /// <summary>Raised for each <see cref="Record"/> of this process. Listeners must be quick; their exceptions are logged.</summary>
    public event Action<AssociationRecord>? Changed;

    /// <summary>Adds an entry, or replaces the one with the same id. Call it when a connection is accepted and when it ends.</summary>
    public void Record(AssociationRecord record)
    {
        if (run is null)
        {
            throw new InvalidOperationException("This archive was not opened for storing.");
        }

        lock (gate)
        {
            PutUnlessFull(pending, record);
            Schedule();
        }

        resources.Logger.Notify(Changed, record, nameof(Changed));
    }

    /// <summary>Waits until what this process has recorded is visible to other processes, or has failed to be written.</summary>
    public Task FlushAsync()
    {
        lock (gate)
        {
            Schedule();
            return lastWrite;
        }
    }

    public async Task<AssociationRecord?> GetAsync(Guid id, CancellationToken cancellationToken = default)
    {
        string sql = JournalRows.Select + " WHERE association_id = @p0";
        List<AssociationRecord> found = await QueryAsync(sql, [id.ToString("N")], cancellationToken);
        return found.FirstOrDefault();
    }

    /// <summary>One page. It shows all that this process has recorded so far.</summary>
    public async Task<IReadOnlyList<AssociationRecord>> ReadAsync(JournalQuery query, CancellationToken cancellationToken = default)
    {
        var where = new SqlConditions();
        where.AddUnlessNull("id <", query.Before);
        where.AddUnlessNull("id >", query.After);
        where.AddUnlessNull("calling_ae =", StorableValue.Of(query.CallingAe));
        where.AddUnlessNull("outcome =", StorableValue.Of(query.Outcome));
        where.AddUnlessNull("cause =", StorableValue.Of(query.Cause));
        string direction = query.OldestFirst ? "ASC" : "DESC";
        string sql = $"{JournalRows.Select}{where} ORDER BY id {direction} LIMIT {Math.Max(query.Limit, 0)}";
        return await QueryAsync(sql, where.Values, cancellationToken);
    }

    /// <summary>Every entry that passes the query's filters, oldest first.</summary>
    public async IAsyncEnumerable<AssociationRecord> ReadAllAsync(
        JournalQuery? filter = null, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        JournalQuery query = (filter ?? new JournalQuery()) with { OldestFirst = true, Limit = Page };
        while (true)
        {
            IReadOnlyList<AssociationRecord> page = await ReadAsync(query, cancellationToken);
            if (page.Count == 0)
            {
                yield break;
            }

            foreach (AssociationRecord record in page)
            {
                yield return record;
            }

            query = query with { After = page[^1].Number };
        }
    }

    /// <summary>The latest DICOM connection of each kind with each peer, oldest first, however far the journal has been trimmed.</summary>
    public async Task<IReadOnlyList<Sighting>> ReadSightingsAsync(CancellationToken cancellationToken = default)
    {
        (List<Sighting> sightings, bool isComplete) =
            await resources.Database.InTimeAsync(FlushAndReadSightingsAsync(cancellationToken), cancellationToken);
        if (!isComplete)
        {
            // No server has opened the archive since its upgrade or rebuild.
            sightings.AddRange(await ReadAllAsync(filter: null, cancellationToken)
                .Select(Sighting.Of).OfType<Sighting>().ToListAsync(cancellationToken));
        }

        return [.. sightings.OrderByDescending(sighting => sighting.StartedAt).DistinctBy(sighting => sighting.Key()).Reverse()];
    }

    /// <summary>Gives sightings to the entries that came with an upgrade or a rebuild. Call it before the journal is trimmed.</summary>
    internal async Task CompleteSightingsAsync(CancellationToken cancellationToken)
    {
        if (await resources.Index.RunAsync(SightingRows.AreComplete))
        {
            return;
        }

        await foreach (AssociationRecord[] page in ReadAllAsync(filter: null, cancellationToken).Chunk(Page))
        {
            List<object?[]> sightings = SightingRows.Values(page);
            await resources.Index.WriteAsync(session => SightingRows.Write(session, sightings));
        }

        await resources.Index.WriteAsync(SightingRows.MarkComplete);
    }

    // While the index cannot be written, new entries beyond the limit are dropped, so that memory stays bounded.
    private static void PutUnlessFull(OrderedDictionary<Guid, AssociationRecord> records, AssociationRecord record)
    {
        if (records.Count < MaxPending || records.ContainsKey(record.Id))
        {
            records[record.Id] = record;
        }
    }

    private Task<List<AssociationRecord>> QueryAsync(string sql, object?[] values, CancellationToken cancellationToken) =>
        resources.Database.InTimeAsync(FlushAndQueryAsync(sql, values, cancellationToken), cancellationToken);

    private async Task<List<AssociationRecord>> FlushAndQueryAsync(string sql, object?[] values, CancellationToken cancellationToken)
    {
        await FlushAsync();
        return await resources.Database.QueryAsync(sql, values, JournalRows.Read, cancellationToken);
    }

    private async Task<(List<Sighting> Sightings, bool IsComplete)> FlushAndReadSightingsAsync(CancellationToken cancellationToken)
    {
        await FlushAsync();
        return await SightingRows.ReadAsync(resources.Database, cancellationToken);
    }

    /// <summary>Has the pending entries written after the write that is under way. Call it under the lock.</summary>
    private void Schedule()
    {
        if (!scheduled && pending.Count > 0)
        {
            scheduled = true;
            lastWrite = WriteAfterAsync(lastWrite);
        }
    }

    private async Task WriteAfterAsync(Task previous)
    {
        // Yielding takes the work off the caller's thread, and out of the lock that it holds.
        await previous.ConfigureAwait(ConfigureAwaitOptions.ForceYielding | ConfigureAwaitOptions.SuppressThrowing);
        OrderedDictionary<Guid, AssociationRecord> batch = TakePending();
        try
        {
            List<object?[]> rows = [.. batch.Values.Select(record => JournalRows.Values(record, run))];
            List<object?[]> sightings = SightingRows.Values(batch.Values);
            await resources.Index.WriteAsync(session =>
            {
                JournalRows.Write(session, resources.Layout, rows);
                SightingRows.Write(session, sightings);
                JournalRows.Prune(session, resources.Options);
            });
            failing = false;
        }
        catch (Exception e) when (e is ArchiveException or ObjectDisposedException)
        {
            if (!failing)
            {
                resources.Logger.JournalFailed(e.Message);
            }

            failing = true;
            PutBack(batch);
        }
    }

    private OrderedDictionary<Guid, AssociationRecord> TakePending()
    {
        lock (gate)
        {
            OrderedDictionary<Guid, AssociationRecord> batch = pending;
            pending = [];
            scheduled = false;
            return batch;
        }
    }

    /// <summary>Keeps a batch that could not be written for the next write, ahead of what has been recorded since.</summary>
    private void PutBack(OrderedDictionary<Guid, AssociationRecord> batch)
    {
        lock (gate)
        {
            foreach (AssociationRecord newer in pending.Values)
            {
                PutUnlessFull(batch, newer);
            }

            pending = batch;
        }
    }
}
