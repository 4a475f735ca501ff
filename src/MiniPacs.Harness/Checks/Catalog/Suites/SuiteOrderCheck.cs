namespace MiniPacs.Harness.Checks;

/// <summary>Asks whether a strong TLS 1.2 suite wins when weaker ones are on offer too.</summary>
internal sealed class SuiteOrderCheck() : Check<SuiteOrderCheck.Facts>("cipher.order", "Prefers strong suites to weaker ones")
{
    /// <summary>A server must prefer this one to weaker suites whenever it is proposed, whatever it has at the top of its list.</summary>
    private const string NamedByBcp195 = "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256";

    internal override bool RestsOnSurvey => true;

    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("4.2.1");

    protected override async Task<Facts> ObserveAsync(TestedPeer peer)
    {
        VersionFacts facts = peer.Survey[TlsVersions.Tls12];
        bool mustPreferNamed = peer is ServerPeer && facts.Suites.Contains(NamedByBcp195);
        string? strong = mustPreferNamed ? NamedByBcp195 : facts.Suites.FirstOrDefault(SuiteNames.IsStrong);
        string[] weaker = [.. facts.Suites.Where(suite => !SuiteNames.IsStrong(suite))];

        if (strong is null || weaker.Length == 0)
        {
            return new Facts(strong, HasWeaker: weaker.Length > 0, Choice: strong);
        }

        if (peer is not ServerPeer server)
        {
            string listedFirst = facts.Suites.First(suite => suite == strong || suite == weaker[0]);
            return new Facts(strong, HasWeaker: true, listedFirst);
        }

        // A server is asked outright: many heed the client's order among their strong suites, and still put those first.
        Attempt answer =
            await server.TryHelloAsync("a hello with the weaker suites first", server.Offer(facts.Version, [.. weaker, strong]));
        string? chosen = answer.Outcome == Outcome.Accepted ? answer.Tls!.CipherSuite : null;
        return new Facts(strong, HasWeaker: true, chosen);
    }

    protected override Finding Judge(Facts facts, ProfileRules rules, TestedPeer peer)
    {
        if (rules.Basis == Bcp195.None)
        {
            return rules.NoRule;
        }

        if (facts.Strong is not { } strong)
        {
            return SkipIfWhole(peer.Survey, "It has no strong TLS 1.2 suite to prefer.");
        }

        if (!facts.HasWeaker)
        {
            return PassIfWhole(peer.Survey, "Each of its TLS 1.2 suites has forward secrecy and authenticated encryption.");
        }

        if (facts.Choice is not { } choice)
        {
            return Finding.Inconclusive("The server's order of preference could not be found.");
        }

        if (choice == strong)
        {
            return PassIfWhole(peer.Survey, $"Prefers {strong} to each weaker suite.");
        }

        string rightOrder = $"{OpenSslNames.InBothSpellings(strong)} before {OpenSslNames.InBothSpellings(choice)}";
        if (peer is ClientPeer)
        {
            return Finding.Warn($"Prefers {choice} to {strong}.", $"Have the client put {rightOrder}.");
        }

        string evidence = peer.Survey[TlsVersions.Tls12].HasOwnOrder == false
            ? $"Follows the client's order, so it takes {choice} even when {strong} is on offer."
            : $"Prefers {choice} to {strong}.";
        return Finding.Fail(evidence, $"Have the server choose by its own order, and put {rightOrder}.");
    }

    /// <param name="Strong">The suite that should win.</param>
    /// <param name="HasWeaker">Whether any could beat it.</param>
    /// <param name="Choice">The one that does.</param>
    internal sealed record Facts(string? Strong, bool HasWeaker, string? Choice);
}
