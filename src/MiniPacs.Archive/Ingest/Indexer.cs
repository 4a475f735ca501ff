using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Takes a whole, durable file into the index, and settles a repeated SOP Instance UID. Afterwards <c>objects</c> holds one
/// file for that UID, so the files alone say which version is current.
/// </summary>
internal sealed class Indexer(ArchiveResources resources)
{
    private readonly StoreLayout layout = resources.Layout;

    public async Task<IngestResult> SettleAsync(IndexEntry entry, FileOrigin origin)
    {
        bool found = origin == FileOrigin.Found;

        // Each round either settles the file, or names the row that is to give way to it. Another process may change that row in
        // between, and the next round then judges the new one.
        Displacement? displace = null;
        while (true)
        {
            (Placement? placement, List<JobRow> inherited) =
                await resources.Index.WriteAsync(session => Put(session, entry, displace, found));
            if (placement is null)
            {
                return LeftAlone("Another process has replaced or deleted it.");
            }

            StoredInstance holder = placement.Holder;
            if (placement.IsNewcomer)
            {
                return await AcceptAsync(entry, placement, inherited);
            }

            string holderPath = layout.Relative(holder.Path);
            bool same = InstanceVersions.HaveSameBytes(holder, entry);
            bool isEcho = !same && origin != FileOrigin.Restored && await IsEchoOfEarlierVersionAsync(entry, holder);
            if (!same && !isEcho && Replaces(entry, holder, origin))
            {
                displace = new Displacement(holder.Cursor, new RetiredFile(holderPath, holder.AsidePath));
                continue;
            }

            if (!same && InstanceVersions.AreUnrelated(holder, entry))
            {
                return await YieldToUnrelatedAsync(entry, holder, found);
            }

            // The sender may delete its copy once it has the answer, so the copy that is to stay must be good.
            bool storedByAnotherRun = found || Segment.RunOf(holderPath) != Segment.RunOf(entry.Path);
            StoredFile held = await resources.Flusher.RunAsync(() => CheckAndFlush(holder, storedByAnotherRun));
            if (held.State == FileState.Intact)
            {
                bool holderHasGone = !await TryNoteRepeatAsync(holder) || (same && !await TryForwardDuplicateAsync(entry, holder));
                if (holderHasGone)
                {
                    continue;
                }

                if (isEcho)
                {
                    return await SetAsideAsync(entry, holder, "as a replaced version, probably routed back", current: "Its correction");
                }

                return await YieldAsync(entry, holder, same, found);
            }

            if (held.State == FileState.Unreadable && !same)
            {
                throw new IOException(held.Detail);
            }

            displace = new Displacement(holder.Cursor, new RetiredFile(holderPath, RetiredFiles.DamagedPath(holderPath)));
        }
    }

    /// <summary>
    /// The placement is null for a file that was found, but that another process has retired since. The jobs are those that the file
    /// takes over from an earlier version.
    /// </summary>
    private (Placement? Placement, List<JobRow> Inherited) Put(IndexSession session, IndexEntry entry, Displacement? displace, bool found)
    {
        if (found && RetiredFiles.Covers(session, layout, entry.Path))
        {
            return (null, []);
        }

        Placement placement = InstanceRows.Put(session, layout, entry, displace);
        return (placement, placement.IsNewcomer ? InstanceJobs.AddForNewcomer(session, entry.Header, placement) : []);
    }

    /// <summary>Keeps the holder's study from being deleted as old. False if the holder has been deleted or replaced meanwhile.</summary>
    private async Task<bool> TryNoteRepeatAsync(StoredInstance holder)
    {
        if (!resources.Options.NotesRepeats)
        {
            return true;
        }

        // A deletion reads the note in its transaction, so it either ends before this one, or sees the note.
        await resources.Flusher.RunAsync(() => resources.Repeats.Add(holder.StudyInstanceUid));
        return await resources.Index.WriteAsync(session => IsStillStored(session, holder));
    }

    private bool IsStillStored(IndexSession session, StoredInstance holder) =>
        InstanceRows.Find(session, layout, holder.SopInstanceUid)?.Cursor == holder.Cursor;

    /// <summary>Makes a duplicate's jobs, which send the stored file. False if that has been deleted or replaced meanwhile.</summary>
    private async Task<bool> TryForwardDuplicateAsync(IndexEntry entry, StoredInstance holder)
    {
        if (entry.Header.Destinations.Count == 0)
        {
            return true;
        }

        List<JobRow>? jobs = await resources.Index.WriteAsync(session =>
            IsStillStored(session, holder) ? InstanceJobs.AddForRepeat(session, entry, JobRow.CurrentVersion) : null);
        await JobFiles.SaveAsync(resources, jobs ?? []);
        return jobs is not null;
    }

    /// <summary>
    /// Whether a version that has been replaced is on its way back from a destination. It must not undo the correction, whose job it
    /// would take over. The instance's first sender and the sender of the correction can both go back to it.
    /// </summary>
    private async Task<bool> IsEchoOfEarlierVersionAsync(IndexEntry entry, StoredInstance holder)
    {
        string? calling = entry.Header.CallingAe;
        bool isFromOtherTitle = calling is not null && calling != holder.CallingAe;
        bool wouldReplace = entry.Header.Policy == DuplicatePolicy.Replace && !InstanceVersions.AreUnrelated(holder, entry);
        if (!isFromOtherTitle || !wouldReplace)
        {
            return false;
        }

        // The move of a version that was replaced a moment ago may still be pending.
        string asidePath = RetiredFile.SetAside(entry).Target!;
        return await resources.Index.RunAsync(session =>
        {
            List<JobRow> jobs = OutboxRows.OfInstance(session, holder.SopInstanceUid);
            bool firstCameFromOtherTitle = jobs.Count > 0 && jobs[0].Origin != calling;
            return firstCameFromOtherTitle
                && (RetiredFiles.Pending(session).Exists(file => file.Target == asidePath) || File.Exists(layout.Full(asidePath)));
        });
    }

    // A replacement is acknowledged only after the earlier file has been set aside. A file that is found beside an earlier one that
    // never was set aside has thus not been acknowledged, and may be the older of the two.
    private bool Replaces(IndexEntry entry, StoredInstance holder, FileOrigin origin) => origin switch
    {
        FileOrigin.Received => entry.Header.Policy == DuplicatePolicy.Replace && !InstanceVersions.AreUnrelated(holder, entry),
        FileOrigin.Found => InstanceVersions.WasSetAside(layout, holder),
        _ => true,
    };

    private static IngestResult LeftAlone(string reason) =>
        new(IngestOutcome.Refused, IngestStatus.DuplicateSopInstance, Instance: null, Warnings: []) { Reason = reason };

    private static string DescribeReplacement(IndexEntry entry, RetiredFile earlier)
    {
        bool setAside = earlier.Target!.StartsWith(StoreLayout.Aside, StringComparison.Ordinal);
        string how = setAside
            ? $"came again with other bytes, and replaces the earlier one, which is kept as {earlier.Target}"
            : "came again, and replaces a stored file that was missing or damaged";
        return $"Instance {entry.SopInstanceUid} {how}.";
    }

    // Another process may have stored it without flushing, and restoring a backup leaves its files in the page cache too.
    private StoredFile CheckAndFlush(StoredInstance holder, bool storedByAnotherRun)
    {
        StoredFile file = StoredFile.Check(holder.Path, holder.Checksum);
        try
        {
            if (resources.Options.Fsync && storedByAnotherRun && file.State == FileState.Intact)
            {
                resources.FlushFileAndNames(layout.Relative(holder.Path));
            }

            return file;
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            return new StoredFile(FileState.Missing);
        }
    }

    private async Task<IngestResult> AcceptAsync(IndexEntry entry, Placement placement, List<JobRow> inherited)
    {
        if (placement.SharesStudyUid)
        {
            entry.Warnings.Add($"Study {entry.StudyInstanceUid} is also stored under another patient. The two are kept apart.");
        }

        if (placement.Displaced is not { } earlier)
        {
            return new IngestResult(IngestOutcome.Stored, IngestStatus.Success, placement.Holder, entry.Warnings);
        }

        entry.Warnings.Add(DescribeReplacement(entry, earlier));
        try
        {
            // Until the earlier file has left, its header records the jobs that this one takes over.
            await JobFiles.SaveAsync(resources, inherited);
            await resources.Retired.CompleteAsync([earlier]);
        }
        catch (Exception e) when (e is ArchiveException || FileFailure.Is(e))
        {
            resources.Logger.LeftForNextStart(earlier.Path, e.Message);
        }

        return new IngestResult(IngestOutcome.Replaced, IngestStatus.Success, placement.Holder, entry.Warnings);
    }

    /// <summary>Disposes of a newcomer, because the instance that has its UID is intact and stays current.</summary>
    private async Task<IngestResult> YieldAsync(IndexEntry entry, StoredInstance holder, bool same, bool found)
    {
        if (same && found && !FileIdentity.AreTwoFiles(holder.Path, layout.Full(entry.Path)))
        {
            return LeftAlone($"It and '{holder.Path}' may be one file.");
        }

        if (same)
        {
            File.Delete(layout.Full(entry.Path));
            return new IngestResult(IngestOutcome.Duplicate, IngestStatus.Success, holder, entry.Warnings);
        }

        if (entry.Header.Policy == DuplicatePolicy.Refuse && !found)
        {
            return Refuse(entry, "This SOP Instance UID is stored with other content",
                $"Instance {entry.SopInstanceUid} is stored with other bytes. Give it a new UID, or serve with --on-duplicate replace.");
        }

        IngestResult result = await SetAsideAsync(entry, holder, "with other bytes");
        bool precedesCorrection =
            entry.Header.Policy == DuplicatePolicy.Replace && entry.Header.ReceivedAt < holder.ReceivedAt.ToMicroseconds();
        if (precedesCorrection)
        {
            // A dead server has left it, and sending it would undo the correction at the destination.
            await resources.Index.WriteAsync(session => InstanceJobs.AddForSuperseded(session, entry.Header));
        }
        else
        {
            await ForwardFromAsideAsync(entry);
        }

        return result;
    }

    private async Task<IngestResult> YieldToUnrelatedAsync(IndexEntry entry, StoredInstance holder, bool found)
    {
        if (found || entry.Header.Policy == DuplicatePolicy.Keep)
        {
            IngestResult result = await SetAsideAsync(entry, holder, "for another patient and another study");
            await ForwardFromAsideAsync(entry);
            return result;
        }

        return Refuse(entry, "This SOP Instance UID belongs to another patient and study",
            $"Instance {entry.SopInstanceUid} is stored for another patient, in study {holder.StudyInstanceUid}, and stays as it is. "
            + "Have the sender give this object a UID of its own. If the stored one is wrong, delete its study first.");
    }

    private IngestResult Refuse(IndexEntry entry, string comment, string reason)
    {
        File.Delete(layout.Full(entry.Path));
        return IngestResult.Refused(IngestStatus.DuplicateSopInstance, comment, reason);
    }

    private async Task ForwardFromAsideAsync(IndexEntry entry)
    {
        if (entry.Header.Destinations.Count > 0)
        {
            string version = RetiredFile.SetAside(entry).Target!;
            List<JobRow> jobs = await resources.Index.WriteAsync(session => InstanceJobs.AddForRepeat(session, entry, version));
            await JobFiles.SaveAsync(resources, jobs);
        }
    }

    private async Task<IngestResult> SetAsideAsync(IndexEntry entry, StoredInstance holder, string how, string current = "The earlier one")
    {
        RetiredFile move = RetiredFile.SetAside(entry);
        await resources.Retired.MoveAsync([move]);
        entry.Warnings.Add(
            $"Instance {entry.SopInstanceUid} came again {how}. {current} stays current, and this one is kept as {move.Target}.");
        return new IngestResult(IngestOutcome.SetAside, IngestStatus.Success, holder, entry.Warnings);
    }
}

/// <summary>Where a file comes from that is to be indexed.</summary>
internal enum FileOrigin
{
    /// <summary>A sender, which waits for the answer.</summary>
    Received,

    /// <summary>The folder of a process that died. It may have been acknowledged, so it is never refused, at most left alone.</summary>
    Found,

    /// <summary>The folder <c>aside</c>, at a user's request. It becomes current whatever the policy.</summary>
    Restored,
}
