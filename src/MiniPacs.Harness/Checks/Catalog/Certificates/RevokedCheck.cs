using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// Presents the certificate that the CA's CRL lists. Accepting it is a failure only if the peer is known to hold that list.
/// </summary>
internal sealed class RevokedCheck()
    : DefectCheck(TrustCause.Revoked, "a revoked certificate", "RFC 5280 6.1.3, RFC 9325 7.5", "consult its CRL")
{
    protected override Finding? Obstacle(TestedPeer peer)
    {
        if (base.Obstacle(peer) is { } obstacle)
        {
            return obstacle;
        }

        if (peer.Options.Crl == PeerCrl.NotWritten)
        {
            return Finding.Skip(
                "The CA has no CRL that lists the test certificate.", $"Run 'minipacs ca crl' on its folder. {HowToEnable(peer)}");
        }

        return null;
    }

    /// <summary>A peer that refuses the certificate under one version has shown that it holds the list.</summary>
    protected override Finding WhenAccepted(Finding failure, IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer)
    {
        bool holdsList = peer.Options.Crl == PeerCrl.Installed || trials.Any(trial => trial.Attempt.ConfirmedBy is not null);
        return holdsList ? failure : Finding.Skip($"Accepted, so the {peer.Name} probably has no CRL.", HowToEnable(peer));
    }

    private static string HowToEnable(TestedPeer peer) => $"Install the CA's crl.pem on the {peer.Name}, and add --peer-has-crl.";
}
