using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Tells the journal and the log what comes of a STOW-RS request, which counts as one association there.</summary>
internal sealed class StoreJournal(HttpContext http, ServerContext context)
{
    private const int MaxWarnings = 50;

    private static readonly TimeSpan RefreshInterval = TimeSpan.FromSeconds(1);

    /// <summary>The entry's warnings about what was tolerated. They are logged at the end, whereas a refusal is logged at once.</summary>
    private readonly List<string> tolerated = [];
    private readonly ILogger logger = context.HttpLogger;
    private AssociationRecord entry =
        http.JournalEntry(context.Time.GetUtcNow()) with { Step = "transfer", Counts = new JournalCounts { Requests = 1 } };

    private long recordedAt;

    public Guid AssociationId => entry.Id;

    public void Begin() => Record();

    public void Add(StoredPart part)
    {
        IEnumerable<string> warnings = [.. part.Head?.Warnings ?? [], .. part.Result.Warnings];
        foreach (string warning in warnings)
        {
            if (TryAddWarning(warning))
            {
                tolerated.Add(warning);
            }
        }

        if (part.Result.Instance is { } instance)
        {
            AddStored(part, instance);
        }
        else
        {
            AddRefused(part);
        }

        if (context.Time.GetElapsedTime(recordedAt) >= RefreshInterval)
        {
            Record();
        }
    }

    /// <param name="interruption">What broke the request off, if anything did.</param>
    public void End(HttpProblem? interruption)
    {
        if (interruption is null)
        {
            entry = entry with { Outcome = AssociationOutcome.Released, Step = "release" };
        }
        else
        {
            string? cause = interruption.Status == StatusCodes.Status408RequestTimeout ? Causes.Timeout : null;
            entry = entry with { Outcome = AssociationOutcome.Aborted, Message = interruption.Message, Cause = cause };
        }

        entry = entry with { EndedAt = context.Time.GetUtcNow() };
        Record();
        foreach (string warning in tolerated)
        {
            logger.Tolerated(entry.Peer, warning);
        }

        LogLevel level = interruption is null ? LogLevel.Information : LogLevel.Warning;
        string ending = interruption is null ? "" : ". " + interruption.Message;
        logger.StoreEnded(level, entry.Peer, entry.Counts.Stored, entry.Counts.Refused, ending);
    }

    private void AddStored(StoredPart part, StoredInstance instance)
    {
        logger.Stored(instance.SopInstanceUid, entry.Peer, part.Result.Outcome);
        JournalCounts counts = entry.Counts with { Stored = entry.Counts.Stored + 1, Bytes = entry.Counts.Bytes + part.Bytes };
        if (part.Result.Outcome == IngestOutcome.Duplicate)
        {
            counts = counts with { Duplicates = counts.Duplicates + 1 };
        }

        entry = entry with { Counts = counts };
    }

    private void AddRefused(StoredPart part)
    {
        var status = new DimseStatus(part.Result.Status);
        logger.Refused(part.Head?.SopInstanceUid ?? "a part", entry.Peer, status, part.Result.Reason!);
        TryAddWarning(JournalEntries.Refusal(status, part.Result.Reason));
        entry = entry with { Counts = entry.Counts with { Refused = entry.Counts.Refused + 1 } };
    }

    /// <returns>False if the entry has this warning already, or has no room for more.</returns>
    private bool TryAddWarning(string warning)
    {
        if (entry.Warnings.Count >= MaxWarnings || entry.Warnings.Contains(warning))
        {
            return false;
        }

        entry = entry with { Warnings = [.. entry.Warnings, warning] };
        return true;
    }

    private void Record()
    {
        recordedAt = context.Time.GetTimestamp();
        context.Archive.Journal.Record(entry);
    }
}
