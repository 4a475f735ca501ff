using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>dcmtk's <c>echoscu</c>.</summary>
internal static class Echoscu
{
    private static readonly string[] FirstSyntaxes = [Uids.ImplicitVRLittleEndian, Uids.ExplicitVRLittleEndian, Uids.ExplicitVRBigEndian];

    public static async Task<int> RunAsync(DcmtkArguments given, DcmtkLog log, TextWriter output)
    {
        if (CertificateFileChecks.TryRun(given, log, output) is { } exitCode)
        {
            return exitCode;
        }

        given.ExpectPeerAnd();
        AssociationOptions options = NetworkFlags.ReadOptions(given, log);
        AssociateRequest request = NetworkFlags.ReadRequest(given, ReadContexts(given));
        int repeat = given.Number("--repeat", 1) ?? 1;
        bool abort = given.Has("--abort");
        DicomEndpoint peer = NetworkFlags.ReadPeer(given, options, log);
        log.WarnOfUnused(given);

        await using Association association = await ClientAssociation.OpenAsync(peer, request, options, log);
        try
        {
            for (int i = 0; i < repeat; i++)
            {
                log.Info($"Sending Echo Request (MsgID {ClientAssociation.MessageId(i)})");
                DimseResponse response = await association.EchoAsync();
                log.Info($"Received Echo Response ({LogNames.OfEchoStatus(response.Status)})");
            }
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            log.Error($"Echo Failed: {e.Message}");
            ClientAssociation.LogAbort(e, log);

            // dcmtk counts a peer's abort as success, and scripts were written against that.
            return ClientAssociation.PeerAborted(e) ? DcmtkExitCode.Success : DcmtkExitCode.AssociationAborted;
        }

        return await ClientAssociation.CloseAsync(association, abort, log);
    }

    private static IReadOnlyList<ProposedContext> ReadContexts(DcmtkArguments given)
    {
        int syntaxCount = given.Number("--propose-ts", 1, TransferSyntax.All.Count) ?? 1;
        int contextCount = given.Number("--propose-pc", 1, AssociateRequest.MaxContexts) ?? 1;
        IReadOnlyList<string> syntaxes = [.. FirstSyntaxes.Union(TransferSyntax.All.Select(syntax => syntax.Uid)).Take(syntaxCount)];
        return [.. ProposedContext.Number(Enumerable.Repeat((Uids.Verification, syntaxes), contextCount))];
    }
}
