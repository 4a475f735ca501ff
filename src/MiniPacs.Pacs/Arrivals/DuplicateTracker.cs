using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>How many instances were sent again although the archive held them, and when the last of them came.</summary>
public sealed record DuplicateSummary(int Count, DateTimeOffset Latest);

/// <summary>
/// Explains a wait for instances that ran out because they were sent again. A duplicate changes nothing in the index, so this
/// server remembers its own latest ones. Of other servers' duplicates it knows only the counts in the journal.
/// </summary>
public sealed class DuplicateTracker
{
    private const int MaxRemembered = 10_000;
    private const int MaxJournalEntries = 1000;

    private readonly Queue<Duplicate> remembered = new();
    private readonly DicomArchive archive;

    public DuplicateTracker(DicomArchive archive, TimeProvider time)
    {
        this.archive = archive;
        archive.Stored += result => Remember(result, time.GetUtcNow());
    }

    /// <param name="filter">The instances that were waited for.</param>
    /// <param name="waitingSince">Older duplicates are left out, unless the filter's cursor tells a better time.</param>
    /// <param name="cancellationToken">Ends the search.</param>
    /// <returns>Null if no duplicate is known that the filter may have meant.</returns>
    public async Task<DuplicateSummary?> FindAsync(InstanceFilter filter, DateTimeOffset waitingSince, CancellationToken cancellationToken)
    {
        DateTimeOffset since = await TimeOfCursorAsync(filter.After ?? 0, cancellationToken) ?? waitingSince;
        Duplicate[] own;
        lock (remembered)
        {
            own = [.. remembered.Where(duplicate => duplicate.At >= since)];
        }

        Duplicate[] matching = Array.FindAll(own, duplicate => duplicate.Matches(filter));
        if (matching.Length > 0)
        {
            int count = matching.DistinctBy(duplicate => duplicate.Held.SopInstanceUid).Count();
            return new DuplicateSummary(count, matching[^1].At);
        }

        // The duplicates of this server's own associations have just been found not to match.
        HashSet<Guid?> ownAssociations = [.. own.Select(duplicate => duplicate.Request.AssociationId)];
        IEnumerable<AssociationRecord> inJournal = await FindInJournalAsync(filter, since, cancellationToken);
        AssociationRecord[] others = [.. inJournal.Where(entry => !ownAssociations.Contains(entry.Id))];
        if (others.Length == 0)
        {
            return null;
        }

        return new DuplicateSummary(others.Sum(entry => entry.Counts.Duplicates), LastTimeOf(others[0]));
    }

    private static DateTimeOffset LastTimeOf(AssociationRecord entry) => entry.EndedAt ?? entry.StartedAt;

    private void Remember(IngestResult result, DateTimeOffset now)
    {
        bool wasHeldAlready = result.Outcome is IngestOutcome.Duplicate or IngestOutcome.SetAside;
        if (!wasHeldAlready || result.Instance is null || result.Request is null)
        {
            return;
        }

        lock (remembered)
        {
            remembered.Enqueue(new Duplicate(now, result.Request, result.Instance));
            if (remembered.Count > MaxRemembered)
            {
                remembered.Dequeue();
            }
        }
    }

    /// <summary>The associations that brought duplicates since that time, newest first.</summary>
    private async Task<IEnumerable<AssociationRecord>> FindInJournalAsync(
        InstanceFilter filter, DateTimeOffset since, CancellationToken cancellationToken)
    {
        // The journal does not say which instances came again. They can be the awaited ones only if the archive holds such instances.
        InstanceFilter held = filter with { After = null, CallingAe = null, AssociationId = null, Limit = 1 };
        if (!await archive.Instances.ReadAsync(held, cancellationToken).AnyAsync(cancellationToken))
        {
            return [];
        }

        var query = new JournalQuery { CallingAe = filter.CallingAe, Limit = MaxJournalEntries };
        IReadOnlyList<AssociationRecord> entries = await archive.Journal.ReadAsync(query, cancellationToken);
        return entries
            .Where(entry => entry.Counts.Duplicates > 0)
            .Where(entry => filter.AssociationId is null || filter.AssociationId == entry.Id)
            .Where(entry => entry.Outcome == AssociationOutcome.Open || LastTimeOf(entry) >= since);
    }

    /// <returns>Null if the instance at that cursor has been deleted or replaced.</returns>
    private async Task<DateTimeOffset?> TimeOfCursorAsync(long cursor, CancellationToken cancellationToken)
    {
        if (cursor == 0)
        {
            return DateTimeOffset.MinValue;
        }

        var atCursor = new InstanceFilter { After = cursor - 1, Limit = 1 };
        StoredInstance? instance = await archive.Instances.ReadAsync(atCursor, cancellationToken).FirstOrDefaultAsync(cancellationToken);
        return instance?.Cursor == cursor ? instance.ReceivedAt : null;
    }

    private sealed record Duplicate(DateTimeOffset At, IngestRequest Request, StoredInstance Held)
    {
        public bool Matches(InstanceFilter filter)
        {
            return (filter.AssociationId is null || filter.AssociationId == Request.AssociationId)
                && Allows(filter.CallingAe, Request.CallingAe)
                && Allows(filter.PatientId, Held.PatientId)
                && Allows(filter.StudyInstanceUid, Held.StudyInstanceUid)
                && Allows(filter.SeriesInstanceUid, Held.SeriesInstanceUid)
                && Allows(filter.SopInstanceUid, Held.SopInstanceUid);
        }

        private static bool Allows(string? wanted, string? actual) => wanted is null || wanted.Trim() == actual?.Trim();
    }
}
