namespace MiniPacs.Harness.Checks;

/// <summary>RFC 6125 still lets a client fall back on the common name, and no DICOM profile forbids it, so that is a warning.</summary>
internal sealed class CommonNameCheck() : HostNameCheck(
    "cert.common-name",
    "a certificate with the host name only in its CN",
    Clauses.HostName,
    "take host names from the subject alternative names alone")
{
    protected override CertificatePair Make(TestedPeer peer) => peer.Certificates.WithCommonNameOnly(((ClientPeer)peer).CalledName, What);

    protected override Finding WhenAccepted(Finding failure, IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer) =>
        failure with { Verdict = Verdict.Warn };
}
