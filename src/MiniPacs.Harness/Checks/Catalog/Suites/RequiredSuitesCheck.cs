using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Looks for the suites that the profile names, or else for those that its text of BCP 195 recommends.</summary>
internal sealed class RequiredSuitesCheck() : SurveyCheck("cipher.required", "Has the suites that the profile requires")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Required.Count == 0 ? rules.Cite("4.2") : rules.Profile.Clause;

    protected override Finding Judge(Survey survey, ProfileRules rules, TestedPeer peer)
    {
        Finding finding = rules switch
        {
            { Required.Count: 0 } => Recommended(survey, rules, peer),
            { ServerHasAllClientHasOne: true } when peer.Role == CertificateRole.Client => OneForEachVersion(survey, rules),
            _ => All(survey, rules, peer),
        };

        // A suite that seems to be missing may be among those that could not be tested.
        if (finding.Verdict != Verdict.Pass && survey.Gap is { } gap)
        {
            return Finding.Inconclusive(gap);
        }

        return finding;
    }

    private static Finding Recommended(Survey survey, ProfileRules rules, TestedPeer peer)
    {
        string[] older = [.. survey.Suites.Where(suite => !SuiteNames.IsTls13(suite))];
        string remedy = $"Enable {rules.Recommended.Where(SuiteNames.IsEcdhe).InBothSpellings()} on the {peer.Name}.";
        int count = older.Intersect(rules.Recommended).Count();
        if (count > 0)
        {
            return Finding.Pass($"{peer.AcceptsOrOffers} {count} of the {rules.Recommended.Count} recommended TLS 1.2 suites.");
        }

        if (older.Length == 0)
        {
            return Finding.Skip("The recommended suites are for TLS 1.2, which it lacks.");
        }

        return older.Any(SuiteNames.IsForwardSecret)
            ? Finding.Warn($"{peer.AcceptsOrOffers} none of the recommended TLS 1.2 suites.", remedy)
            : Finding.Fail($"{peer.AcceptsOrOffers} no TLS 1.2 suite with forward secrecy.", remedy);
    }

    private static Finding OneForEachVersion(Survey survey, ProfileRules rules)
    {
        VersionFacts[] offered =
            [.. survey.Versions.Where(facts => facts is { IsSupported: true, Version: TlsVersions.Tls12 or TlsVersions.Tls13 })];
        if (offered.Length == 0)
        {
            return Finding.Fail("Offers neither TLS 1.2 nor TLS 1.3.", "Enable one of them on the client.");
        }

        return Finding.Worst(offered.Select(facts => OneForVersion(facts, rules)));
    }

    private static Finding OneForVersion(VersionFacts facts, ProfileRules rules)
    {
        string version = TlsVersions.Title(facts.Version);
        if (facts.Suites.Any(rules.Required.Contains))
        {
            return Finding.Pass($"Offers a required suite under {version}.");
        }

        Verdict verdict = facts.Suites.Any(rules.Optional!.Contains) ? Verdict.Warn : Verdict.Fail;
        string example = rules.Required.Where(suite => SuiteNames.Find(suite)!.WorksWith(facts.Version)).Take(1).InBothSpellings();
        return new Finding(
            verdict,
            $"Under {version} it offers no suite that every server must have.",
            $"Enable {example} or another of the profile's required suites on the client.");
    }

    private static Finding All(Survey survey, ProfileRules rules, TestedPeer peer)
    {
        string[] missing = [.. rules.Required.Except(survey.Suites)];
        if (missing.Length == 0)
        {
            return Finding.Pass($"{peer.AcceptsOrOffers} all {rules.Required.Count.Counted("required suite")}.");
        }

        // A server may well implement a suite for which it was given no certificate. From outside, that cannot be told.
        if (rules.ServerHasAllClientHasOne && KeyThatIsLacking(missing, survey) is { } key)
        {
            return Finding.Warn(
                $"Has all required suites but the {missing.Length} that need an {key.ToString().ToUpperInvariant()} certificate, " +
                "of which it showed none.",
                "Give the server both an RSA and an ECDSA certificate, and check again.");
        }

        return Finding.Fail($"Lacks {missing.Listed()}.", $"Enable {missing.InBothSpellings()} on the {peer.Name}.");
    }

    /// <summary>The kind of key that all these suites need, if the server has shown no certificate with such a key.</summary>
    private static KeyType? KeyThatIsLacking(string[] suites, Survey survey)
    {
        KeyType?[] needed = [.. suites.Select(suite => SuiteNames.Find(suite)!.ServerKey).Distinct()];
        if (needed.Length != 1 || survey.Chains.Any(chain => chain[0].KeyType == needed[0]))
        {
            return null;
        }

        return needed[0];
    }
}
