using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Gets a commitment report to the modality that asked: on a new association if its title is a known peer, and on the association
/// that asked if it is not, or cannot be reached. A known peer's report is a job, which the outbox tries again until it is answered.
/// </summary>
internal sealed class CommitmentReporter(PacsNode pacs, LocalNode local, ConnectionJournal journal, ILogger logger) : IJobSender
{
    // The event types of PS3.4 J.3.3.
    private const ushort AllCommitted = 1;
    private const ushort FailuresExist = 2;

    private static readonly DimseStatus ClassInstanceConflict = new(0x0119);
    private static readonly DimseStatus DuplicateTransaction = new(0x0131);

    // Each report has an association of its own, under the title that its modality called.
    public int BatchSize => 1;

    /// <summary>The first attempt, which follows the response to the request.</summary>
    /// <param name="request">What is answered.</param>
    /// <param name="asking">The N-ACTION. Its association may have ended since.</param>
    /// <param name="claim">The report's job. Null if the modality is no known peer.</param>
    /// <param name="cancellationToken">Ends the attempt.</param>
    public async Task ReportAsync(CommitmentRequest request, DimseRequest asking, OutboxClaim? claim, CancellationToken cancellationToken)
    {
        DataSet report = await BuildAsync(request, cancellationToken);
        Attempt attempt = default;
        if (pacs.Peers.Find(request.CallingAe) is { } peer)
        {
            attempt = await TryNewAssociationAsync(request, peer, report, cancellationToken);
        }

        Answer? answer = attempt.Answer ?? await TrySameAssociationAsync(asking, report, cancellationToken);
        if (answer is not null)
        {
            Settle(request, answer, claim);
        }
        else if (claim is null)
        {
            string scheme = local.UsesTls ? "tls://" : "";
            string reason = $"its association ended first. To report on a new one, add --peer {request.CallingAe}={scheme}HOST:PORT.";
            logger.ReportLost(request.CallingAe, request.Uid, reason);
        }
        else if (attempt.Outage is { } outage)
        {
            claim.Postpone(claim.Jobs[0], outage.Failure);
        }
    }

    /// <summary>A later attempt, by the outbox.</summary>
    public async Task<Outage?> SendAsync(OutboxClaim claim, DicomEndpoint peer, string calledAe, StopTokens stop)
    {
        var request = CommitmentRequest.FromJson(claim.Jobs[0].Request!);
        Attempt attempt = await TryNewAssociationAsync(request, peer, report: null, stop.AbortToken);
        if (attempt.Answer is { } answer)
        {
            Settle(request, answer, claim);
        }
        else if (attempt.Outage is { IsLasting: false } outage)
        {
            // The modality's other reports get their turn first.
            claim.Postpone(claim.Jobs[0], outage.Failure);
        }

        return attempt.Outage;
    }

    /// <summary>Success, or the Failure Reason of PS3.3 C.14.1.1.</summary>
    private static DimseStatus StatusOf(CommitmentVerdict verdict) => verdict switch
    {
        CommitmentVerdict.Committed => DimseStatus.Success,
        CommitmentVerdict.NoSuchInstance => DimseStatus.NoSuchInstance,
        CommitmentVerdict.ClassNotSupported => DimseStatus.SopClassNotSupported,
        CommitmentVerdict.ClassConflict => ClassInstanceConflict,
        _ => DimseStatus.ProcessingFailure,
    };

    private static async Task<Answer> SendReportAsync(
        Association association, AcceptedContext context, DataSet report, CancellationToken cancellationToken)
    {
        var command = new DimseCommand(DimseField.NEventReportRequest)
        {
            SopClassUid = Uids.StorageCommitmentPushModel,
            SopInstanceUid = Uids.StorageCommitmentPushModelInstance,
            EventTypeId = report.Contains(Tags.FailedSOPSequence) ? FailuresExist : AllCommitted,
        };
        DimseResponse response = await association.RequestAsync(context, command, context.Encode(report), cancellationToken);
        return new Answer(response.Command, Committed: report.GetItems(Tags.ReferencedSOPSequence).Count);
    }

    /// <summary>Null if the association has ended.</summary>
    private static async Task<Answer?> TrySameAssociationAsync(DimseRequest asking, DataSet report, CancellationToken cancellationToken)
    {
        if (!asking.Association.IsOpen)
        {
            return null;
        }

        try
        {
            return await SendReportAsync(asking.Association, asking.Context, report, cancellationToken);
        }
        catch (DicomNetworkException)
        {
            return null;
        }
    }

    // The roles are the reverse of the default (PS3.4 J.3.3).
    private static AssociateRequest ProposalFor(CommitmentRequest request)
    {
        string[] syntaxes = [Uids.ExplicitVRLittleEndian, Uids.ImplicitVRLittleEndian];
        var context = new ProposedContext(Id: 1, Uids.StorageCommitmentPushModel, syntaxes);
        return new AssociateRequest(request.OwnTitle, request.CallingAe, [context])
        {
            User = new UserInformation { Roles = [new RoleSelection(Uids.StorageCommitmentPushModel, Scu: false, Scp: true)] },
        };
    }

    private void Settle(CommitmentRequest request, Answer answer, OutboxClaim? claim)
    {
        DimseStatus status = answer.Response.Status;
        if (!status.IsFailure)
        {
            logger.Committed(request.CallingAe, answer.Committed, request.Instances.Length, request.Uid);
            claim?.Delivered(claim.Jobs[0]);
            return;
        }

        logger.ReportLost(request.CallingAe, request.Uid, $"it answered with status {answer.Response.StatusText}.");
        string message = $"The peer refused the report with status {answer.Response.StatusText}";
        if (status.IsLackOfResources)
        {
            claim?.Postpone(claim.Jobs[0], new JobFailure(JobCause.OutOfResources, message));
        }
        else
        {
            claim?.Park(claim.Jobs[0], new JobFailure(JobCause.Refused, message));
        }
    }

    /// <summary>Without a report, it makes one once the modality has accepted, so that no file is read during an outage.</summary>
    private async Task<Attempt> TryNewAssociationAsync(
        CommitmentRequest request, DicomEndpoint peer, DataSet? report, CancellationToken cancellationToken)
    {
        Association association;
        try
        {
            association = await DicomClient.ConnectAsync(peer, ProposalFor(request), local.Association, handler: null, cancellationToken);
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            journal.OutgoingFailed(peer, request.OwnTitle, request.CallingAe, e);
            return new Attempt(Answer: null, Outage.Of(e));
        }

        Answer? answer = null;
        try
        {
            AcceptedContext context = association.RequireContext(Uids.StorageCommitmentPushModel);
            report ??= await BuildAsync(request, cancellationToken);
            answer = await SendReportAsync(association, context, report, cancellationToken);
            await association.ReleaseAsync(cancellationToken);
            return new Attempt(answer, Outage: null);
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            await association.AbortAsync(e.Message);

            // A report that was answered counts as delivered, even if the release then fails.
            return new Attempt(answer, answer is null ? OutageOf(association, e) : null);
        }
        finally
        {
            await association.DisposeAsync();
            journal.Outgoing(association.Record);
        }
    }

    private static Outage OutageOf(Association association, Exception error) => association.Contexts.Count == 0
        ? new Outage(new JobFailure(JobCause.NotAccepted, error.Message), IsLasting: true)
        : Outage.Of(error);

    private async Task<DataSet> BuildAsync(CommitmentRequest request, CancellationToken cancellationToken)
    {
        var committed = new List<DataSet>();
        var failed = new List<DataSet>();
        foreach (SopReference instance in request.Instances)
        {
            DimseStatus status = DuplicateTransaction;
            if (!request.UidIsInUse)
            {
                status = StatusOf(await pacs.Commitment.DecideAsync(instance, cancellationToken));
            }

            DataSet item = new DataSet()
                .Set(Tags.ReferencedSOPClassUID, instance.SopClassUid)
                .Set(Tags.ReferencedSOPInstanceUID, instance.SopInstanceUid);
            if (status.IsSuccess)
            {
                committed.Add(item);
            }
            else
            {
                failed.Add(item.Set(Tags.FailureReason, status.Code));
            }
        }

        DataSet report = new DataSet().Set(Tags.TransactionUID, request.Uid);
        if (committed.Count > 0)
        {
            report.Set(Tags.RetrieveAETitle, request.RetrieveTitle);
            report.SetItems(Tags.ReferencedSOPSequence, committed);
        }

        if (failed.Count > 0)
        {
            report.SetItems(Tags.FailedSOPSequence, failed);
        }

        return report;
    }

    /// <summary>The modality's response to a report, and the number of instances that the report committed to.</summary>
    private sealed record Answer(DimseCommand Response, int Committed);

    /// <summary>It has an answer, or the reason why there is none.</summary>
    private readonly record struct Attempt(Answer? Answer, Outage? Outage);
}
