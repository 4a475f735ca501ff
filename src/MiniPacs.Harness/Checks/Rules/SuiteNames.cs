using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What a suite's IANA name says about it.</summary>
internal static class SuiteNames
{
    private static readonly Dictionary<string, TlsSuite> Known = TlsSuite.All.ToDictionary(suite => suite.Name);
    private static readonly HashSet<string> Implemented = [.. TlsSuite.All.Where(suite => suite.IsImplemented).Select(suite => suite.Name)];

    public static IEnumerable<string> ImplementedBeforeTls13 => Implemented.Where(suite => !IsTls13(suite));

    public static TlsSuite? Find(string suite) => Known.GetValueOrDefault(suite);

    public static bool IsTls13(string suite) => Find(suite)?.IsTls13 ?? false;

    // The last two are RFC 9150's, which protect integrity only.
    public static bool IsNull(string suite) => Has(suite, "_WITH_NULL_", "TLS_SHA256_SHA256", "TLS_SHA384_SHA384");

    public static bool IsAnonymous(string suite) => Has(suite, "_anon_");

    /// <summary>Under 112 bits of strength, or RC4.</summary>
    public static bool IsBroken(string suite) => Has(suite, "_RC4_", "_RC2_", "_DES_", "_DES40_", "_EXPORT");

    /// <summary>Whether a check of its own reports the suite.</summary>
    public static bool IsForbidden(string suite) => IsNull(suite) || IsAnonymous(suite) || IsBroken(suite);

    public static bool IsEcdhe(string suite) => Has(suite, "TLS_ECDHE_");

    public static bool IsDhe(string suite) => Has(suite, "TLS_DHE_");

    /// <summary>The name of the suite that differs from an ECDHE suite only in its key exchange. There may be no such suite.</summary>
    public static string DheTwinOf(string suite) => suite.Replace("TLS_ECDHE_", "TLS_DHE_", StringComparison.Ordinal);

    public static bool NeedsPrime(string suite) => Has(suite, "TLS_DHE_", "TLS_DH_anon_");

    public static bool IsForwardSecret(string suite) => IsEcdhe(suite) || IsDhe(suite) || IsTls13(suite);

    public static bool IsCbc(string suite) => Has(suite, "_CBC_");

    public static bool HasSmallBlocks(string suite) => Has(suite, "_3DES_", "_IDEA_");

    /// <summary>Forward secrecy and authenticated encryption.</summary>
    public static bool IsStrong(string suite) => IsForwardSecret(suite) && Has(suite, "_GCM_", "_CCM", "_POLY1305_");

    /// <summary>Whether we can finish a handshake with it, and present a certificate.</summary>
    public static bool IsUsable(string suite) => Implemented.Contains(suite) && !IsAnonymous(suite);

    private static bool Has(string suite, params string[] parts) => parts.Any(part => suite.Contains(part, StringComparison.Ordinal));
}
