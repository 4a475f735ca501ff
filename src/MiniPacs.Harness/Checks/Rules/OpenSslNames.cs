using System.Text.RegularExpressions;

namespace MiniPacs.Harness.Checks;

/// <summary>OpenSSL's names of the suites, which the settings of haproxy, stunnel, nginx and many devices take.</summary>
internal static partial class OpenSslNames
{
    private static readonly Dictionary<string, string> KeyExchanges = new()
    {
        ["RSA"] = "",
        ["DHE_RSA"] = "DHE-RSA-",
        ["DHE_DSS"] = "DHE-DSS-",
        ["DH_anon"] = "ADH-",
        ["ECDHE_RSA"] = "ECDHE-RSA-",
        ["ECDHE_ECDSA"] = "ECDHE-ECDSA-",
        ["ECDH_RSA"] = "ECDH-RSA-",
        ["ECDH_ECDSA"] = "ECDH-ECDSA-",
        ["ECDH_anon"] = "AECDH-",
    };

    /// <summary>Where OpenSSL departs from its own pattern.</summary>
    private static readonly Dictionary<string, string> Irregular = new()
    {
        ["TLS_ECDHE_RSA_WITH_ARIA_128_GCM_SHA256"] = "ECDHE-ARIA128-GCM-SHA256",
        ["TLS_ECDHE_RSA_WITH_ARIA_256_GCM_SHA384"] = "ECDHE-ARIA256-GCM-SHA384",
        ["TLS_RSA_WITH_DES_CBC_SHA"] = "DES-CBC-SHA",
        ["TLS_RSA_WITH_IDEA_CBC_SHA"] = "IDEA-CBC-SHA",
        ["TLS_RSA_EXPORT_WITH_RC4_40_MD5"] = "EXP-RC4-MD5",
        ["TLS_RSA_EXPORT_WITH_RC2_CBC_40_MD5"] = "EXP-RC2-CBC-MD5",
        ["TLS_RSA_EXPORT_WITH_DES40_CBC_SHA"] = "EXP-DES-CBC-SHA",
    };

    /// <summary>The suites by their IANA names, each with OpenSSL's in brackets where that differs.</summary>
    public static string InBothSpellings(this IEnumerable<string> suites) => suites.Select(InBothSpellings).Listed();

    public static string InBothSpellings(string suite) => Find(suite) is { } name ? $"{suite} ({name})" : suite;

    /// <summary>Null for a TLS 1.3 suite, whose name is the same, for one that OpenSSL lacks, and for PSK and SRP.</summary>
    public static string? Find(string suite)
    {
        if (Irregular.TryGetValue(suite, out string? irregular))
        {
            return irregular;
        }

        Match parts = SuiteName().Match(suite);
        if (!parts.Success || !KeyExchanges.TryGetValue(parts.Groups["exchange"].Value, out string? prefix))
        {
            return null;
        }

        string hash = parts.Groups["hash"].Value;
        string? cipher = parts.Groups["cipher"].Value.Split('_') switch
        {
            ["AES" or "CAMELLIA", _, "CBC"] block => $"{block[0]}{block[1]}-{hash}",
            ["AES" or "ARIA", _, "GCM"] block => $"{block[0]}{block[1]}-GCM-{hash}",
            ["AES", var bits, "CCM"] => $"AES{bits}-CCM",
            ["AES", var bits, "CCM", "8"] => $"AES{bits}-CCM8",
            ["CHACHA20", "POLY1305"] => "CHACHA20-POLY1305",
            ["3DES", "EDE", "CBC"] => $"DES-CBC3-{hash}",
            ["RC4", "128"] => $"RC4-{hash}",
            ["SEED", "CBC"] => $"SEED-{hash}",
            ["NULL"] => $"NULL-{hash}",
            _ => null,
        };
        return cipher is null ? null : prefix + cipher;
    }

    [GeneratedRegex("^TLS_(?<exchange>.+)_WITH_(?<cipher>.+?)(_(?<hash>MD5|SHA[0-9]*))?$")]
    private static partial Regex SuiteName();
}
