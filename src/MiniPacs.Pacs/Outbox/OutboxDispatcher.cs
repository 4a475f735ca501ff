using Microsoft.Extensions.Logging;
using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>
/// Delivers the archive's jobs, whichever server made them. Each second it looks for queues with waiting jobs, and has each worked by
/// itself. What arrives within that second shares an association, and ingest has nobody to wake.
/// </summary>
public sealed class OutboxDispatcher : IAsyncDisposable
{
    private static readonly TimeSpan PollInterval = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan TimeToFinish = TimeSpan.FromSeconds(2);

    private readonly Dictionary<QueueKey, (QueueWorker Worker, Task Running)> workers = [];
    private readonly CancellationTokenSource finish = new();
    private readonly CancellationTokenSource abort = new();
    private readonly ArchiveOutbox outbox;
    private readonly Func<QueueKey, QueueWorker> newWorker;
    private readonly ILogger logger;
    private readonly Task polling;

    /// <summary>Starts at once. Dispose it before the PACS stops.</summary>
    public OutboxDispatcher(PacsNode pacs, IJobSender objects, IJobSender reports, ILogger logger, TimeProvider time)
    {
        this.logger = logger;
        outbox = pacs.Archive.Outbox;
        newWorker = queue => new QueueWorker(queue, queue.Kind == JobKind.Commitment ? reports : objects, pacs, logger, time);
        polling = Task.Run(() => PollAsync(time));
    }

    /// <summary>What is under way gets a moment to finish. All else stays in the outbox.</summary>
    public async ValueTask DisposeAsync()
    {
        if (finish.IsCancellationRequested)
        {
            return;
        }

        await finish.CancelAsync();
        abort.CancelAfter(TimeToFinish);
        await polling;
        await Task.WhenAll(workers.Values.Select(entry => entry.Running));
        finish.Dispose();
        abort.Dispose();
    }

    private async Task PollAsync(TimeProvider time)
    {
        var stop = new StopTokens(finish.Token, abort.Token);
        while (!stop.FinishToken.IsCancellationRequested)
        {
            try
            {
                StartWorkers(await outbox.WaitingQueuesAsync(stop.FinishToken), stop);
            }
            catch (Exception e) when (e is ArchiveException or OperationCanceledException)
            {
                logger.OutboxUnreadable(e.Message);
            }

            await Task.Delay(PollInterval, time, stop.FinishToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private void StartWorkers(IReadOnlyList<QueueKey> queues, StopTokens stop)
    {
        foreach (QueueKey emptied in workers.Keys.Except(queues).Where(queue => workers[queue].Running.IsCompleted).ToList())
        {
            workers.Remove(emptied);
        }

        foreach (QueueKey queue in queues)
        {
            bool isKnown = workers.TryGetValue(queue, out (QueueWorker Worker, Task Running) entry);
            if (!isKnown || entry.Running.IsCompleted)
            {
                QueueWorker worker = isKnown ? entry.Worker : newWorker(queue);
                workers[queue] = (worker, Task.Run(() => worker.RunAsync(stop)));
            }
        }
    }
}
