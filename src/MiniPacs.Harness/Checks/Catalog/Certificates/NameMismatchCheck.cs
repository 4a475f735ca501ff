using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Presents a certificate that is good, but for none of the names by which the client may call this machine.</summary>
internal sealed class NameMismatchCheck() : HostNameCheck(
    "cert.name-mismatch",
    "a certificate for another host",
    Clauses.HostName,
    "compare the host name with the certificate's; if it is meant not to, say so with --no-name-check")
{
    protected override CertificatePair Make(TestedPeer peer) => peer.Certificates.WithDefect(TrustCause.NameMismatch, What);
}
