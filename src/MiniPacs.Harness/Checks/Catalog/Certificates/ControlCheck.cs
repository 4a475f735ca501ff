using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Presents a certificate without any defect. A refusal of the defective ones means something only if this one is taken.</summary>
internal sealed class ControlCheck() : TrialCheck(Name, "Accepts a good certificate (the control)")
{
    public const string Name = "cert.valid";
    public const string HowToEnable =
        "Name the folder of the CA that the peer trusts with --ca, or give a certificate that it accepts with --cert and --key.";

    /// <summary>What to do about a refused control. The certificate is blamed only if the peer's alert blames it.</summary>
    public static string Remedy(TestedPeer peer, Attempt refusal) => (peer.Role, refusal.BlamesCertificate) switch
    {
        (CertificateRole.Server, true) =>
            "Have the server trust the CA of --ca, or name the one that it does trust. If it admits only listed names, add --subject.",
        (CertificateRole.Client, true) =>
            "Have the client trust the CA of --ca, and give the name by which it calls this machine with --san.",
        (CertificateRole.Server, false) =>
            "See the server's log, as it gave no reason. It may be a proxy whose DICOM server is down, or want another certificate " +
            "(--ca, --cert, --subject).",
        _ => "See the client's log, as it gave no reason. It may have given this destination up, or want another certificate " +
            "(--ca, --cert, --san).",
    };

    internal override string ClauseUnder(ProfileRules rules) => Clauses.NodeAuthentication;

    protected override Finding? Obstacle(TestedPeer peer)
    {
        if (base.Obstacle(peer) is { } obstacle)
        {
            return obstacle;
        }

        return peer.HasControl ? null : Finding.Skip("We have no certificate to present.", HowToEnable);
    }

    protected override async Task<TrialFacts> TryAsync(TestedPeer peer)
    {
        var trials = new List<Trial>();
        foreach (string version in await peer.TrialVersionsAsync())
        {
            Attempt attempt = await peer.PresentGoodAsync(version, peer.Certificates.Good!);
            trials.Add(new Trial(version, attempt, Control: null));
        }

        return new TrialFacts(trials);
    }

    protected override Finding JudgeTrials(IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer)
    {
        string evidence = Trial.Describe(trials);
        Attempt[] refusals = [.. trials.Select(trial => trial.Attempt).Where(attempt => attempt.Outcome == Outcome.Refused)];
        if (Array.Find(refusals, refusal => refusal.BlamesCertificate) is { } named)
        {
            return Finding.Fail(evidence, Remedy(peer, named));
        }

        if (refusals.Any(refusal => refusal.ConfirmedBy is { ReachesDicom: true }))
        {
            return Finding.Fail(
                evidence, $"See the {peer.Name}'s log: it takes this certificate under one version, and not under another.");
        }

        if (refusals is [var unexplained, ..])
        {
            return Finding.Inconclusive($"{evidence} Nothing shows that the certificate was the reason.", Remedy(peer, unexplained));
        }

        return trials.All(trial => trial.Attempt.ReachedDicom) ? Finding.Pass(evidence) : Finding.Inconclusive(evidence);
    }
}
