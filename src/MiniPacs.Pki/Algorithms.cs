using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Asn1.X9;
using Org.BouncyCastle.Utilities;

namespace MiniPacs.Pki;

/// <summary>What the object identifiers of keys and signatures stand for.</summary>
internal static class Algorithms
{
    public const string Rsa = "1.2.840.113549.1.1.1";
    public const string RsaPss = "1.2.840.113549.1.1.10";
    public const string Ec = "1.2.840.10045.2.1";
    public const string Dsa = "1.2.840.10040.4.1";
    public const string Ed25519 = "1.3.101.112";
    public const string Ed448 = "1.3.101.113";

    // The usual curves are listed because looking one up loads all of BouncyCastle's tables.
    private static readonly NamedCurve[] UsualCurves =
    [
        new("1.2.840.10045.3.1.7", "secp256r1", 256),
        new("1.3.132.0.34", "secp384r1", 384),
        new("1.3.132.0.35", "secp521r1", 521),
    ];

    public static KeyType TypeOf(AlgorithmIdentifier key) => key.Algorithm.Id switch
    {
        Rsa => KeyType.Rsa,
        Ec => KeyType.Ecdsa,
        _ => KeyType.Other,
    };

    public static int BitsOf(SubjectPublicKeyInfo key) => key.Algorithm.Algorithm.Id switch
    {
        Rsa or RsaPss => RsaPublicKeyStructure.GetInstance(key.ParsePublicKey()).Modulus.BitLength,
        Ec => CurveBits(key.Algorithm.Parameters),
        Dsa when key.Algorithm.Parameters is Asn1Sequence group => DsaParameter.GetInstance(group).P.BitLength,
        _ => key.PublicKey.GetBytes().Length * 8,
    };

    /// <summary>The hash that an identifier names. Each row has it with RSA, with ECDSA, with DSA where that exists, and alone.</summary>
    public static (string Name, int Bits) HashOf(AlgorithmIdentifier signature) => signature.Algorithm.Id switch
    {
        RsaPss => HashOf(RsassaPssParameters.GetInstance(signature.Parameters).HashAlgorithm),
        "1.2.840.113549.1.1.2" => ("MD2", 128),
        "1.2.840.113549.1.1.3" => ("MD4", 128),
        "1.2.840.113549.1.1.4" => ("MD5", 128),
        "1.2.840.113549.1.1.5" or "1.3.14.3.2.29" or "1.2.840.10045.4.1" or "1.2.840.10040.4.3" or "1.3.14.3.2.26" => ("SHA-1", 160),
        "1.2.840.113549.1.1.14" or "1.2.840.10045.4.3.1" or "2.16.840.1.101.3.4.3.1" or "2.16.840.1.101.3.4.2.4" => ("SHA-224", 224),
        "1.2.840.113549.1.1.11" or "1.2.840.10045.4.3.2" or "2.16.840.1.101.3.4.3.2" or "2.16.840.1.101.3.4.2.1" => ("SHA-256", 256),
        "1.2.840.113549.1.1.12" or "1.2.840.10045.4.3.3" or "2.16.840.1.101.3.4.2.2" => ("SHA-384", 384),
        "1.2.840.113549.1.1.13" or "1.2.840.10045.4.3.4" or "2.16.840.1.101.3.4.2.3" or Ed25519 => ("SHA-512", 512),
        Ed448 => ("SHAKE256", 512),
        string oid => ($"the unknown algorithm {oid}", 0),
    };

    /// <summary>BouncyCastle tests each RSA modulus for being prime, which takes 20 to 150 ms. OpenSSL and Windows do not.</summary>
    public static T WithoutPrimalityTest<T>(Func<T> createKey)
    {
        Properties.SetThreadInt32(Properties.RsaMaxMRTests, 0);
        try
        {
            return createKey();
        }
        finally
        {
            Properties.RemoveThreadProperty(Properties.RsaMaxMRTests);
        }
    }

    public static string? CurveName(DerObjectIdentifier curve) => Usual(curve)?.Name ?? ECNamedCurveTable.GetName(curve);

    /// <summary>Some old tools write out a usual curve's numbers in place of its name.</summary>
    public static string? CurveName(X9ECParameters curve) =>
        Array.Find(UsualCurves, usual => ECNamedCurveTable.GetByName(usual.Name).G.Equals(curve.G))?.Name;

    /// <summary>The name of a kind of key that cannot sign a handshake here.</summary>
    public static string OtherKeyName(string oid) => oid switch
    {
        "1.3.101.110" => "X25519",
        "1.3.101.111" => "X448",
        "1.2.840.113549.1.3.1" or "1.2.840.10046.2.1" => "Diffie-Hellman",
        "2.16.840.1.101.3.4.3.17" or "2.16.840.1.101.3.4.3.18" or "2.16.840.1.101.3.4.3.19" => "ML-DSA",
        _ => oid,
    };

    private static NamedCurve? Usual(DerObjectIdentifier curve) => Array.Find(UsualCurves, usual => usual.Oid == curve.Id);

    private static int CurveBits(Asn1Encodable? curve) => curve?.ToAsn1Object() switch
    {
        DerObjectIdentifier named => Usual(named)?.Bits ?? ECNamedCurveTable.GetByOid(named)?.N.BitLength ?? 0,
        Asn1Sequence spelledOut => X9ECParameters.GetInstance(spelledOut).N.BitLength,
        _ => 0,
    };

    private sealed record NamedCurve(string Oid, string Name, int Bits);
}
