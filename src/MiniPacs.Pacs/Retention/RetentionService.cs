using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.IO;

namespace MiniPacs.Pacs;

/// <summary>What one round of <see cref="RetentionService"/> did.</summary>
/// <param name="Removed">The studies that went.</param>
/// <param name="Held">The old studies that stay, because they have undelivered jobs.</param>
public sealed record RetentionReport(long Removed, long Held);

/// <summary>Removes the studies of which nothing has arrived for some days. Any number of servers may do so on one archive.</summary>
public sealed partial class RetentionService(DicomArchive archive, int keepDays, ILogger logger, TimeProvider time)
{
    private const int StudiesAtOnce = 500;

    private static readonly TimeSpan RoundInterval = TimeSpan.FromHours(1);

    /// <summary>After a failure, or while jobs hold studies back, the next round comes this soon.</summary>
    private static readonly TimeSpan RetryInterval = TimeSpan.FromMinutes(1);

    private readonly DeletionService deletion = new(archive);
    private long heldLastLogged;
    private string? failureLastLogged;

    /// <summary>Makes a round at once, and further ones until it is cancelled. A failure is logged, and never ends it.</summary>
    public async Task RunAsync(CancellationToken cancellationToken)
    {
        while (!cancellationToken.IsCancellationRequested)
        {
            bool isFinished = await TryRoundAsync(cancellationToken);
            TimeSpan pause = isFinished ? RoundInterval : RetryInterval;
            await Task.Delay(pause, time, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    public async Task<RetentionReport> RemoveOldStudiesAsync(CancellationToken cancellationToken)
    {
        var rule = new RetentionRule(keepDays, Cutoff: time.GetUtcNow().AddDays(-keepDays));
        long latestCursor = await archive.Instances.LatestCursorAsync(cancellationToken);
        long removed = 0;
        long held = 0;
        await foreach (StoredStudy[] batch in archive.FindOldStudiesAsync(rule.Cutoff, cancellationToken).Chunk(StudiesAtOnce))
        {
            List<StoredStudy> delivered = await WithoutJobsAsync(batch, cancellationToken);
            held += batch.Length - delivered.Count;
            if (delivered.Count > 0)
            {
                removed += await RemoveAsync(delivered, latestCursor, rule, cancellationToken);
            }
        }

        archive.ForgetRepeatsBefore(rule.Cutoff);
        return new RetentionReport(removed, held);
    }

    [LoggerMessage(EventId = 5111, Level = LogLevel.Information, Message =
        "Removed the studies that are older than --keep-days {Days}. Studies: {Studies}, instances: {Instances}, bytes: {Bytes}")]
    private static partial void LogRemoved(ILogger logger, int days, long studies, long instances, long bytes);

    [LoggerMessage(EventId = 5112, Level = LogLevel.Warning, Message =
        "Studies that are older than --keep-days {Days}, but stay for their undelivered jobs: {Studies}. See: minipacs list outbox")]
    private static partial void LogHeld(ILogger logger, int days, long studies);

    [LoggerMessage(EventId = 5113, Level = LogLevel.Error, Message = "Removing old studies failed, and is tried every minute: {Reason}")]
    private static partial void LogFailed(ILogger logger, string reason, Exception? error);

    /// <summary>False if old studies may be left.</summary>
    private async Task<bool> TryRoundAsync(CancellationToken cancellationToken)
    {
        try
        {
            RetentionReport report = await RemoveOldStudiesAsync(cancellationToken);
            if (report.Held > heldLastLogged)
            {
                LogHeld(logger, keepDays, report.Held);
            }

            heldLastLogged = report.Held;
            failureLastLogged = null;
            return report.Held == 0;
        }
        catch (Exception e)
        {
            if (!cancellationToken.IsCancellationRequested && e.Message != failureLastLogged)
            {
                bool explainsItself = e is ArchiveException || FileFailure.Is(e);
                LogFailed(logger, e.Message, explainsItself ? null : e);
                failureLastLogged = e.Message;
            }

            return false;
        }
    }

    /// <summary>This only saves work. What keeps a study safe is that the deletion asks again in its own transaction.</summary>
    private async Task<List<StoredStudy>> WithoutJobsAsync(StoredStudy[] studies, CancellationToken cancellationToken)
    {
        var delivered = new List<StoredStudy>();
        foreach (StoredStudy study in studies)
        {
            if (!await archive.Outbox.HasUndeliveredAsync(study.StudyInstanceUid, cancellationToken))
            {
                delivered.Add(study);
            }
        }

        return delivered;
    }

    private async Task<long> RemoveAsync(
        List<StoredStudy> studies, long latestCursor, RetentionRule rule, CancellationToken cancellationToken)
    {
        DeletionResult result = await deletion.DeleteOldAsync(studies, latestCursor, rule, cancellationToken);
        if (result.Studies.Count > 0)
        {
            LogRemoved(logger, keepDays, result.Studies.Count, result.Totals.Instances, result.Totals.Bytes);
        }

        return result.Studies.Count;
    }
}
