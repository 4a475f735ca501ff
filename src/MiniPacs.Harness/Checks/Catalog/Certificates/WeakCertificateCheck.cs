using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Presents a certificate with a weak key or signature. The profile decides how serious it is to accept one.</summary>
internal sealed class WeakCertificateCheck(TrustCause defect, string what, string duty) : DefectCheck(defect, what, clause: "", duty)
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("4.5", "4.3");

    protected override Finding WhenAccepted(Finding failure, IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer) =>
        failure with { Verdict = rules.ByRfc9325 };
}
