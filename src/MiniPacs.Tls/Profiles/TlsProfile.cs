using MiniPacs.Pki;
using static MiniPacs.Tls.TlsNames;
using static Org.BouncyCastle.Tls.CipherSuite;
using static Org.BouncyCastle.Tls.NamedGroup;
using static Org.BouncyCastle.Tls.SignatureScheme;

namespace MiniPacs.Tls;

/// <summary>A secure transport connection profile of PS3.15 Annex B: what MiniPacs offers and demands under that name.</summary>
public sealed class TlsProfile
{
    // AES-128-GCM and P-256 lead each list: BCP 195 recommends them, every peer has them, and the platform does them fastest.
    private static readonly int[] Tls13Suites = [TLS_AES_128_GCM_SHA256, TLS_AES_256_GCM_SHA384, TLS_CHACHA20_POLY1305_SHA256];

    private static readonly int[] EcdheGcm =
    [
        TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256,
        TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384,
    ];

    private static readonly int[] DheGcm = [TLS_DHE_RSA_WITH_AES_128_GCM_SHA256, TLS_DHE_RSA_WITH_AES_256_GCM_SHA384];
    private static readonly int[] EcdheChaCha =
        [TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256, TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256];

    // X25519 is left out where a profile demands curves of 256 bits: it has 253 or 255, depending on the count.
    private static readonly int[] Groups256 = [secp256r1, secp384r1, secp521r1, ffdhe2048, ffdhe3072, ffdhe4096];
    private static readonly int[] AllGroups = [secp256r1, x25519, secp384r1, secp521r1, x448, ffdhe2048, ffdhe3072, ffdhe4096];

    // A client sends a key share for its first group only. The hybrid's has 1216 bytes, and some old devices choke on such a hello.
    private static readonly int[] WithHybrid = [secp256r1, X25519MLKEM768, .. AllGroups[1..]];

    private static readonly int[] RsaAndEcdsa =
    [
        ecdsa_secp256r1_sha256, ecdsa_secp384r1_sha384, ecdsa_secp521r1_sha512,
        rsa_pss_rsae_sha256, rsa_pss_rsae_sha384, rsa_pss_rsae_sha512, rsa_pss_pss_sha256, rsa_pss_pss_sha384, rsa_pss_pss_sha512,
        rsa_pkcs1_sha256, rsa_pkcs1_sha384, rsa_pkcs1_sha512,
        ecdsa_brainpoolP256r1tls13_sha256, ecdsa_brainpoolP384r1tls13_sha384, ecdsa_brainpoolP512r1tls13_sha512,
    ];

    private static readonly int[] ModernSchemes = [.. RsaAndEcdsa, ed25519, ed448];
    private static readonly int[] LegacySchemes = [.. ModernSchemes, ecdsa_sha1, rsa_pkcs1_sha1];

    private TlsProfile(string name, string clause, string title, TlsOffer offer)
    {
        Name = name;
        Clause = clause;
        Title = title;
        Offer = offer;
    }

    public static IReadOnlyList<TlsProfile> All { get; } =
    [
        new(
            "8996",
            "PS3.15 B.12",
            "BCP 195 RFC 8996, 9325",
            new([Tls13, Tls12], [.. Tls13Suites, .. EcdheGcm, .. EcdheChaCha], WithHybrid, ModernSchemes))
        {
            MinEcBits = 224,
        },
        new("8996-mod", "PS3.15 B.13", "Modified BCP 195 RFC 8996, 9325", new(
            [Tls13, Tls12],
            [
                .. Tls13Suites, TLS_AES_128_CCM_SHA256, TLS_AES_128_CCM_8_SHA256, .. EcdheGcm, .. EcdheChaCha,
                TLS_ECDHE_ECDSA_WITH_AES_256_CCM, TLS_ECDHE_ECDSA_WITH_AES_128_CCM,
                TLS_ECDHE_ECDSA_WITH_AES_256_CCM_8, TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8,
            ],
            Groups256,
            RsaAndEcdsa)),
        new(
            "bcp195-nd",
            "PS3.15 B.10",
            "Non-downgrading BCP 195",
            new([Tls13, Tls12], [.. Tls13Suites, .. EcdheGcm, .. DheGcm], AllGroups, ModernSchemes))
        {
            IsRetired = true,
            MinEcBits = 224,
        },
        new("bcp195-ex", "PS3.15 B.11", "Extended BCP 195", new(
            [Tls12],
            [
                .. EcdheGcm, .. DheGcm,
                TLS_ECDHE_RSA_WITH_CAMELLIA_128_GCM_SHA256, TLS_ECDHE_ECDSA_WITH_CAMELLIA_128_GCM_SHA256,
                TLS_ECDHE_RSA_WITH_CAMELLIA_256_GCM_SHA384, TLS_ECDHE_ECDSA_WITH_CAMELLIA_256_GCM_SHA384,
                TLS_DHE_RSA_WITH_CAMELLIA_128_GCM_SHA256, TLS_DHE_RSA_WITH_CAMELLIA_256_GCM_SHA384,
            ],
            Groups256,
            RsaAndEcdsa))
        {
            IsRetired = true,
        },
        Legacy(
            "bcp195",
            "PS3.15 B.9",
            "BCP 195",
            [Tls13, Tls12, Tls11, Tls10],
            [.. Tls13Suites, .. EcdheGcm, .. DheGcm, TLS_RSA_WITH_AES_128_CBC_SHA]),
        Legacy("aes", "PS3.15 B.3", "AES", [Tls12, Tls11, Tls10], [TLS_RSA_WITH_AES_128_CBC_SHA, TLS_RSA_WITH_3DES_EDE_CBC_SHA]),
        Legacy("basic", "PS3.15 B.1", "Basic", [Tls12, Tls11, Tls10], [TLS_RSA_WITH_3DES_EDE_CBC_SHA]),
        Legacy("null", "IHE ATNA", "Authentication without encryption", [Tls12, Tls11, Tls10], [TLS_RSA_WITH_NULL_SHA]),
    ];

    /// <summary>Profile 8996.</summary>
    public static TlsProfile Default => All[0];

    /// <summary>The value of <c>--profile</c>.</summary>
    public string Name { get; }

    public string Clause { get; }

    public string Title { get; }

    public bool IsRetired { get; private init; }

    public TlsOffer Offer { get; }

    /// <summary>The least size of an RSA key, and of a Diffie-Hellman prime.</summary>
    public int MinRsaBits { get; private init; } = 2048;

    public int MinEcBits { get; private init; } = 256;

    /// <summary>The least size of the hash in a certificate's signature: 160 admits SHA-1.</summary>
    public int MinHashBits { get; private init; } = 256;

    public CertificatePolicy Policy => new(MinRsaBits, MinEcBits, MinHashBits) { ToleratesKeyUsage = IsRetired };

    /// <summary>The profile of this name in any letter case, or null.</summary>
    public static TlsProfile? Find(string name) =>
        All.FirstOrDefault(profile => profile.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    public override string ToString() => Name;

    private static TlsProfile Legacy(string name, string clause, string title, int[] versions, int[] suites) =>
        new(name, clause, title, new(versions, suites, AllGroups, LegacySchemes))
        {
            IsRetired = true,
            MinRsaBits = 1024,
            MinEcBits = 160,
            MinHashBits = 160,
        };
}
