using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A client must answer our request for a certificate with one, unless the site does not mean it to.</summary>
internal sealed class ChainSentCheck() : SurveyCheck("chain.sent", "Presents a certificate when asked")
{
    internal override CertificateRole? OnlyFor => CertificateRole.Client;

    internal override string ClauseUnder(ProfileRules rules) => Clauses.NodeAuthentication;

    protected override Finding Judge(Survey survey, ProfileRules rules, TestedPeer peer)
    {
        if (survey.Chains.Count > 0)
        {
            Certificate leaf = survey.Chains[0][0];
            return Finding.Pass($"Presents {leaf}, issued by '{leaf.Issuer}'.");
        }

        if (peer.Options.ClientAuth != ClientAuth.Require)
        {
            return Finding.Skip("It presented none, and by --client-auth it need not.");
        }

        if (peer is ClientPeer { First.ReachedDicom: true })
        {
            return Finding.Fail(
                "Presents no certificate.",
                "Give the client a certificate and its key; if it is meant to have none, say so with --client-auth optional.");
        }

        return Finding.Inconclusive("No handshake went as far as the client's certificate.");
    }
}
