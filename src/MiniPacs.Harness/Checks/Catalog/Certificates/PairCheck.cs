using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Presents a certificate that differs from its control by one defect.</summary>
/// <param name="id">The check's name.</param>
/// <param name="what">Such as "an expired certificate".</param>
/// <param name="clause">What makes it one.</param>
/// <param name="duty">What the peer must be made to do.</param>
internal abstract class PairCheck(string id, string what, string clause, string duty) : TrialCheck(id, $"Refuses {what}")
{
    protected string What => what;

    internal override string ClauseUnder(ProfileRules rules) => clause;

    protected override Finding? Obstacle(TestedPeer peer)
    {
        if (base.Obstacle(peer) is { } obstacle)
        {
            return obstacle;
        }

        return CanMake(peer) ? null : WithoutCa(peer);
    }

    protected virtual bool CanMake(TestedPeer peer) => peer.Options.Ca is not null;

    protected abstract CertificatePair Make(TestedPeer peer);

    protected sealed override async Task<TrialFacts> TryAsync(TestedPeer peer)
    {
        CertificatePair pair;
        try
        {
            pair = Make(peer);
        }
        catch (PkiException e)
        {
            return new TrialFacts([], Finding.Skip($"This certificate cannot be made. {e.Message}"));
        }

        var trials = new List<Trial>();
        var refusedControls = new List<Trial>();
        foreach (Trial trial in await peer.TryAsync(pair))
        {
            if (pair.ControlIsOptional && !trial.WasAdmitted && await TakesOnlyTheUsualAsync(peer, trial))
            {
                refusedControls.Add(trial with { Attempt = trial.Control! });
            }
            else
            {
                trials.Add(trial);
            }
        }

        if (trials.Count == 0)
        {
            string why = $"The {peer.Name} does not take {pair.Control!.What} either, so a refusal says nothing.";
            return new TrialFacts([], Finding.Skip($"{why} {Trial.Describe(refusedControls)}"));
        }

        return new TrialFacts(trials);
    }

    protected sealed override Finding JudgeTrials(IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer)
    {
        bool neverAsks = peer is ServerPeer && trials.All(trial => trial.Attempt.Tls is { ClientCertificateRequested: false });
        string remedy = neverAsks ? "Have the server require and verify client certificates." : $"Have the {peer.Name} {duty}.";
        return ShouldRefuse(trials, peer, evidence => WhenAccepted(Finding.Fail(evidence, remedy), trials, rules, peer));
    }

    /// <summary>What it means that the peer accepted the certificate.</summary>
    protected virtual Finding WhenAccepted(Finding failure, IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer) => failure;

    private static Finding WithoutCa(TestedPeer peer)
    {
        string why = $"This certificate must be signed by the CA that the {peer.Name} trusts.";
        return Finding.Skip(why, "Name that CA's folder, with its key, with --ca.") with { NeedsCa = true };
    }

    /// <summary>Whether the peer turned down this trial's unusual control, although it takes an ordinary certificate from the CA.</summary>
    private static async Task<bool> TakesOnlyTheUsualAsync(TestedPeer peer, Trial trial)
    {
        bool controlWasRefused = trial.Control is { Outcome: Outcome.Refused, ConfirmedBy.ReachesDicom: true };
        bool controlDoesNotFit = trial.Control is { KeyDoesNotFit: true };
        if (!controlWasRefused && !controlDoesNotFit)
        {
            return false;
        }

        Attempt usual = await peer.PresentGoodAsync(trial.Version, peer.Certificates.FromCa);
        return usual.ReachedDicom;
    }
}
