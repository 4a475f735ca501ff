using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

internal sealed class NameMismatchCheck() : HostNameCheck(
    "cert.name-mismatch",
    "a certificate for another host",
    Clauses.HostName,
    "compare the host name with the certificate's; if it is meant not to, say so with --no-name-check")
{
    protected override CertificatePair Make(TestedPeer peer) => peer.Certificates.WithDefect(TrustCause.NameMismatch, What);
}
