using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The text of BCP 195 that a profile builds on.</summary>
internal enum Bcp195
{
    None,
    Rfc7525,
    Rfc9325,
}

/// <summary>
/// What a profile of PS3.15 Annex B demands of a peer. These lists are the standard's, and are kept apart from what MiniPacs itself
/// offers under the same name, so that the checks can judge MiniPacs too.
/// </summary>
internal sealed record ProfileRules(TlsProfile Profile, Bcp195 Basis)
{
    private static readonly string[] RecommendedBy7525 =
    [
        "TLS_DHE_RSA_WITH_AES_128_GCM_SHA256", "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256",
        "TLS_DHE_RSA_WITH_AES_256_GCM_SHA384", "TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384",
    ];

    private static readonly string[] RecommendedBy9325 =
    [
        "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256", "TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384",
        "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", "TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384",
    ];

    private static readonly string[] Camellia =
    [
        "TLS_ECDHE_ECDSA_WITH_CAMELLIA_256_GCM_SHA384", "TLS_ECDHE_RSA_WITH_CAMELLIA_256_GCM_SHA384",
        "TLS_ECDHE_ECDSA_WITH_CAMELLIA_128_GCM_SHA256", "TLS_ECDHE_RSA_WITH_CAMELLIA_128_GCM_SHA256",
        "TLS_DHE_RSA_WITH_CAMELLIA_256_GCM_SHA384", "TLS_DHE_RSA_WITH_CAMELLIA_128_GCM_SHA256",
    ];

    public static IReadOnlyList<ProfileRules> All { get; } =
    [
        new(Named("8996"), Bcp195.Rfc9325) { ForbidsOldVersions = true, Recommended = RecommendedBy9325 },
        new(Named("8996-mod"), Bcp195.Rfc9325)
        {
            ForbidsOldVersions = true,
            ServerHasAllClientHasOne = true,
            SignsOnlyWithRsaOrEcdsa = true,
            CurveBits = 256,
            Required =
            [
                "TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256", "TLS_AES_128_GCM_SHA256", "TLS_AES_128_CCM_SHA256",
                "TLS_AES_128_CCM_8_SHA256",
                .. RecommendedBy9325,
                "TLS_ECDHE_ECDSA_WITH_AES_256_CCM", "TLS_ECDHE_ECDSA_WITH_AES_256_CCM_8",
                "TLS_ECDHE_ECDSA_WITH_AES_128_CCM", "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8",
                "TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256", "TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256",
            ],
            Optional =
            [
                .. Camellia, "TLS_DHE_RSA_WITH_AES_256_GCM_SHA384", "TLS_DHE_RSA_WITH_AES_128_GCM_SHA256",
                "TLS_DHE_RSA_WITH_AES_256_CCM", "TLS_DHE_RSA_WITH_AES_256_CCM_8", "TLS_DHE_RSA_WITH_AES_128_CCM",
                "TLS_DHE_RSA_WITH_AES_128_CCM_8",
                "TLS_DHE_RSA_WITH_CHACHA20_POLY1305_SHA256",
            ],
        },
        new(Named("bcp195-nd"), Bcp195.Rfc7525) { ForbidsOldVersions = true, Required = RecommendedBy7525 },
        new(Named("bcp195-ex"), Bcp195.Rfc7525)
        {
            ForbidsOldVersions = true,
            CurveBits = 256,
            Required = RecommendedBy7525,
            Optional = [.. Camellia, "TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384", "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256"],
        },
        new(Named("bcp195"), Bcp195.Rfc7525) { Recommended = RecommendedBy7525 },
        new(Named("aes"), Bcp195.None) { Required = ["TLS_RSA_WITH_AES_128_CBC_SHA", "TLS_RSA_WITH_3DES_EDE_CBC_SHA"] },
        new(Named("basic"), Bcp195.None) { Required = ["TLS_RSA_WITH_3DES_EDE_CBC_SHA"] },
        new(Named("null"), Bcp195.None) { Required = ["TLS_RSA_WITH_NULL_SHA"] },
    ];

    public static ProfileRules Default => All[0];

    /// <summary>Whether TLS 1.0 and 1.1 are forbidden, and not only discouraged.</summary>
    public bool ForbidsOldVersions { get; private init; }

    /// <summary>The rule of B.13: a server must have every required version and suite, and a client at least one.</summary>
    public bool ServerHasAllClientHasOne { get; private init; }

    /// <summary>B.13 lists the permitted signatures, and has neither EdDSA nor DSA among them.</summary>
    public bool SignsOnlyWithRsaOrEcdsa { get; private init; }

    public IReadOnlyList<string> Required { get; private init; } = [];

    /// <summary>For a profile that requires no suite by name.</summary>
    public IReadOnlyList<string> Recommended { get; private init; } = [];

    /// <summary>The only suites allowed besides the required ones; null if the profile has no such list.</summary>
    public IReadOnlyList<string>? Optional { get; private init; }

    /// <summary>The least size of a curve, where the profile sets one of its own.</summary>
    public int? CurveBits { get; private init; }

    public bool IsCurrent => Basis == Bcp195.Rfc9325;

    /// <summary>The verdict on what BCP 195 has always forbidden. Under the profiles from before it, that is a warning.</summary>
    public Verdict ByBcp195 => Basis == Bcp195.None ? Verdict.Warn : Verdict.Fail;

    /// <summary>The verdict on what RFC 7525 recommended and RFC 9325 made a requirement.</summary>
    public Verdict ByRfc9325 => IsCurrent ? Verdict.Fail : Verdict.Warn;

    public Finding NoRule => Finding.Skip($"The profile {Profile} has no such rule.");

    /// <summary>The profile's clause, and the section of its BCP 195 text: the same number in both unless a second is given.</summary>
    public string Cite(string section, string? sectionOf7525 = null) => Basis switch
    {
        Bcp195.Rfc9325 => $"{Profile.Clause}, RFC 9325 {section}",
        Bcp195.Rfc7525 => $"{Profile.Clause}, RFC 7525 {sectionOf7525 ?? section}",
        _ => Profile.Clause,
    };

    /// <summary>The same, for a subject that RFC 7525 does not have.</summary>
    public string CiteCurrent(string section) => IsCurrent ? Cite(section) : Profile.Clause;

    private static TlsProfile Named(string name) => TlsProfile.Find(name)!;
}
