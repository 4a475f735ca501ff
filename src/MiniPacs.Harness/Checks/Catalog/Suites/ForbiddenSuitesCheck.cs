namespace MiniPacs.Harness.Checks;

/// <summary>Looks for one kind of suite that no peer should have.</summary>
/// <param name="id">The check's name.</param>
/// <param name="kind">Such as "suite without encryption".</param>
/// <param name="isOfKind">Whether a suite is one.</param>
/// <param name="offerToClient">Plays a server that has only such suites; null if MiniPacs implements none of them.</param>
internal sealed class ForbiddenSuitesCheck(
    string id, string kind, Func<string, bool> isOfKind, Func<ClientPeer, Task<Attempt>>? offerToClient = null)
    : Check<Attempt?>(id, $"Has no {kind}")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("4.1");

    internal override bool RestsOnSurvey => true;

    /// <summary>A client whose first hello is clean may still offer such suites on a second try.</summary>
    protected override async Task<Attempt?> ObserveAsync(TestedPeer peer)
    {
        if (peer is ClientPeer client && offerToClient is not null)
        {
            return await offerToClient(client);
        }

        return null;
    }

    protected override Finding Judge(Attempt? offered, ProfileRules rules, TestedPeer peer)
    {
        string[] used = offered is { ReachedDicom: true, Tls.CipherSuite: { } suite } ? [suite] : [];
        string[] found = [.. peer.Survey.Suites.Where(isOfKind).Union(used)];
        if (found.Length > 0)
        {
            string proof = used.Length > 0 ? $" It spoke DICOM over {used[0]}." : "";
            return new Finding(
                rules.ByBcp195,
                $"{peer.AcceptsOrOffers} {found.Listed()}.{proof}",
                $"Disable every {kind} on the {peer.Name}: {found.InBothSpellings()}.");
        }

        return offered is { Outcome: Outcome.Untested }
            ? Finding.Inconclusive(offered.Detail.Sentence())
            : PassIfWhole(peer.Survey, $"{peer.AcceptsOrOffers} none.");
    }
}
