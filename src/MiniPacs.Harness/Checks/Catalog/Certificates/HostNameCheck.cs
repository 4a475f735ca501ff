using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>A check of how a client compares the name that it called with the server's certificate.</summary>
internal abstract class HostNameCheck(string id, string what, string clause, string duty) : PairCheck(id, what, clause, duty)
{
    internal sealed override CertificateRole? OnlyFor => CertificateRole.Client;

    protected override Finding? Obstacle(TestedPeer peer) =>
        peer.Options.CheckName ? base.Obstacle(peer) : Finding.Skip("Turned off by --no-name-check.");
}
