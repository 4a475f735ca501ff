using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>What is wrong with a node's identities, taken together and under its offer.</summary>
internal static class IdentityRules
{
    /// <summary>The most certificates in a chain that our engine, and Java, take from a peer.</summary>
    private const int LongestChain = 10;

    /// <summary>Those that may be presented in the role; all of them if none may.</summary>
    public static IReadOnlyList<Identity> For(CertificateRole role, IReadOnlyList<Identity> identities)
    {
        List<Identity> fitting = [.. identities.Where(identity => identity.Allows(role))];
        return fitting.Count > 0 ? fitting : identities;
    }

    /// <summary>What the offer needs of a key. Only a server that has nothing but RSA key transport never signs.</summary>
    public static KeyUse UseOfKey(TlsOffer offer, CertificateRole role) =>
        role == CertificateRole.Server && offer.SuiteCodes.All(code => new TlsSuite(code).IsRsaKeyTransport)
            ? KeyUse.KeyEncipherment
            : KeyUse.Signature;

    /// <summary>What peers are likely to object to. An identity for the other role is no fault beside one for this role.</summary>
    public static IEnumerable<string> Problems(
        IReadOnlyList<Identity> identities, TlsOffer offer, CertificateRole role, DateTimeOffset now, CertificatePolicy policy)
    {
        IReadOnlyList<Identity> fitting = For(role, identities);
        CertificateRole other = role == CertificateRole.Server ? CertificateRole.Client : CertificateRole.Server;
        IEnumerable<string> defects =
            identities.SelectMany(identity => identity.Problems(fitting.Contains(identity) ? role : other, now, policy));
        IEnumerable<string> misuses = KeyUsageProblems([.. fitting.Where(identity => identity.Allows(role))], UseOfKey(offer, role));
        IEnumerable<string> tooLong = identities.Where(identity => identity.Chain.Count > LongestChain).Select(ChainIsTooLong);
        return defects.Union(misuses).Union(tooLong);
    }

    /// <returns>A warning for each key that is of no use, and for each version that is out of reach.</returns>
    /// <exception cref="TlsSettingsException">No handshake at all could succeed.</exception>
    public static List<string> CheckKeys(TlsOffer offer, CertificateRole role, IReadOnlyList<Identity> identities)
    {
        Identity[] signers = [.. identities.Where(identity => offer.VersionCodes.Any(version => CanSign(identity, offer, version)))];
        List<string> warnings = [.. identities.Except(signers).Select(identity => CannotSign(identity, offer))];
        if (identities.Count > 0 && signers.Length == 0)
        {
            throw new TlsSettingsException(string.Join('\n', warnings));
        }

        bool lacksTls13 = offer.VersionCodes.Contains(TlsNames.Tls13) && !signers.Any(identity => CanSign(identity, offer, TlsNames.Tls13));
        if (signers is [var first, ..] && lacksTls13)
        {
            warnings.Add($"TLS 1.3 has no signature for the key of our certificate {first.Leaf} ({first.Kind}, {first.Key.Bits} bits), " +
                "and few peers take such a key under TLS 1.2. Use one with RSA 2048 or ECDSA on P-256.");
        }

        if (role == CertificateRole.Server && CheckOlderSuites(offer, signers) is { } unserved)
        {
            warnings.Add(unserved);
        }

        return warnings;
    }

    private static string ChainIsTooLong(Identity identity) =>
        $"The chain of our certificate {identity.Leaf} has {identity.Chain.Count} certificates, and peers such as MiniPacs and " +
        $"Java take at most {LongestChain}. Leave out the CAs that peers trust already.";

    /// <summary>A key for another use is no fault beside one for this use.</summary>
    private static IEnumerable<string> KeyUsageProblems(Identity[] identities, KeyUse use)
    {
        TrustResult[] defects =
            [.. identities.Select(identity => identity.KeyUsageDefect(use, $"Our certificate {identity.Leaf}")).OfType<TrustResult>()];
        return defects.Length < identities.Length ? [] : defects.Select(defect => $"{defect.Message} {defect.Remedy}");
    }

    private static bool CanSign(Identity identity, TlsOffer offer, int version) =>
        TlsSchemes.Choose(identity, version, offer.SchemeCodes, offer.SchemeCodes) is not null;

    private static string CannotSign(Identity identity, TlsOffer offer)
    {
        string remedy = identity.Kind.Algorithm switch
        {
            KeyAlgorithm.Ed25519 or KeyAlgorithm.Ed448 => "EdDSA needs TLS 1.2 or later, and a profile other than 8996-mod and bcp195-ex.",
            KeyAlgorithm.RsaPss =>
                "RSA-PSS needs TLS 1.2 or later, and a certificate that allows SHA-256, SHA-384 or SHA-512 for both message and mask.",
            KeyAlgorithm.Ecdsa => "TLS 1.3 has no signature on that curve.",
            _ => "The key is too small.",
        };
        return $"The key of our certificate {identity.Leaf} ({identity.Kind}, {identity.Key.Bits} bits) can make no signature that " +
            $"these settings allow under {TlsFormat.Versions(offer)}. {remedy} Change the settings, or use another certificate.";
    }

    /// <summary>A server can use a suite before TLS 1.3 only if it has that suite's kind of key.</summary>
    /// <returns>A warning if it can use none of those suites; otherwise null.</returns>
    /// <exception cref="TlsSettingsException">It has no other suites either.</exception>
    private static string? CheckOlderSuites(TlsOffer offer, Identity[] identities)
    {
        TlsSuite[] suites = Array.ConvertAll(offer.SuiteCodes, code => new TlsSuite(code));
        TlsSuite[] older = Array.FindAll(suites, suite => !suite.IsTls13);
        if (older.Length == 0 || older.Any(suite => identities.Any(identity => TlsSchemes.SuitsServer(identity, suite))))
        {
            return null;
        }

        string kind = older[0].ServerKey == KeyType.Rsa ? "RSA" : "ECDSA";
        string problem = $"{TlsFormat.List(older.Select(suite => suite.Name))} can be served only with an {kind} certificate, and " +
            $"the key of {identities[0].Leaf} is {identities[0].Kind}. Add one with --cert and --key.";
        if (older.Length == suites.Length)
        {
            throw new TlsSettingsException(problem);
        }

        return problem;
    }
}
