using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Gets a commitment report to the modality that asked: on a new association if its title is a known peer, and on the
/// association that asked if it is not, or cannot be reached.
/// </summary>
internal sealed class CommitmentReporter(PeerDirectory peers, LocalNode local, ConnectionJournal journal)
{
    // The event types of PS3.4 J.3.3.
    private const ushort AllCommitted = 1;
    private const ushort FailuresExist = 2;

    private static readonly int[] RetrySeconds = [1, 5, 15, 60, 300];

    /// <summary>Null once the modality has answered the report with success; otherwise why not.</summary>
    /// <param name="transaction">The request that is answered.</param>
    /// <param name="report">The event information.</param>
    /// <param name="stopRetriesToken">Ends the wait for the next attempt.</param>
    /// <param name="abortToken">Ends an attempt.</param>
    public async Task<string?> DeliverAsync(
        CommitmentTransaction transaction, DataSet report, CancellationToken stopRetriesToken, CancellationToken abortToken)
    {
        DicomEndpoint? peer = peers.Find(transaction.CallingAe);
        for (int retries = 0; ; retries++)
        {
            DimseResponse? response = null;
            if (peer is not null)
            {
                response = await TryNewAssociationAsync(transaction, peer, report, abortToken);
            }

            response ??= await TrySameAssociationAsync(transaction, report, abortToken);
            if (response is { } answer)
            {
                return answer.Status.IsFailure ? $"it answered with status {answer.Command.StatusText}." : null;
            }

            if (peer is null)
            {
                string scheme = local.UsesTls ? "tls://" : "";
                return $"its association ended first. To report on a new one, add --peer {transaction.CallingAe}={scheme}HOST:PORT.";
            }

            if (retries == RetrySeconds.Length)
            {
                return $"{peer} could not be reached in {retries + 1} attempts. Check its --peer setting.";
            }

            await Task.Delay(TimeSpan.FromSeconds(RetrySeconds[retries]), local.Association.Time, stopRetriesToken);
        }
    }

    private static Task<DimseResponse> SendAsync(
        Association association, AcceptedContext context, DataSet report, CancellationToken cancellationToken)
    {
        var command = new DimseCommand(DimseField.NEventReportRequest)
        {
            SopClassUid = Uids.StorageCommitmentPushModel,
            SopInstanceUid = Uids.StorageCommitmentPushModelInstance,
            EventTypeId = report.Contains(Tags.FailedSOPSequence) ? FailuresExist : AllCommitted,
        };
        return association.RequestAsync(context, command, context.Encode(report), cancellationToken);
    }

    /// <summary>Null if the association has ended.</summary>
    private static async Task<DimseResponse?> TrySameAssociationAsync(
        CommitmentTransaction transaction, DataSet report, CancellationToken cancellationToken)
    {
        if (!transaction.Association.IsOpen)
        {
            return null;
        }

        try
        {
            return await SendAsync(transaction.Association, transaction.Context, report, cancellationToken);
        }
        catch (DicomNetworkException)
        {
            return null;
        }
    }

    /// <summary>Null if the modality could not be reached, or did not answer. The journal then says why.</summary>
    private async Task<DimseResponse?> TryNewAssociationAsync(
        CommitmentTransaction transaction, DicomEndpoint peer, DataSet report, CancellationToken cancellationToken)
    {
        AssociateRequest request = RequestFor(transaction);
        Association association;
        try
        {
            association = await DicomClient.ConnectAsync(peer, request, local.Association, handler: null, cancellationToken);
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            journal.OutgoingFailed(peer, request.CallingAe, request.CalledAe, e);
            return null;
        }

        // A report that was answered counts as delivered, even if the release then fails.
        DimseResponse? response = null;
        try
        {
            response = await SendAsync(association, association.RequireContext(Uids.StorageCommitmentPushModel), report, cancellationToken);
            await association.ReleaseAsync(cancellationToken);
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            await association.AbortAsync(e.Message);
        }
        finally
        {
            await association.DisposeAsync();
            journal.Outgoing(association.Record);
        }

        return response;
    }

    // The modality knows us by the title that it called, and the roles are the reverse of the default (PS3.4 J.3.3).
    private AssociateRequest RequestFor(CommitmentTransaction transaction)
    {
        string called = transaction.Association.Request.CalledAe;
        string ownTitle = called.Length > 0 ? called : local.AeTitle;
        string[] syntaxes = [Uids.ExplicitVRLittleEndian, Uids.ImplicitVRLittleEndian];
        var proposal = new ProposedContext(Id: 1, Uids.StorageCommitmentPushModel, syntaxes);
        return new AssociateRequest(ownTitle, transaction.CallingAe, [proposal])
        {
            User = new UserInformation { Roles = [new RoleSelection(Uids.StorageCommitmentPushModel, Scu: false, Scp: true)] },
        };
    }
}
