namespace MiniPacs.Archive;

/// <summary>
/// Gives an index back the commits that it has lost, as to a power cut or a failover to a standby that lagged. What it has lost is
/// always its last commits, so only the end of the <see cref="ArrivalLog"/> is read. Each line there stands for a commit that went
/// through, which makes this safe beside running servers. It runs on the writer's thread, ahead of any new write.
/// </summary>
internal sealed class CatchUp(ArchiveResources resources, IndexSession session)
{
    private const int Batch = 200;

    private readonly StoreLayout layout = resources.Layout;

    /// <summary>For an index that is behind where the log is not complete, as in an archive that an earlier release has filled.</summary>
    public static ArchiveException Impossible(IndexDatabase database, StoreLayout layout)
    {
        string reindex = Remedy.Reindex(layout, postgres: database.Kind == IndexDatabase.Postgres);
        string message = $"The index {database.Description} is behind the files in '{layout.Root}', "
            + $"and '{StoreLayout.Order}' does not tell what it lacks. Stop the servers and rebuild it with: {reindex}";
        return new ArchiveException(message) { Cause = ArchiveFailure.IndexBehind };
    }

    /// <summary>Running it again after a crash in the middle does no harm.</summary>
    /// <param name="reconnected">The database may be another one than before, which has lost commits that are not logged yet.</param>
    public void Run(bool reconnected)
    {
        long flushes = FlushCount.InFolder(layout);
        long flushesInIndex = FlushCount.InIndex(session);
        bool behind = flushesInIndex < flushes;
        if (behind && !ArrivalLog.IsComplete(layout))
        {
            throw Impossible(resources.Database, layout);
        }

        long latest = ArrivalRows.LatestCursor(session);
        IEnumerable<Arrival> inLog = ArrivalLog.Read(layout, above: latest).Values;
        List<Arrival> logged = [.. inLog.Concat(resources.Arrivals.Unwritten).OrderBy(arrival => arrival.Cursor)];
        List<Arrival> lost = logged.FindAll(arrival => IsLost(arrival.Path));
        bool anyLost = behind || lost.Count > 0;
        long highestKnownId = logged.Select(arrival => arrival.HighestId).Append(latest).Max();
        long gap = anyLost || reconnected ? ArrivalRows.Gap : 0;
        session.InTransaction(() =>
        {
            ArrivalRows.RaiseIds(session, highestKnownId + gap);
            JournalRows.ContinueNumbers(session, layout);
        });
        if (anyLost)
        {
            RepeatLostCommits(lost, flushes, flushesInIndex);
        }

        if (anyLost || reconnected)
        {
            OutboxRecovery.RestoreFromFiles(session, layout);
        }
    }

    private void RepeatLostCommits(List<Arrival> lost, long flushes, long flushesInIndex)
    {
        foreach (MaintenanceRecord record in MaintenanceRecord.ReadAll(layout, after: flushesInIndex))
        {
            session.InTransaction(() => Repeat(record));
        }

        int indexed = 0;
        foreach (Arrival[] batch in lost.Chunk(Batch))
        {
            indexed += Index(batch);
        }

        OutboxRecovery.MarkDelivered(session, layout);
        OutboxRecovery.SaveMissingFiles(resources, session);
        List<RetiredFile> retired = RetiredFiles.Pending(session);
        resources.Retired.Move(retired);
        session.InTransaction(() =>
        {
            RetiredFiles.Remove(session, retired);
            FlushCount.RaiseTo(session, flushes);
        });

        // A damaged file that a rebuild has left out looks lost too, though the index is not behind.
        if (flushesInIndex < flushes || indexed > 0)
        {
            resources.Logger.CaughtUp(resources.Database.Description, indexed);
        }
    }

    private bool IsLost(string path) =>
        !session.HasRows("SELECT 1 FROM instance WHERE path = @p0", path) && !RetiredFiles.Covers(session, layout, path);

    /// <summary>Repeats a deletion. Only rows whose files have gone are dropped, so a record never makes a file go.</summary>
    private void Repeat(MaintenanceRecord record)
    {
        var studies = new HashSet<long>();
        foreach (string uid in record.DeletedInstances)
        {
            StoredInstance? held = InstanceRows.Find(session, layout, uid);
            if (held is not null && held.Cursor <= record.LatestCursor && !File.Exists(held.Path))
            {
                Arrival removed = InstanceRows.Remove(session, held.Cursor);
                OutboxRows.RemoveOfVersion(session, uid, JobRow.CurrentVersion);
                studies.Add(removed.Study.Id);
            }
        }

        foreach (long study in studies)
        {
            new ParentRowRefresh(session, layout).AfterDeletionFrom(study);
        }

        JournalRows.Write(session, layout, record.Entry);
    }

    /// <summary>Returns how many of the files it has added.</summary>
    private int Index(Arrival[] arrivals)
    {
        // The files are read before the transaction, for which other servers have to wait.
        var whole = new List<(Arrival Arrival, IndexEntry Entry)>();
        foreach (Arrival arrival in arrivals)
        {
            if (ReadAndFlush(arrival.Path) is { } entry)
            {
                whole.Add((arrival, entry));
            }
        }

        int indexed = 0;
        session.InTransaction(() =>
        {
            foreach ((Arrival arrival, IndexEntry entry) in whole)
            {
                if (TryPut(entry, arrival))
                {
                    indexed++;
                }
            }
        });
        return indexed;
    }

    /// <summary>Null for a file that is damaged or has gone.</summary>
    private IndexEntry? ReadAndFlush(string path)
    {
        ScannedFile file = ScannedFile.Read(layout, path);
        if (file.State == FileState.Unreadable)
        {
            throw new IOException(file.Detail);
        }

        if (file.State == FileState.Changed)
        {
            resources.Logger.FileProblem(path, $"{file.Detail} It was left out of the index.");
            return null;
        }

        if (file.Entry is null)
        {
            return null;
        }

        bool flushed = resources.TryFlushFile(path);
        return flushed ? file.Entry : null;
    }

    private bool TryPut(IndexEntry entry, Arrival arrival)
    {
        // Another server may have caught up meanwhile.
        if (!IsLost(entry.Path))
        {
            return false;
        }

        Displacement? displace = null;
        if (InstanceRows.Find(session, layout, entry.SopInstanceUid!) is { } held)
        {
            bool present = File.Exists(held.Path);
            if (present && !FileIdentity.AreTwoFiles(held.Path, layout.Full(entry.Path)))
            {
                return false;
            }

            if (present && held.Cursor > arrival.Cursor)
            {
                RetiredFiles.Add(session, RetiredFile.SetAside(entry));
                InstanceJobs.AddForSuperseded(session, entry.Header);
                return false;
            }

            displace = new Displacement(held.Cursor, new RetiredFile(layout.Relative(held.Path), held.AsidePath));
        }

        Placement placement = InstanceRows.Put(session, layout, entry, displace, arrival);
        if (placement.IsNewcomer)
        {
            InstanceJobs.AddForNewcomer(session, entry.Header, placement);
        }

        return placement.IsNewcomer;
    }
}
