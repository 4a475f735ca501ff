namespace MiniPacs.Tls;

/// <summary>Works out what a node offers, and what is wrong or risky about that.</summary>
internal static class OfferRules
{
    /// <summary>The profile's offer with explicit versions, suites and groups put in, and whatever is then of no use left out.</summary>
    public static TlsOffer Resolve(TlsSettings settings)
    {
        TlsOffer profile = settings.Profile.Offer;
        if (settings is { Versions.Count: 0, CipherSuites.Count: 0, Groups.Count: 0 })
        {
            return profile;
        }

        int[] versions = settings.Versions.Count == 0
            ? profile.VersionCodes
            : [.. settings.Versions.Select(TlsNames.ParseVersion).Distinct().OrderDescending()];
        int[] codes = settings.CipherSuites.Count == 0 ? profile.SuiteCodes : [.. settings.CipherSuites.Select(ParseSuite).Distinct()];
        TlsSuite[] suites = Array.ConvertAll(codes, code => new TlsSuite(code));
        int[] served = Array.FindAll(versions, version => suites.Any(suite => suite.WorksWith(version)));
        TlsSuite[] used = Array.FindAll(suites, suite => versions.Any(suite.WorksWith));
        if (settings.Versions.Count > 0 && served.Length < versions.Length)
        {
            string source = settings.CipherSuites.Count > 0 ? "given with --cipher" : $"of the profile {settings.Profile}";
            throw new TlsSettingsException(
                $"No suite {source} exists in TLS {TlsNames.Version(versions.Except(served).First())}. " +
                "Leave that version out, or choose a profile that has it ('minipacs profiles').");
        }

        if (settings.CipherSuites.Count > 0 && used.Length < suites.Length)
        {
            throw new TlsSettingsException(
                $"{suites.Except(used).First()} does not exist in TLS {TlsFormat.List(versions.Select(TlsNames.Version))}. " +
                "Leave it out, or add its version with --tls-version.");
        }

        if (settings.Groups.Count > 0)
        {
            return WithGroups(settings, served, used);
        }

        int[] groups = Array.FindAll(profile.GroupCodes, group => served.Any(version => TlsGroups.ExistsIn(group, version)));
        return new TlsOffer(served, [.. used.Select(suite => suite.Code)], groups, profile.SchemeCodes);
    }

    public static IEnumerable<string> Warnings(TlsProfile profile, TlsOffer offer)
    {
        if (offer == TlsProfile.Default.Offer)
        {
            yield break;
        }

        string[] beyond =
        [
            .. offer.VersionCodes.Except(profile.Offer.VersionCodes).Select(TlsNames.Version).Select(TlsFormat.Version),
            .. offer.SuiteCodes.Except(profile.Offer.SuiteCodes).Select(TlsNames.Suite),
            .. offer.GroupCodes.Except(profile.Offer.GroupCodes).Select(TlsNames.Group),
        ];
        if (beyond.Length > 0)
        {
            yield return $"The profile {profile} does not have {TlsFormat.List(beyond)}.";
        }

        if (offer.CipherSuites.FirstOrDefault(name => name.Contains("_WITH_NULL_", StringComparison.Ordinal)) is { } clear)
        {
            yield return $"{clear} encrypts nothing: anyone on the network can read the patient data.";
        }
    }

    /// <summary>Leaves out the suites and versions that none of the given groups can serve, so that a peer cannot choose them.</summary>
    private static TlsOffer WithGroups(TlsSettings settings, int[] versions, TlsSuite[] suites)
    {
        int[] groups = [.. settings.Groups.Select(ParseGroup).Distinct()];
        TlsSuite[] kept = Array.FindAll(suites, suite => !suite.NeedsGroup || groups.Any(group => TlsGroups.Fits(group, suite)));
        int[] served = Array.FindAll(versions, version => kept.Any(suite => suite.WorksWith(version)));
        foreach (int group in groups)
        {
            if (!kept.Any(suite => TlsGroups.Fits(group, suite)))
            {
                string needs = TlsGroups.ExistsIn(group, TlsNames.Tls12) ? "a suite with that kind of key exchange" : "TLS 1.3";
                throw new TlsSettingsException(
                    $"The group {TlsNames.Group(group)} needs {needs}, which these settings leave out. " +
                    "Take it out of --groups, or change --profile, --tls-version or --cipher.");
            }
        }

        bool losesNamedVersion = settings.Versions.Count > 0 && served.Length < versions.Length;
        bool losesNamedSuite = settings.CipherSuites.Count > 0 && kept.Length < suites.Length;
        if (losesNamedVersion || losesNamedSuite)
        {
            string lost = losesNamedSuite ? suites.Except(kept).First().Name : $"TLS {TlsNames.Version(versions.Except(served).First())}";
            throw new TlsSettingsException($"No group in --groups works with {lost}. Add one that does, or leave that out.");
        }

        return new TlsOffer(served, [.. kept.Select(suite => suite.Code)], groups, settings.Profile.Offer.SchemeCodes);
    }

    private static int ParseGroup(string name)
    {
        int group = TlsNames.ParseGroup(name);
        if (!TlsGroups.Configurable.Contains(group))
        {
            throw new TlsSettingsException(
                $"MiniPacs does not offer the group {TlsNames.Group(group)}. " +
                $"Choose among {string.Join(", ", TlsGroups.Configurable.Select(TlsNames.Group))}.");
        }

        return group;
    }

    private static int ParseSuite(string name)
    {
        var suite = new TlsSuite(TlsNames.ParseSuite(name));
        if (suite.IsAnonymous)
        {
            throw new TlsSettingsException($"{suite} authenticates nobody, and no DICOM profile allows that. Choose another suite.");
        }

        if (!suite.IsImplemented)
        {
            throw new TlsSettingsException($"MiniPacs does not implement {suite}. 'minipacs profiles --suites' lists the usual ones.");
        }

        return suite.Code;
    }
}
