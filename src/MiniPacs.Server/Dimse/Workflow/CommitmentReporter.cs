using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>
/// Gets one commitment report to the modality that asked: on a new association if its title is a configured peer, and on the
/// association that asked if it is not, or cannot be reached.
/// </summary>
internal sealed class CommitmentReporter(ServerContext server, Association asking, AcceptedContext askedIn)
{
    private static readonly int[] RetrySeconds = [1, 5, 15, 60, 300];

    public string CallingAe => asking.Request.CallingAe;

    /// <summary>Null once the modality has answered the report with success; otherwise why not.</summary>
    /// <param name="report">The event information.</param>
    /// <param name="stopping">Ends the retries.</param>
    /// <param name="givenUp">Ends an attempt.</param>
    public async Task<string?> DeliverAsync(DataSet report, CancellationToken stopping, CancellationToken givenUp)
    {
        DicomEndpoint? peer = server.FindPeer(CallingAe);
        for (int attempt = 0; ; attempt++)
        {
            DimseResponse? response = peer is null ? null : await TryNewAssociationAsync(peer, report, givenUp);
            if ((response ?? await TrySameAssociationAsync(report, givenUp)) is { } answer)
            {
                return answer.Status.IsFailure ? $"it answered with status {answer.Command.StatusText}." : null;
            }

            if (peer is null)
            {
                return $"its association ended first. "
                    + $"To report on a new one, add --peer {CallingAe}={(server.Tls is null ? "" : "tls://")}HOST:PORT.";
            }

            if (attempt == RetrySeconds.Length)
            {
                return $"{peer} could not be reached in {attempt + 1} attempts. Check its --peer setting.";
            }

            await Task.Delay(TimeSpan.FromSeconds(RetrySeconds[attempt]), server.Time, stopping);
        }
    }

    private static Task<DimseResponse> SendAsync(
        Association association, AcceptedContext context, DataSet report, CancellationToken cancellationToken)
    {
        var command = new DimseCommand(DimseField.NEventReportRequest)
        {
            SopClassUid = Uids.StorageCommitmentPushModel,
            SopInstanceUid = Uids.StorageCommitmentPushModelInstance,
            EventTypeId = (ushort)(report.Contains(Tags.FailedSOPSequence) ? 2 : 1),
        };
        return association.RequestAsync(context, command, context.Encode(report), cancellationToken);
    }

    private async Task<DimseResponse?> TrySameAssociationAsync(DataSet report, CancellationToken cancellationToken)
    {
        try
        {
            return asking.IsOpen ? await SendAsync(asking, askedIn, report, cancellationToken) : null;
        }
        catch (DicomNetworkException)
        {
            return null;
        }
    }

    private async Task<DimseResponse?> TryNewAssociationAsync(DicomEndpoint peer, DataSet report, CancellationToken cancellationToken)
    {
        // The modality knows us by the title that it called, and the roles are the reverse of the default (PS3.4 J.3.3).
        string ourTitle = asking.Request.CalledAe is { Length: > 0 } called ? called : server.Options.AeTitle;
        ProposedContext proposal = new(1, Uids.StorageCommitmentPushModel, [Uids.ExplicitVRLittleEndian, Uids.ImplicitVRLittleEndian]);
        var request = new AssociateRequest(ourTitle, CallingAe, [proposal])
        {
            User = new UserInformation { Roles = [new RoleSelection(Uids.StorageCommitmentPushModel, Scu: false, Scp: true)] },
        };
        Association? association = null;
        DimseResponse? response = null;
        try
        {
            association = await DicomClient.ConnectAsync(peer, request, server.Association, null, cancellationToken);
            response = await SendAsync(association, association.RequireContext(Uids.StorageCommitmentPushModel), report, cancellationToken);
            await association.ReleaseAsync(cancellationToken);
        }
        catch (Exception e) when (e is DicomNetworkException or TlsFailureException)
        {
            if (association is null)
            {
                server.Journal.OutgoingFailed(peer, ourTitle, CallingAe, e);
            }
            else
            {
                await association.AbortAsync(e.Message);
            }
        }
        finally
        {
            if (association is not null)
            {
                await association.DisposeAsync();
                server.Journal.Outgoing(association.Record);
            }
        }

        return response;
    }
}
