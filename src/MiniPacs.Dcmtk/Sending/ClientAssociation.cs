using MiniPacs.Client;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Dcmtk;

/// <summary>Opens and closes the association of storescu or echoscu, with dcmtk's log lines.</summary>
internal static class ClientAssociation
{
    /// <exception cref="DcmtkException">There is no association that could be used.</exception>
    public static async Task<Association> OpenAsync(DicomEndpoint peer, AssociateRequest request, AssociationOptions options, DcmtkLog log)
    {
        log.Negotiation(request);
        log.Info("Requesting Association");
        Association association = await ConnectAsync(peer, request, options, log);
        foreach (string warning in association.Record.Tls?.Warnings ?? [])
        {
            log.Warn(warning);
        }

        log.Negotiation(association.Accept);
        if (WhyUnusable(request, association) is { } problem)
        {
            await association.DisposeAsync();
            throw new DcmtkException(problem);
        }

        log.Info($"Association Accepted (Max Send PDV: {NetworkFlags.MaxSendPdv(association.MaxSendPduLength)})");
        return association;
    }

    /// <returns>The exit code, which tells whether the association ended as intended.</returns>
    public static async Task<int> CloseAsync(Association association, bool abort, DcmtkLog log)
    {
        try
        {
            if (abort)
            {
                log.Info("Aborting Association");
                await association.AbortAsync();
            }
            else
            {
                log.Info("Releasing Association");
                await association.ReleaseAsync();
            }

            return DcmtkExitCode.Success;
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            log.Error($"Association Release Failed: {e.Message}");
            return DcmtkExitCode.Failure;
        }
    }

    /// <summary>Whether the peer aborted or just left, which dcmtk does not tell apart.</summary>
    public static bool PeerAborted(Exception e) =>
        e is TlsFailureException or DicomNetworkException { Outcome: ConnectionOutcome.AbortedByPeer or ConnectionOutcome.Dropped };

    /// <summary>Logs which side ended the association after a request failed.</summary>
    public static void LogAbort(Exception e, DcmtkLog log) =>
        log.Info(PeerAborted(e) ? "Peer Aborted Association" : "Aborting Association");

    /// <summary>The message ID of the request that follows so many earlier ones. IDs start at 1, and have 16 bits.</summary>
    public static int MessageId(int earlierRequests) => (earlierRequests % ushort.MaxValue) + 1;

    private static async Task<Association> ConnectAsync(
        DicomEndpoint peer, AssociateRequest request, AssociationOptions options, DcmtkLog log)
    {
        try
        {
            return await DicomClient.ConnectAsync(peer, request, options);
        }
        catch (DicomNetworkException e) when (e.Reject is not null)
        {
            // The exception's message becomes the third of dcmtk's three lines.
            log.Fatal("Association Rejected:");
            log.Fatal($"Result: {LogNames.ResultOf(e.Reject)}, Source: {LogNames.SourceOf(e.Reject)}");
            throw new DcmtkException($"Reason: {LogNames.ReasonOf(e.Reject)}", e);
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            throw new DcmtkException($"Association Request Failed: {e.Message}", e);
        }
    }

    private static string? WhyUnusable(AssociateRequest request, Association association)
    {
        if (request.User.Identity is { ResponseRequested: true } && association.Accept.User.IdentityResponse is null)
        {
            return "User Identity Negotiation failed: Positive response requested but none received";
        }

        return association.Contexts.Count == 0 ? "No Acceptable Presentation Contexts" : null;
    }
}
