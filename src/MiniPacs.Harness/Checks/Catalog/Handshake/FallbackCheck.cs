using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// The signal protects clients that try again with an older version. No profile demands it, and between TLS 1.3 and 1.2 the server's
/// hello does the same job (RFC 8446 4.1.3).
/// </summary>
internal sealed class FallbackCheck() : Check<Finding>("handshake.fallback", "Refuses a hello that signals a needless fallback")
{
    internal override CertificateRole? OnlyFor => CertificateRole.Server;

    internal override string ClauseUnder(ProfileRules rules) => "RFC 7507 3";

    protected override async Task<Finding> ObserveAsync(TestedPeer peer)
    {
        var server = (ServerPeer)peer;
        VersionFacts[] versions = [.. peer.Survey.Versions.Where(facts => facts.IsSupported == true)];
        if (versions.Length < 2)
        {
            return SkipIfWhole(peer.Survey, "It has one version, and so none to fall back to.");
        }

        VersionFacts oldest = versions[^1];
        Attempt attempt = await server.TryBareHelloAsync(
            oldest,
            "TLS_FALLBACK_SCSV",
            hello => hello with { SignalsFallback = true },
            _ => new Attempt(Outcome.Accepted, "went on despite TLS_FALLBACK_SCSV"));
        string evidence = $"{TlsVersions.Title(oldest.Version)}: {attempt.Detail}.";
        return attempt.Outcome switch
        {
            Outcome.Untested => Finding.Inconclusive(evidence),
            Outcome.Refused => Finding.Pass(evidence),
            _ when oldest.Version != TlsVersions.Tls12 =>
                Finding.Warn(evidence, "Make TLS 1.2 the server's lowest version, or update its TLS library."),
            _ when peer.Survey.Gap is { } gap => Finding.Inconclusive($"{evidence} {gap}"),
            _ => Finding.Skip($"{evidence} With no version below that, the signal is not needed (RFC 9325 3.1.3)."),
        };
    }

    protected override Finding Judge(Finding facts, ProfileRules rules, TestedPeer peer) => facts;
}
