using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What a certificate check saw, or else why it could not be set up.</summary>
internal sealed record TrialFacts(IReadOnlyList<Trial> Trials, Finding? Obstacle = null);

/// <summary>A check that shows the peer a certificate under each version.</summary>
internal abstract class TrialCheck(string id, string title) : Check<TrialFacts>(id, title)
{
    protected sealed override async Task<TrialFacts> ObserveAsync(TestedPeer peer)
    {
        if (Obstacle(peer) is { } obstacle)
        {
            return new TrialFacts([], obstacle);
        }

        return await TryAsync(peer);
    }

    protected sealed override Finding Judge(TrialFacts facts, ProfileRules rules, TestedPeer peer) =>
        facts.Obstacle ?? JudgeTrials(facts.Trials, rules, peer);

    /// <summary>The finding if the check cannot be made with this peer and these options; null if it can.</summary>
    protected virtual Finding? Obstacle(TestedPeer peer)
    {
        if (peer is ServerPeer && peer.Options.ClientAuth == ClientAuth.None)
        {
            return Finding.Skip("By --client-auth none, the server is not meant to verify its clients.");
        }

        return null;
    }

    protected abstract Task<TrialFacts> TryAsync(TestedPeer peer);

    protected abstract Finding JudgeTrials(IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer);

    /// <summary>Judges trials of something that the peer should refuse.</summary>
    /// <param name="trials">What the peer did.</param>
    /// <param name="peer">The peer.</param>
    /// <param name="accepted">The finding if it did not refuse, given the evidence.</param>
    protected static Finding ShouldRefuse(IReadOnlyList<Trial> trials, TestedPeer peer, Func<string, Finding> accepted)
    {
        string evidence = Trial.Describe(trials);
        if (trials.Any(trial => trial.WasAdmitted))
        {
            return accepted(evidence);
        }

        if (trials.FirstOrDefault(trial => trial.Control is { Outcome: Outcome.Refused }) is { } withRefusedControl)
        {
            bool wasTested = withRefusedControl.Attempt.Outcome != Outcome.Untested;
            string why = wasTested ? " That proves nothing, as a flawless certificate fared no better." : "";
            return Finding.Inconclusive(evidence + why, ControlCheck.Remedy(peer, withRefusedControl.Control!));
        }

        if (trials.Any(trial => trial.Attempt.Outcome == Outcome.Untested))
        {
            return Finding.Inconclusive(evidence);
        }

        if (trials.FirstOrDefault(trial => trial.Attempt.ConfirmedBy is null) is { } unconfirmed)
        {
            return unconfirmed.Control is { } control
                ? Finding.Inconclusive($"{evidence} That proves nothing, as a flawless certificate {control.Detail}.")
                : Finding.Inconclusive($"{evidence} That proves nothing without a good certificate to compare.", ControlCheck.HowToEnable);
        }

        if (trials.Any(trial => trial.Attempt.Outcome == Outcome.Rejected))
        {
            return Finding.Warn(evidence, "Have the server refuse in the handshake, before a stranger reaches its DICOM code.");
        }

        return Finding.Pass(evidence);
    }
}
