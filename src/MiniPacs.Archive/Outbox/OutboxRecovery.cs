namespace MiniPacs.Archive;

/// <summary>
/// Brings the jobs of an index that was rebuilt, or that has lost commits, into line with the folder. Those that stored files record
/// have come back with their instances. In doubt a job is queued, because sending twice does no harm.
/// </summary>
internal static class OutboxRecovery
{
    private const int Batch = 500;

    /// <summary>Marks the jobs that the <see cref="DeliveryLog"/> has. Call it outside a transaction.</summary>
    public static void MarkDelivered(IndexSession session, StoreLayout layout)
    {
        const string Sql = $"SELECT job_key, id FROM outbox_job WHERE {OutboxRows.Undelivered}";
        ILookup<long, long> idsByKey = session.Query(Sql, row => (Key: row.GetInt64(0), Id: row.GetInt64(1)))
            .ToLookup(job => job.Key, job => job.Id);
        if (idsByKey.Count == 0)
        {
            return;
        }

        IEnumerable<(long Id, long Key)> delivered = DeliveryLog.Read(layout).SelectMany(key => idsByKey[key].Select(id => (id, key)));
        foreach ((long Id, long Key)[] batch in delivered.Chunk(Batch))
        {
            session.InTransaction(() => OutboxRows.MarkDelivered(session, batch));
        }
    }

    /// <summary>Queues the jobs that have a file but no row. Call it outside a transaction.</summary>
    /// <returns>The jobs whose files are of no more use, provided that the index lacks no instance.</returns>
    public static List<JobRow> RestoreFromFiles(IndexSession session, StoreLayout layout)
    {
        var obsolete = new List<JobRow>();
        foreach (JobRow[] batch in JobFiles.ReadAll(layout).OrderBy(job => job.QueuedAt).Chunk(Batch))
        {
            session.InTransaction(() => obsolete.AddRange(batch.Where(job => !TryRestore(session, layout, job))));
        }

        return obsolete;
    }

    /// <summary>Makes the job files and the index agree. Call it outside a transaction, once the index has all instances.</summary>
    public static void Reconcile(ArchiveResources resources, IndexSession session)
    {
        RestoreFromFiles(session, resources.Layout).ForEach(job => JobFiles.Delete(resources.Layout, job));
        SaveMissingFiles(resources, session);
    }

    /// <summary>For jobs whose process died between their commit and their file, and for those that a recovery has made.</summary>
    public static void SaveMissingFiles(ArchiveResources resources, IndexSession session)
    {
        foreach (JobRow job in OutboxRows.UndeliveredWithFile(session).Where(job => !JobFiles.Exists(resources.Layout, job)))
        {
            JobFiles.Save(resources, job);
        }
    }

    /// <summary>Gives a rebuilt index the old one's states, counts and causes, and the jobs that only the old one knows.</summary>
    public static async Task CopyProgressAsync(IndexWriter from, IndexWriter into, StoreLayout layout, CancellationToken cancellationToken)
    {
        const string SelectPage = OutboxRows.Select + " WHERE id > @p0 ORDER BY id LIMIT 2000";
        bool hasJobs = await from.RunAsync(session => session.HasRows(session.Database.TableExists, "outbox_job"));
        long after = 0;
        while (hasJobs)
        {
            cancellationToken.ThrowIfCancellationRequested();
            List<JobRow> page = await from.RunAsync(session => session.Query(SelectPage, OutboxRows.Read, after));
            if (page.Count == 0)
            {
                return;
            }

            await into.WriteAsync(session => page.FindAll(job => job.IsWhole).ForEach(job => CopyProgress(session, layout, job)));
            after = page[^1].Id;
        }
    }

    /// <summary>Whether a job that has a file is missing from the index, or wrongly counts as delivered there.</summary>
    public static bool IsLost(IndexSession session, StoreLayout layout, JobRow saved)
    {
        JobRow? row = OutboxRows.Find(session, saved);
        bool isQueued = row is { State: not JobState.Delivered };
        bool wasDelivered = row?.FileKey == saved.FileKey;
        return !isQueued && !wasDelivered && HasSomethingToSend(session, layout, saved);
    }

    private static void CopyProgress(IndexSession session, StoreLayout layout, JobRow old)
    {
        const string Update = "UPDATE outbox_job SET state = @p4, origin = @p5, repeats = @p6, attempts = @p7, attempted_at = @p8, "
            + "cause = @p9, message = @p10 "
            + $"WHERE subject = @p0 AND destination = @p1 AND version = @p2 AND job_key = @p3 AND {OutboxRows.Undelivered}";

        // A damaged file no longer tells its destinations.
        bool isUndeliveredObject = old is { Kind: JobKind.Instance, State: not JobState.Delivered };
        if (isUndeliveredObject && OutboxRows.Find(session, old) is null && HasSomethingToSend(session, layout, old))
        {
            OutboxRows.Put(session, old.WithFile(old));
        }

        session.Execute(
            Update, old.Subject, old.Destination, old.Version, old.Key, old.State, old.Origin, old.Repeats, old.Attempts, old.AttemptedAt,
            old.Cause, old.Message);
    }

    /// <summary>False if the job was delivered, or if what it was to send has been deleted.</summary>
    private static bool TryRestore(IndexSession session, StoreLayout layout, JobRow saved)
    {
        JobRow? row = OutboxRows.Find(session, saved);
        if (row is { State: not JobState.Delivered })
        {
            const string Adopt = "UPDATE outbox_job SET file_key = @p1 WHERE id = @p0 AND file_key IS NULL";
            session.Execute(Adopt, row.Id, saved.FileKey);
            return true;
        }

        if (!IsLost(session, layout, saved))
        {
            return false;
        }

        OutboxRows.Put(session, saved);
        return true;
    }

    private static bool HasSomethingToSend(IndexSession session, StoreLayout layout, JobRow job) => job switch
    {
        { Kind: JobKind.Commitment } => true,
        { Version: JobRow.CurrentVersion } => InstanceRows.Find(session, layout, job.Subject) is not null,
        _ => File.Exists(layout.Full(job.Version)),
    };
}
