using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;

namespace MiniPacs.Pacs;

/// <summary>Works off one queue a batch at a time, and backs off while its destination is out.</summary>
internal sealed class QueueWorker(QueueKey queue, IJobSender sender, PacsNode pacs, ILogger logger, TimeProvider time)
{
    // A peer that is starting may reject for a moment, and call that permanent.
    private const int RejectionsBeforeParking = 3;

    // During an outage each attempt claims few jobs, because ingest waits for the index meanwhile.
    private const int TrialBatchSize = 100;

    // The pause doubles from a second up to the first limit. After ten minutes it is the second, which spares the journal.
    private const int LongestPauseSeconds = 8;
    private const int LongOutagePauseSeconds = 30;
    private const int FailuresOfLongOutage = 10 * 60 / LongestPauseSeconds;

    private readonly ArchiveOutbox outbox = pacs.Archive.Outbox;
    private int failures;
    private int rejections;
    private long failedAt;
    private DicomEndpoint? failedPeer;
    private long retryCount;
    private bool peerIsUnknown;

    private TimeSpan Pause => TimeSpan.FromSeconds(
        failures >= FailuresOfLongOutage ? LongOutagePauseSeconds : Math.Min(Math.Pow(2, failures - 1), LongestPauseSeconds));

    /// <summary>Sends what is due. It returns at once during a pause, so call it again and again, but never twice at a time.</summary>
    public async Task RunAsync(StopTokens stop)
    {
        try
        {
            bool mayHaveMore = true;
            while (mayHaveMore && !stop.FinishToken.IsCancellationRequested)
            {
                mayHaveMore = await TrySendBatchAsync(stop);
            }
        }
        catch (Exception e) when (e is ArchiveException or OperationCanceledException)
        {
            // The archive logs its own outages, and the jobs wait in it.
            logger.OutboxUnreadable(e.Message);
        }
        catch (Exception e)
        {
            // No request waits for this task, so only the log can tell of its failure.
            logger.DeliveryCrashed(queue.Destination, e);
            NoteFailure();
        }
    }

    /// <summary>True if a full batch went, so that more may be due.</summary>
    private async Task<bool> TrySendBatchAsync(StopTokens stop)
    {
        DicomEndpoint? peer = pacs.Peers.Find(queue.Destination);
        if (peer is null)
        {
            await NoteUnknownPeerAsync();
            return false;
        }

        // The count is read before the attempt, so that a retry which is asked for during it is not missed.
        long retries = await outbox.RetryCountAsync(queue.Destination, stop.FinishToken);
        bool isPausing = failures > 0 && time.GetElapsedTime(failedAt) < Pause;
        if (isPausing && peer == failedPeer && retries == retryCount)
        {
            return false;
        }

        peerIsUnknown = false;
        retryCount = retries;
        failedPeer = peer;
        int limit = failures == 0 ? sender.BatchSize : Math.Min(sender.BatchSize, TrialBatchSize);
        await using OutboxClaim claim = await outbox.ClaimAsync(queue, limit);
        if (claim.Jobs.Count == 0)
        {
            return false;
        }

        Outage? outage = await sender.SendAsync(claim, peer, pacs.Peers.TitleOf(queue.Destination), stop);
        Settle(claim, outage);
        if (claim.Parked is [var first, ..] parked)
        {
            logger.JobsParked(queue.Destination, parked.Count, first.Cause, first.Message);
        }

        return failures == 0 && claim.Jobs.Count == limit;
    }

    private void Settle(OutboxClaim claim, Outage? outage)
    {
        rejections = outage is { IsLasting: true } ? rejections + 1 : 0;
        if (outage is null)
        {
            failures = 0;
        }
        else if (rejections >= RejectionsBeforeParking)
        {
            failures = 0;
            claim.ParkTheRest(outage.Failure);
        }
        else
        {
            NoteFailure();
            claim.NoteOutage(outage.Failure);
        }
    }

    private void NoteFailure()
    {
        failures++;
        failedAt = time.GetTimestamp();
    }

    /// <summary>The jobs are not claimed, because another server may know the peer.</summary>
    private async Task NoteUnknownPeerAsync()
    {
        if (peerIsUnknown)
        {
            return;
        }

        string title = queue.Destination;
        string message = $"No peer has the title '{title}'. Add --peer {title}=HOST:PORT, or give it a host and a port in the device list. "
            + "To give up its jobs, run: minipacs discard";
        await outbox.NoteOutageAsync(title, new JobFailure(JobCause.UnknownPeer, message));
        logger.PeerUnknown(title, message);
        peerIsUnknown = true;
    }
}
