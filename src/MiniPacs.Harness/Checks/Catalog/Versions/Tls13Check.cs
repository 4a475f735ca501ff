using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>Asks whether the peer has TLS 1.3, and whether a server chooses it when TLS 1.2 is on offer too.</summary>
internal sealed class Tls13Check() : Check<Tls13Check.Facts>("version.tls1.3", "Supports and prefers TLS 1.3")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.CiteCurrent("3.1.1");

    protected override async Task<Facts> ObserveAsync(TestedPeer peer)
    {
        VersionFacts facts = peer.Survey[TlsVersions.Tls13];
        peer.Run.Log.Cite(peer is ServerPeer ? facts.Connections : peer.Survey.Connections);
        if (peer is not ServerPeer server || facts.IsSupported != true)
        {
            return new Facts(facts, TlsVersions.Tls13);
        }

        // The older version's suites come first, so that the server's own preference is what shows.
        string[] suites = [.. peer.Survey[TlsVersions.Tls12].Suites, .. facts.Suites];
        TlsProbe offer = server.Offer(facts) with { Versions = [TlsVersions.Tls13, TlsVersions.Tls12], CipherSuites = suites };
        Attempt answer = await server.TryHelloAsync("a hello: TLS 1.3 and 1.2", offer);
        return new Facts(facts, answer.Tls?.Version);
    }

    protected override Finding Judge(Facts facts, ProfileRules rules, TestedPeer peer)
    {
        VersionFacts support = facts.Support;
        if (support.IsSupported is null)
        {
            return Finding.Inconclusive(support.Evidence);
        }

        if (support.IsSupported == true && facts.Chosen == TlsVersions.Tls13)
        {
            return Finding.Pass(support.Evidence);
        }

        if (!rules.IsCurrent)
        {
            return rules.NoRule;
        }

        if (support.IsSupported == false)
        {
            bool isRequired = rules.ServerHasAllClientHasOne && peer.Role == CertificateRole.Server;
            Verdict verdict = isRequired ? Verdict.Fail : Verdict.Warn;
            return new Finding(verdict, $"Lacks TLS 1.3. {support.Evidence}", $"Enable TLS 1.3 on the {peer.Name}.");
        }

        if (facts.Chosen is null)
        {
            return Finding.Inconclusive("Has TLS 1.3, but its choice between 1.3 and 1.2 could not be found.");
        }

        string chosen = TlsVersions.Title(facts.Chosen);
        return Finding.Fail($"Has TLS 1.3, but chose {chosen} when offered both.", "Have the server prefer TLS 1.3.");
    }

    /// <param name="Support">Whether the peer has the version.</param>
    /// <param name="Chosen">What it takes when it may have 1.2 as well.</param>
    internal sealed record Facts(VersionFacts Support, string? Chosen);
}
