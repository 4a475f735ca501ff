using System.Security.Cryptography;
using MiniPacs.Pki;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using static Org.BouncyCastle.Tls.SignatureScheme;

namespace MiniPacs.Tls;

/// <summary>Which keys go with which signature schemes, suites and versions.</summary>
internal static class TlsSchemes
{
    /// <summary>Stands for the fixed signatures of TLS 1.0 and 1.1.</summary>
    public const int Fixed = 0;

    public static int[] Codes(IList<SignatureAndHashAlgorithm>? schemes) => schemes is null ? [] : [.. schemes.Select(From)];

    public static bool IsPss(int scheme) => IsPssForRsaKey(scheme) || IsForPssKey(scheme);

    public static HashAlgorithmName HashOf(int scheme) => GetCryptoHashAlgorithm(scheme) switch
    {
        CryptoHashAlgorithm.md5 => HashAlgorithmName.MD5,
        CryptoHashAlgorithm.sha1 => HashAlgorithmName.SHA1,
        CryptoHashAlgorithm.sha224 => new HashAlgorithmName("SHA224"),
        CryptoHashAlgorithm.sha384 => HashAlgorithmName.SHA384,
        CryptoHashAlgorithm.sha512 => HashAlgorithmName.SHA512,
        _ => HashAlgorithmName.SHA256,
    };

    /// <summary>The curve that TLS 1.3 ties an ECDSA scheme to (RFC 8446 4.2.3, RFC 8734 4), or null.</summary>
    public static string? CurveOf(int scheme) => scheme switch
    {
        ecdsa_secp256r1_sha256 => "secp256r1",
        ecdsa_secp384r1_sha384 => "secp384r1",
        ecdsa_secp521r1_sha512 => "secp521r1",
        ecdsa_brainpoolP256r1tls13_sha256 => "brainpoolP256r1",
        ecdsa_brainpoolP384r1tls13_sha384 => "brainpoolP384r1",
        ecdsa_brainpoolP512r1tls13_sha512 => "brainpoolP512r1",
        _ => null,
    };

    /// <summary>Whether the key is on a curve that most TLS libraries do not offer.</summary>
    public static bool HasUnusualCurve(Identity identity) =>
        identity.Kind is { Algorithm: KeyAlgorithm.Ecdsa, Curve: not ("secp256r1" or "secp384r1" or "secp521r1") };

    /// <summary>The first of our schemes that the identity can make and the peer takes, or null.</summary>
    public static int? Choose(Identity identity, int version, int[] ours, int[] theirs)
    {
        KeyKind kind = identity.Kind;
        if (version < TlsNames.Tls12)
        {
            return kind.Algorithm is KeyAlgorithm.Rsa or KeyAlgorithm.Ecdsa ? Fixed : null;
        }

        // A TLS 1.2 client that lists none takes SHA-1 (RFC 5246 7.4.1.4.1).
        int[] accepted = theirs.Length > 0 ? theirs : [rsa_pkcs1_sha1, ecdsa_sha1];
        int found = Array.Find(ours, scheme => accepted.Contains(scheme) && CanMake(kind, identity.Key.Bits, scheme, version));
        return found > 0 ? found : null;
    }

    /// <summary>Whether a server's key is of the kind that the suite needs. EdDSA goes with the ECDSA suites (RFC 8422 2).</summary>
    public static bool SuitsServer(Identity identity, TlsSuite suite) => suite switch
    {
        { IsTls13: true } => true,
        { IsRsaKeyTransport: true } => identity.Kind.Algorithm == KeyAlgorithm.Rsa,
        { ServerKey: KeyType.Rsa } => identity.Kind.IsRsa,
        { ServerKey: KeyType.Ecdsa } => !identity.Kind.IsRsa,
        _ => false,
    };

    private static bool IsPssForRsaKey(int scheme) => scheme is >= rsa_pss_rsae_sha256 and <= rsa_pss_rsae_sha512;

    private static bool IsForPssKey(int scheme) => scheme is >= rsa_pss_pss_sha256 and <= rsa_pss_pss_sha512;

    private static bool CanMake(KeyKind key, int bits, int scheme, int version) => (key.Algorithm, version) switch
    {
        (KeyAlgorithm.Ecdsa, TlsNames.Tls13) => key.Curve is { } curve && curve == CurveOf(scheme),
        (KeyAlgorithm.Ecdsa, _) => GetSignatureAlgorithm(scheme) == SignatureAlgorithm.ecdsa,
        (KeyAlgorithm.Rsa, _) when IsPssForRsaKey(scheme) => HasRoomForPss(bits, scheme),
        (KeyAlgorithm.Rsa, not TlsNames.Tls13) => GetSignatureAlgorithm(scheme) == SignatureAlgorithm.rsa,
        (KeyAlgorithm.RsaPss, _) => IsForPssKey(scheme) && HasRoomForPss(bits, scheme) && key.AllowsPss(HashOf(scheme)),
        (KeyAlgorithm.Ed25519, _) => scheme == ed25519,
        (KeyAlgorithm.Ed448, _) => scheme == ed448,
        _ => false,
    };

    // PSS needs room for the hash, a salt as long, and two bytes (RFC 8017 9.1.1).
    private static bool HasRoomForPss(int bits, int scheme)
    {
        int hashLength = TlsCryptoUtilities.GetHashOutputSize(GetCryptoHashAlgorithm(scheme));
        return bits / 8 >= hashLength + hashLength + 2;
    }
}
