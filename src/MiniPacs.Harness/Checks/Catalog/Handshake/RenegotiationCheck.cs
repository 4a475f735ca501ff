using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>No profile forbids a server to renegotiate, and RFC 5746 only advises against doing it insecurely: both are warnings.</summary>
internal sealed class RenegotiationCheck(bool insecure) : OldHandshakeCheck(
    insecure ? "handshake.insecure-renegotiation" : "handshake.client-renegotiation",
    insecure ? "Does not renegotiate without RFC 5746" : "Does not let a client start a renegotiation")
{
    internal override CertificateRole? OnlyFor => CertificateRole.Server;

    internal override string ClauseUnder(ProfileRules rules) => insecure ? "RFC 5746 4.4" : "RFC 5746 5";

    protected override async Task<Judgement> TryAsync(TestedPeer peer, VersionFacts facts)
    {
        Finding finding = await TryAsync((ServerPeer)peer, facts.Version);
        return UnderEveryProfile(finding);
    }

    private async Task<Finding> TryAsync(ServerPeer server, string version)
    {
        Attempt usual = await server.PresentGoodAsync(version, server.Credentials);
        if (server.UsableOffer(version) is not { } offer)
        {
            return server.Obstacle(usual);
        }

        string hello = insecure ? "a second hello without RFC 5746" : "a second hello";
        Probe renegotiation =
            server.Probes.Renegotiation($"{hello}, {TlsVersions.Title(version)}", offer with { OmitsRenegotiationInfo = insecure });
        Control? control = await server.ControlAsync(version, server.Credentials);
        Attempt attempt = await server.Runner.RunAsync(renegotiation, control);

        // A server that lets us have no association may have ended the connection for that reason.
        if (!usual.ReachedDicom && attempt.Outcome != Outcome.Accepted)
        {
            return server.Obstacle(usual);
        }

        if (attempt.TimedOut)
        {
            return Finding.Skip($"The server neither agreed nor refused within {server.Options.Timeout.Seconds()}.");
        }

        string remedy = insecure
            ? "Turn legacy (insecure) renegotiation off on the server, or update its TLS library."
            : "Turn renegotiation off on the server. DICOM has no use for it, and each one costs the server a handshake.";
        return ShouldRefuse(version, attempt, Verdict.Warn, remedy);
    }
}
