namespace MiniPacs.Archive;

/// <summary>
/// Makes the jobs for a file, in the transaction that settles it. The header of a current file names its destinations, and so records
/// its jobs without a further flush. Any other job needs a file of its own: these methods return such jobs, and the caller saves them
/// with <see cref="JobFiles"/> before it answers the sender.
/// </summary>
internal static class InstanceJobs
{
    /// <summary>For a file that has just become current.</summary>
    public static List<JobRow> AddForNewcomer(IndexSession session, StoredHeader header, Placement placement)
    {
        if (placement.Displaced is not null)
        {
            return AddForReplacement(session, header);
        }

        foreach (string destination in header.Destinations)
        {
            OutboxRows.Put(session, JobRow.For(header, destination));
        }

        return [];
    }

    /// <summary>For a file that does not stay in <c>objects</c>, because its bytes are stored already or it has been set aside.</summary>
    /// <param name="session">In a transaction.</param>
    /// <param name="entry">The file.</param>
    /// <param name="version">Which stored file has its bytes. See <see cref="JobRow.Version"/>.</param>
    public static List<JobRow> AddForRepeat(IndexSession session, IndexEntry entry, string version)
    {
        List<JobRow> all = OutboxRows.OfInstance(session, entry.Header.SopInstanceUid);
        var toSave = new List<JobRow>();
        foreach (string destination in entry.Header.Destinations)
        {
            string? studyUid = version == JobRow.CurrentVersion ? null : entry.StudyInstanceUid;
            JobRow job = JobRow.For(entry.Header, destination) with { Version = version, StudyUid = studyUid };
            List<JobRow> earlier = all.FindAll(row => row.Destination == destination);
            JobRow? same = earlier.Find(row => row.Version == version);
            var guard = new LoopGuard(earlier, job);
            if (same is { State: not JobState.Delivered })
            {
                if (same.State == JobState.Parked && same.Cause != JobCause.Loop)
                {
                    OutboxRows.Unpark(session, same);
                }

                // The transfer that made that job may have broken off before its file was saved.
                toSave.Add(same);
            }
            else if (same is null || (guard.AllowsResend && !entry.MayBeEcho))
            {
                JobRow queued = guard.Counted().WithFile(same);
                OutboxRows.Put(session, queued);
                toSave.Add(queued);
            }
        }

        return toSave.FindAll(job => job.FileKey is not null);
    }

    /// <summary>
    /// For a file that a recovery or a rebuild finds beside a later one of the same instance. It may have been acknowledged, so its
    /// destinations get the current version unless they have a job for that.
    /// </summary>
    public static void AddForSuperseded(IndexSession session, StoredHeader header)
    {
        foreach (JobRow job in header.Destinations.Select(destination => JobRow.For(header, destination)))
        {
            if (OutboxRows.Find(session, job) is null)
            {
                OutboxRows.Put(session, job.WithFile(earlier: null));
            }
        }
    }

    private static List<JobRow> AddForReplacement(IndexSession session, StoredHeader header)
    {
        List<JobRow> all = OutboxRows.OfInstance(session, header.SopInstanceUid);
        List<JobRow> ofCurrent = all.FindAll(row => row.Version == JobRow.CurrentVersion);
        foreach (string destination in header.Destinations)
        {
            var guard = new LoopGuard(all.FindAll(row => row.Destination == destination), JobRow.For(header, destination));
            long? fileKey = ofCurrent.Find(row => row.Destination == destination)?.PendingFileKey();
            OutboxRows.Put(session, guard.Counted() with { FileKey = fileKey });
        }

        var toSave = new List<JobRow>();
        foreach (JobRow earlier in ofCurrent.Where(row => !header.Destinations.Contains(row.Destination)))
        {
            if (earlier.State == JobState.Delivered)
            {
                // That destination has not got this version, so it must not count as delivered if it comes again.
                OutboxRows.Remove(session, earlier);
                continue;
            }

            // The destination still waits for the instance, and gets this version, whose header does not name it.
            JobRow inherited = JobRow.For(header, earlier.Destination).WithFile(earlier);
            OutboxRows.Put(session, inherited);
            toSave.Add(inherited);
        }

        return toSave;
    }
}
