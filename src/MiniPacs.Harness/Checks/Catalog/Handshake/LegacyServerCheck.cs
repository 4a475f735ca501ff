using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Plays a server without secure renegotiation, which a client should refuse.</summary>
internal sealed class LegacyServerCheck() : OldHandshakeCheck("handshake.legacy-server", "Refuses a server without RFC 5746")
{
    internal override CertificateRole? OnlyFor => CertificateRole.Client;

    internal override string ClauseUnder(ProfileRules rules) => rules.IsCurrent ? rules.Cite("3.5") : "RFC 5746 4.1";

    protected override async Task<Judgement> TryAsync(TestedPeer peer, VersionFacts facts)
    {
        Attempt attempt = await ((ClientPeer)peer).OmitRenegotiationInfoAsync(facts.Version);
        return rules => ShouldRefuse(facts.Version, attempt, rules.ByRfc9325, "Have the client insist on secure renegotiation (RFC 5746).");
    }
}
