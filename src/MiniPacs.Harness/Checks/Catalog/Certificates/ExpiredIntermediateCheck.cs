namespace MiniPacs.Harness.Checks;

/// <summary>Presents a certificate that is valid itself, from an intermediate CA that has expired.</summary>
internal sealed class ExpiredIntermediateCheck() : PairCheck(
    "cert.expired-intermediate", "a certificate whose intermediate CA has expired", "RFC 5280 6.1.3", "check the dates of the whole chain")
{
    protected override CertificatePair Make(TestedPeer peer) => peer.Certificates.WithExpiredIntermediate(What);
}
