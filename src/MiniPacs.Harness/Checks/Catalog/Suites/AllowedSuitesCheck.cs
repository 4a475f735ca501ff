namespace MiniPacs.Harness.Checks;

/// <summary>A suite outside a profile's own list is a failure. Under a profile without a list, a discouraged one is a warning.</summary>
internal sealed class AllowedSuitesCheck() : SurveyCheck("cipher.allowed", "Has no suite that the profile excludes or discourages")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Optional is null ? rules.Cite("4.1") : rules.Profile.Clause;

    protected override Finding Judge(Survey survey, ProfileRules rules, TestedPeer peer)
    {
        string Remedy(IEnumerable<string> suites) => $"Disable {suites.InBothSpellings()} on the {peer.Name}.";
        if (rules.Optional is { } optional)
        {
            string[] outside = [.. survey.Suites.Except(rules.Required).Except(optional)];
            return outside.Length > 0
                ? Finding.Fail($"{peer.AcceptsOrOffers} suites outside the profile's list: {outside.Listed()}.", Remedy(outside))
                : PassIfWhole(survey, "Each of its suites is on the profile's list.");
        }

        if (rules.Basis == Bcp195.None)
        {
            return rules.NoRule;
        }

        // Forbidden suites have checks of their own.
        IEnumerable<string> permitted = survey.Suites.Where(suite => SuiteNames.Find(suite) is not null && !SuiteNames.IsForbidden(suite));
        string[] discouraged = [.. permitted.Where(suite => Objection(suite, rules) is not null)];
        IEnumerable<string> byObjection = discouraged.GroupBy(suite => Objection(suite, rules), (why, same) => $"{same.Listed()} ({why})");
        return discouraged.Length > 0
            ? Finding.Warn($"{peer.AcceptsOrOffers} discouraged suites: {string.Join("; ", byObjection)}.", Remedy(discouraged))
            : PassIfWhole(survey, $"{peer.AcceptsOrOffers} no discouraged suite.");
    }

    private static string? Objection(string suite, ProfileRules rules) => suite switch
    {
        _ when SuiteNames.HasSmallBlocks(suite) => "64-bit blocks",
        _ when !SuiteNames.IsForwardSecret(suite) => "no forward secrecy",
        _ when rules.IsCurrent && SuiteNames.IsDhe(suite) => "finite-field Diffie-Hellman",
        _ when rules.IsCurrent && SuiteNames.IsCbc(suite) => "CBC, which is safe only with encrypt-then-MAC",
        _ => null,
    };
}
