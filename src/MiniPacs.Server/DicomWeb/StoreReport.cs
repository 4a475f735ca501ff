using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>How one part of a STOW-RS request fared. One that is not DICOM has no head.</summary>
internal sealed record StoredPart(FileHead? Head, IngestResult Result, long Bytes = 0);

/// <summary>Tells the client (PS3.18 10.5.3), the journal and the log what came of a STOW-RS request.</summary>
internal sealed class StoreReport(Exchange exchange)
{
    private const int MaxWarnings = 50;

    private static readonly TimeSpan RefreshInterval = TimeSpan.FromSeconds(1);

    private readonly Offer offer =
        exchange.Accept.Choose(new(MediaType.DicomJson), new("application/json"), new(MediaType.DicomXml), new("application/xml"));
    private readonly ServerContext context = exchange.Context;
    private readonly List<DataSet> stored = [];
    private readonly List<DataSet> failed = [];
    private readonly List<DataSet> otherFailures = [];
    private readonly HashSet<string> studies = [];
    private AssociationRecord entry =
        exchange.Http.JournalEntry(exchange.Context.Time.GetUtcNow()) with { Step = "transfer", Counts = new() { Requests = 1 } };
    private long recordedAt;

    public Guid Id => entry.Id;

    public void Begin() => Record();

    public void Add(StoredPart part)
    {
        (FileHead? head, IngestResult result, long bytes) = part;
        Array.ForEach([.. head?.Warnings ?? [], .. result.Warnings], Warn);
        DataSet item = head is null ? new() : new DataSet()
            .Set(Tags.ReferencedSOPClassUID, HttpProblem.Shorten(head.SopClassUid))
            .Set(Tags.ReferencedSOPInstanceUID, HttpProblem.Shorten(head.SopInstanceUid));
        JournalCounts counts = entry.Counts;
        if (result.Instance is { } instance)
        {
            stored.Add(item.Set(Tags.RetrieveURL, exchange.UrlOf(instance)));
            studies.Add(instance.StudyInstanceUid);
            context.Logger.Stored(instance.SopInstanceUid, entry.Peer, result.Outcome);
            counts = counts with
            {
                Stored = counts.Stored + 1,
                Duplicates = counts.Duplicates + (result.Outcome == IngestOutcome.Duplicate ? 1 : 0),
                Bytes = counts.Bytes + bytes,
            };
        }
        else
        {
            (head is null ? otherFailures : failed).Add(Failure(item, result.Status, result.Comment!));
            var status = new DimseStatus(result.Status);
            context.Logger.Refused(head?.SopInstanceUid ?? "a part", entry.Peer, status, result.Reason!);
            Warn($"Refused an object with status {status}: {result.Reason}");
            counts = counts with { Refused = counts.Refused + 1 };
        }

        entry = entry with { Counts = counts };
        if (context.Time.GetElapsedTime(recordedAt) >= RefreshInterval)
        {
            Record();
        }
    }

    public void End(HttpProblem? broken)
    {
        entry = broken is null
            ? entry with { Outcome = AssociationOutcome.Released, Step = "release" }
            : entry with
            {
                Outcome = AssociationOutcome.Aborted,
                Message = broken.Message,
                Cause = broken.Status == StatusCodes.Status408RequestTimeout ? Tls.Causes.Timeout : null,
            };
        entry = entry with { EndedAt = context.Time.GetUtcNow() };
        Record();
        foreach (string warning in entry.Warnings.Where(
            warning => !warning.StartsWith("Refused an object", StringComparison.Ordinal)))
        {
            context.Logger.Tolerated(entry.Peer, warning);
        }

        (LogLevel level, string ending) = broken is null ? (LogLevel.Information, "") : (LogLevel.Warning, ". " + broken.Message);
        context.Logger.StoreEnded(level, entry.Peer, entry.Counts.Stored, entry.Counts.Refused, ending);
    }

    /// <summary>
    /// A request that broke off after some instances were stored is answered with those, so that the client knows of them.
    /// </summary>
    public Task WriteAsync(HttpProblem? broken)
    {
        if (broken is not null)
        {
            exchange.Warn(stored.Count > 0 ? broken.Message : throw broken);
            otherFailures.Add(Failure(new DataSet(), IngestStatus.CannotUnderstand, "The rest of the request could not be read"));
        }

        DataSet answer = new DataSet().Set(Tags.RetrieveURL, studies.Count == 1 ? exchange.UrlOf(studies.Single()) : null);
        (Tag Tag, List<DataSet> Items)[] sequences =
            [(Tags.FailedSOPSequence, failed), (Tags.ReferencedSOPSequence, stored), (Tags.OtherFailuresSequence, otherFailures)];
        foreach ((Tag tag, List<DataSet> items) in sequences.Where(sequence => sequence.Items.Count > 0))
        {
            answer.SetItems(tag, items);
        }

        HttpResponse response = exchange.Http.Response;
        response.StatusCode = stored.Count == 0 ? StatusCodes.Status409Conflict
            : failed.Count + otherFailures.Count > 0 ? StatusCodes.Status202Accepted
            : StatusCodes.Status200OK;
        response.ContentType = offer.Type;
        Action<Stream, DataSet, Func<string, Element, string?>?> write = offer.Type.EndsWith("xml", StringComparison.Ordinal)
            ? NativeXml.Write
            : DataSetList.WriteJson;
        write(exchange.Body, answer, null);
        return exchange.Body.CompleteAsync();
    }

    private static DataSet Failure(DataSet item, ushort status, string comment) =>
        item.Set(Tags.FailureReason, status).Set(Tags.ErrorComment, comment);

    private void Warn(string warning)
    {
        if (entry.Warnings.Count < MaxWarnings && !entry.Warnings.Contains(warning))
        {
            entry = entry with { Warnings = [.. entry.Warnings, warning] };
        }
    }

    private void Record()
    {
        recordedAt = context.Time.GetTimestamp();
        context.Archive.Journal.Record(entry);
    }
}
