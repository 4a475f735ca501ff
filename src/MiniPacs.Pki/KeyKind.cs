using System.Security.Cryptography;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Asn1.X9;

namespace MiniPacs.Pki;

/// <summary>The signature algorithm that a key is for. It tells apart what <see cref="KeyType.Other"/> puts together.</summary>
public enum KeyAlgorithm
{
    Rsa,

    /// <summary>An RSA key that may only sign, and only with PSS padding (RFC 4055).</summary>
    RsaPss,
    Ecdsa,
    Ed25519,
    Ed448,
    Dsa,
    Unknown,
}

/// <summary>What decides the signatures that a key may make: its algorithm, and its curve or its limits.</summary>
public sealed class KeyKind
{
    private readonly AlgorithmIdentifier identifier;

    internal KeyKind(AlgorithmIdentifier identifier) => this.identifier = identifier;

    public KeyAlgorithm Algorithm => identifier.Algorithm.Id switch
    {
        Algorithms.Rsa => KeyAlgorithm.Rsa,
        Algorithms.RsaPss => KeyAlgorithm.RsaPss,
        Algorithms.Ec => KeyAlgorithm.Ecdsa,
        Algorithms.Ed25519 => KeyAlgorithm.Ed25519,
        Algorithms.Ed448 => KeyAlgorithm.Ed448,
        Algorithms.Dsa => KeyAlgorithm.Dsa,
        _ => KeyAlgorithm.Unknown,
    };

    /// <summary>The name that TLS has for an ECDSA key's curve, such as <c>secp256r1</c>. Null for other keys and unknown curves.</summary>
    public string? Curve => field ??= identifier.Parameters?.ToAsn1Object() switch
    {
        _ when Algorithm != KeyAlgorithm.Ecdsa => null,
        DerObjectIdentifier named => Algorithms.CurveName(named),
        Asn1Sequence spelledOut => Algorithms.CurveName(X9ECParameters.GetInstance(spelledOut)),
        _ => null,
    };

    public bool IsRsa => Algorithm is KeyAlgorithm.Rsa or KeyAlgorithm.RsaPss;

    public static KeyKind Of(Certificate certificate) => new(certificate.Parsed.SubjectPublicKeyInfo.Algorithm);

    /// <summary>Whether the key allows PSS as TLS has it: one hash for message and mask, and a salt as long (RFC 8446 4.2.3).</summary>
    public bool AllowsPss(HashAlgorithmName hash)
    {
        if (Algorithm != KeyAlgorithm.RsaPss || identifier.Parameters?.ToAsn1Object() is not Asn1Sequence limits)
        {
            return IsRsa;
        }

        return UntrustedData.Passes(() => LimitsAllow(RsassaPssParameters.GetInstance(limits), hash));
    }

    /// <summary>Such as "RSA-PSS" or "ECDSA on brainpoolP256r1".</summary>
    public override string ToString() => Algorithm switch
    {
        KeyAlgorithm.Rsa => "RSA",
        KeyAlgorithm.RsaPss => "RSA-PSS",
        KeyAlgorithm.Ecdsa => $"ECDSA on {Curve ?? "an unknown curve"}",
        KeyAlgorithm.Dsa => "DSA",
        KeyAlgorithm.Unknown => Algorithms.OtherKeyName(identifier.Algorithm.Id),
        _ => Algorithm.ToString(),
    };

    private static bool LimitsAllow(RsassaPssParameters limits, HashAlgorithmName hash)
    {
        AlgorithmIdentifier maskHash = AlgorithmIdentifier.GetInstance(limits.MaskGenAlgorithm.Parameters);
        (string name, int bits) = Algorithms.HashOf(limits.HashAlgorithm);
        bool isSameHash = name == $"SHA-{bits}" && hash.Name == $"SHA{bits}";
        bool masksWithSameHash = maskHash.Algorithm.Equals(limits.HashAlgorithm.Algorithm);

        // A key's salt length is the least that it allows.
        return isSameHash && masksWithSameHash && limits.SaltLength.IntValueExact <= bits / 8;
    }
}
