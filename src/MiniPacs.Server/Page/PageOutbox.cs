using MiniPacs.Archive;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>The undelivered jobs as the page shows them. They are read from the index, so they are those of every server.</summary>
internal sealed class PageOutbox(PacsNode pacs)
{
    private const int MaxJobsPerState = 50;

    private readonly ArchiveOutbox outbox = pacs.Archive.Outbox;

    public async Task<Queues> ReadAsync(CancellationToken cancellationToken)
    {
        IReadOnlyList<OutboxSummary> summaries = await outbox.SummarizeAsync(cancellationToken);
        IEnumerable<string> withoutJobs = pacs.Forwarding.Destinations.Except(summaries.Select(summary => summary.Destination));
        OutboxJob[] parked = await OldestAsync(JobState.Parked, cancellationToken);
        OutboxJob[] waiting = await OldestAsync(JobState.Waiting, cancellationToken);
        return new Queues(summaries, [.. withoutJobs], parked, waiting);
    }

    /// <param name="destination">Null for all.</param>
    /// <param name="cancellationToken">Stops it before the next destination.</param>
    public async Task<Retried> RetryAsync(string? destination, CancellationToken cancellationToken) =>
        new(await outbox.RetryAsync(destination, cancellationToken));

    private ValueTask<OutboxJob[]> OldestAsync(string state, CancellationToken cancellationToken) =>
        outbox.ReadAsync(new OutboxFilter { State = state, Limit = MaxJobsPerState }, cancellationToken).ToArrayAsync(cancellationToken);

    /// <param name="Destinations">Those that have undelivered jobs.</param>
    /// <param name="UpToDate">The titles to which this server forwards, and for which nothing is left.</param>
    /// <param name="Parked">The oldest parked jobs.</param>
    /// <param name="Waiting">The oldest waiting jobs.</param>
    public sealed record Queues(IReadOnlyList<OutboxSummary> Destinations, string[] UpToDate, OutboxJob[] Parked, OutboxJob[] Waiting);

    public sealed record Retried(long Jobs);
}
