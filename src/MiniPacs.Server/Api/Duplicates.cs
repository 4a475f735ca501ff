using System.Globalization;
using MiniPacs.Archive;

namespace MiniPacs.Server;

/// <summary>
/// Explains a wait for instances that ran out because they were sent again. A duplicate changes nothing in the index, so this
/// server remembers its own latest ones. Of other servers' it knows only the counts in the journal.
/// </summary>
internal sealed class Duplicates
{
    private const int MaxRemembered = 10_000;
    private const int MaxJournalEntries = 1000;

    private readonly Queue<Arrival> arrivals = new();
    private readonly DicomArchive archive;

    public Duplicates(ServerContext context)
    {
        archive = context.Archive;
        archive.Stored += result => Remember(result, context.Time.GetUtcNow());
    }

    /// <returns>Sentences for the client, or null if no duplicate is known that the filter may have meant.</returns>
    public async Task<string?> DescribeAsync(InstanceFilter filter, DateTimeOffset waitingSince, CancellationToken cancellation)
    {
        DateTimeOffset since = await TimeOfCursorAsync(filter.After ?? 0, cancellation) ?? waitingSince;
        Arrival[] own;
        lock (arrivals)
        {
            own = [.. arrivals.Where(arrival => arrival.At >= since)];
        }

        if (Array.FindAll(own, arrival => Matches(filter, arrival)) is [.., var latest] matching)
        {
            return Describe(matching.DistinctBy(arrival => arrival.Held.SopInstanceUid).Count(), latest.At);
        }

        HashSet<Guid?> judged = [.. own.Select(arrival => arrival.Request.AssociationId)];
        AssociationRecord[] others = [.. (await InJournalAsync(filter, since, cancellation)).Where(entry => !judged.Contains(entry.Id))];
        return others is [var newest, ..]
            ? Describe(others.Sum(entry => entry.Counts.Duplicates), newest.EndedAt ?? newest.StartedAt)
            : null;
    }

    private static string Describe(int count, DateTimeOffset latest) =>
        string.Create(CultureInfo.InvariantCulture, $"Sent again as duplicates: {count}, the last at {latest.UtcDateTime:u}. ")
        + "The archive holds their UIDs already, so they do not count. Send new UIDs, or wait at /api/associations and read its counts.";

    private static bool Matches(InstanceFilter filter, Arrival arrival)
    {
        (string? Wanted, string? Actual)[] values =
        [
            (filter.AssociationId?.ToString(), arrival.Request.AssociationId?.ToString()),
            (filter.CallingAe, arrival.Request.CallingAe),
            (filter.PatientId, arrival.Held.PatientId),
            (filter.StudyInstanceUid, arrival.Held.StudyInstanceUid),
            (filter.SeriesInstanceUid, arrival.Held.SeriesInstanceUid),
            (filter.SopInstanceUid, arrival.Held.SopInstanceUid),
        ];
        return values.All(value => value.Wanted is null || value.Wanted.Trim() == value.Actual?.Trim());
    }

    private void Remember(IngestResult result, DateTimeOffset now)
    {
        if (result is not { Outcome: IngestOutcome.Duplicate or IngestOutcome.SetAside, Instance: { } held, Request: { } request })
        {
            return;
        }

        lock (arrivals)
        {
            arrivals.Enqueue(new Arrival(now, request, held));
            if (arrivals.Count > MaxRemembered)
            {
                arrivals.Dequeue();
            }
        }
    }

    private async Task<IEnumerable<AssociationRecord>> InJournalAsync(
        InstanceFilter filter, DateTimeOffset since, CancellationToken cancellation)
    {
        // The journal does not say which instances came again. They cannot be the awaited ones unless such are held.
        InstanceFilter held = filter with { After = null, CallingAe = null, AssociationId = null, Limit = 1 };
        if (!await archive.Instances.ReadAsync(held, cancellation).AnyAsync(cancellation))
        {
            return [];
        }

        return (await archive.Journal.ReadAsync(new JournalQuery { CallingAe = filter.CallingAe, Limit = MaxJournalEntries }, cancellation))
            .Where(entry => entry.Counts.Duplicates > 0 && (filter.AssociationId is null || filter.AssociationId == entry.Id))
            .Where(entry => entry.Outcome == AssociationOutcome.Open || (entry.EndedAt ?? entry.StartedAt) >= since);
    }

    /// <returns>Null if the instance at that cursor has been deleted or replaced.</returns>
    private async Task<DateTimeOffset?> TimeOfCursorAsync(long cursor, CancellationToken cancellation)
    {
        if (cursor == 0)
        {
            return DateTimeOffset.MinValue;
        }

        StoredInstance? instance = await archive.Instances.ReadAsync(new InstanceFilter { After = cursor - 1, Limit = 1 }, cancellation)
            .FirstOrDefaultAsync(cancellation);
        return instance?.Cursor == cursor ? instance.ReceivedAt : null;
    }

    private sealed record Arrival(DateTimeOffset At, IngestRequest Request, StoredInstance Held);
}
