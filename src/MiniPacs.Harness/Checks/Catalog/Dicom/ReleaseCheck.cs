using MiniPacs.Network;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>A server must confirm our release. A client must have ended its first association with one.</summary>
internal sealed class ReleaseCheck() : AssociationCheck("dicom.release", "Releases an association in good order", "PS3.8 7.2")
{
    internal override CertificateRole? OnlyFor => null;

    protected override async Task<Finding> ObserveAsync(TestedPeer peer)
    {
        if (peer is not ClientPeer client)
        {
            return await base.ObserveAsync(peer);
        }

        ClientConnection? first = client.Connections.FirstOrDefault(connection => connection.ReachedDicom);
        if (first?.Dicom is not { } association)
        {
            return Finding.Inconclusive("The client never asked for an association.");
        }

        // Ctrl-C also ends the client's command, which then has no chance to release its association.
        bool wasCutShort = client.Options.Stop.IsCancellationRequested && first.Number == client.Connections[^1].Number;
        client.Run.Log.Cite([first.Number]);
        return association.Outcome switch
        {
            ConnectionOutcome.Released => Finding.Pass("Ended with A-RELEASE-RQ."),
            _ when wasCutShort => Finding.Inconclusive("The run was ended during the client's association."),
            _ when first.AskedForMore =>
                Finding.Skip("The client asked for more than C-ECHO, and was turned down.", "Have it send C-ECHO."),
            ConnectionOutcome.AbortedByPeer or ConnectionOutcome.Dropped or ConnectionOutcome.ProtocolError =>
                Finding.Fail(association.Message!, "Have the client end an association with A-RELEASE-RQ."),
            _ => Finding.Inconclusive(association.Message!),
        };
    }

    protected override async Task<Finding> TryAsync(ServerPeer server, AssociationAccess access)
    {
        Attempt release = (await ReleaseObservation.OfAsync(server, access)).Release;
        return release.Outcome switch
        {
            Outcome.Accepted => Finding.Pass(release.Detail.Sentence()),
            Outcome.Refused => Finding.Fail(release.Detail.Sentence(), "Have the server confirm a release with A-RELEASE-RP."),
            _ => Finding.Inconclusive(release.Detail.Sentence()),
        };
    }
}
