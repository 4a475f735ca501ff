using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Presents a certificate with one of the defects that <see cref="DefectiveCertificates"/> can make.</summary>
internal class DefectCheck(TrustCause defect, string what, string clause, string duty)
    : PairCheck($"cert.{defect.Code()}", what, clause, duty)
{
    protected sealed override bool CanMake(TestedPeer peer) => peer.Certificates.CanMake(defect);

    protected sealed override CertificatePair Make(TestedPeer peer) => peer.Certificates.WithDefect(defect, What);
}
