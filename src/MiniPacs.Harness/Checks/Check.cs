using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Judges what a check has observed by the rules of one profile. It does not touch the network.</summary>
internal delegate Finding Judgement(ProfileRules rules);

/// <summary>One question about a peer.</summary>
/// <param name="id">The stable name, for selecting and waiving.</param>
/// <param name="title">What a good peer does.</param>
public abstract class Check(string id, string title)
{
    public string Id { get; } = id;

    public string Title { get; } = title;

    /// <summary>Where the current profiles demand it.</summary>
    public string Clause => ClauseUnder(ProfileRules.Default);

    /// <summary>The only side that the check applies to; null for both.</summary>
    internal virtual CertificateRole? OnlyFor => null;

    /// <summary>False if the check means something even when no handshake can be had.</summary>
    internal virtual bool NeedsTls => true;

    /// <summary>Whether the connections of the survey are evidence for the verdict, besides those that the check makes.</summary>
    internal virtual bool RestsOnSurvey => false;

    /// <summary>The part of an id before its first dot, such as "cert".</summary>
    internal static string GroupOf(string id) => id.Split('.')[0];

    internal abstract string ClauseUnder(ProfileRules rules);

    /// <summary>Observes the peer once. What was seen can then be judged under any profile.</summary>
    internal abstract Task<Judgement> RunAsync(TestedPeer peer);

    /// <summary>Finding nothing wrong is a pass only if the survey saw everything.</summary>
    private protected static Finding PassIfWhole(Survey survey, string evidence) =>
        survey.Gap is null ? Finding.Pass(evidence) : Finding.Inconclusive(survey.Gap);

    /// <summary>Finding nothing to judge is a reason to skip only if the survey saw everything.</summary>
    private protected static Finding SkipIfWhole(Survey survey, string why) =>
        survey.Gap is null ? Finding.Skip(why) : Finding.Inconclusive(survey.Gap);
}

/// <summary>A check in two steps: it gathers facts of its own type, then judges them without touching the network.</summary>
internal abstract class Check<TFacts>(string id, string title) : Check(id, title)
{
    internal sealed override async Task<Judgement> RunAsync(TestedPeer peer)
    {
        TFacts facts = await ObserveAsync(peer);
        return rules => Judge(facts, rules, peer);
    }

    protected abstract Task<TFacts> ObserveAsync(TestedPeer peer);

    protected abstract Finding Judge(TFacts facts, ProfileRules rules, TestedPeer peer);
}

/// <summary>A check for which the survey, as it stands at the end of the run, has all the facts.</summary>
internal abstract class SurveyCheck(string id, string title) : Check(id, title)
{
    internal sealed override bool RestsOnSurvey => true;

    internal sealed override Task<Judgement> RunAsync(TestedPeer peer) =>
        Task.FromResult<Judgement>(rules => Judge(peer.Survey, rules, peer));

    protected abstract Finding Judge(Survey survey, ProfileRules rules, TestedPeer peer);
}
