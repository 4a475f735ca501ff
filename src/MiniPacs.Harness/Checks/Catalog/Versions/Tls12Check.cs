using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>BCP 195 requires TLS 1.2. Only the modified profile lets a client do with TLS 1.3 alone.</summary>
internal sealed class Tls12Check() : Check<VersionFacts>("version.tls1.2", "Supports TLS 1.2")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("3.1.1");

    protected override Task<VersionFacts> ObserveAsync(TestedPeer peer) => peer.VersionAsync(TlsVersions.Tls12);

    protected override Finding Judge(VersionFacts facts, ProfileRules rules, TestedPeer peer)
    {
        if (facts.IsSupported is null)
        {
            return Finding.Inconclusive(facts.Evidence);
        }

        if (facts.IsSupported == true)
        {
            return Finding.Pass(facts.Evidence);
        }

        if (rules.Basis == Bcp195.None)
        {
            return rules.NoRule;
        }

        bool isClientWithTls13 = peer.Role == CertificateRole.Client && peer.Survey[TlsVersions.Tls13].IsSupported == true;
        if (rules.ServerHasAllClientHasOne && isClientWithTls13)
        {
            return Finding.Skip($"Under {rules.Profile}, TLS 1.3 alone is enough for a client.");
        }

        return Finding.Fail(
            $"Lacks TLS 1.2. {facts.Evidence}", $"Enable TLS 1.2 on the {peer.Name}, with a suite that fits its certificate's key.");
    }
}
