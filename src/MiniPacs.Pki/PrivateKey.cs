using System.Security.Cryptography;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Asn1.Sec;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Asn1.X9;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Crypto.Operators;
using Org.BouncyCastle.Crypto.Parameters;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>A private key. It signs through the platform if it can, else through BouncyCastle. Threads may share it.</summary>
public sealed class PrivateKey
{
    internal const int MinRsaBits = 1024;
    internal const int MaxRsaBits = 8192;
    internal const int DefaultRsaBits = 2048;
    internal const int DefaultEcdsaBits = 256;

    private const int PasswordIterations = 100_000;
    private const byte UncompressedPoint = 4;

    /// <summary>The number of fields in the usual RSA key (RFC 8017 A.1.2).</summary>
    private const int TwoPrimeFields = 9;

    private readonly AsymmetricAlgorithm? platform;

    /// <param name="info">The key.</param>
    /// <param name="platform">The same key in the platform's form, or null if the platform has no use for it.</param>
    internal PrivateKey(PrivateKeyInfo info, AsymmetricAlgorithm? platform)
    {
        this.platform = platform;
        Pkcs8 = info.GetDerEncoded();
        Type = Algorithms.TypeOf(info.PrivateKeyAlgorithm);
        Kind = new KeyKind(info.PrivateKeyAlgorithm);
        PublicKey = PlatformPublicKey(info) ?? ManagedKeys.PublicKeyOf(info, ToBouncyCastle());
        Bits = Algorithms.BitsOf(PublicKey);
    }

    public KeyType Type { get; }

    public KeyKind Kind { get; }

    public int Bits { get; }

    /// <summary>The platform's key if this is an RSA key and the platform has RSA. It is shared: do not dispose of it.</summary>
    public RSA? Rsa => Type == KeyType.Rsa ? platform as RSA : null;

    /// <summary>The platform's key if this is an ECDSA key on a curve that it has. It is shared: do not dispose of it.</summary>
    public ECDsa? Ecdsa => platform as ECDsa;

    /// <summary>The key as unencrypted PKCS#8. Do not change it.</summary>
    internal byte[] Pkcs8 { get; }

    internal SubjectPublicKeyInfo PublicKey { get; }

    private static AlgorithmIdentifier PlainRsa => new(PkcsObjectIdentifiers.RsaEncryption, DerNull.Instance);

    private AsymmetricKeyParameter BouncyCastleKey => field ??= Algorithms.WithoutPrimalityTest(() => PrivateKeyFactory.CreateKey(Pkcs8));

    /// <param name="type">RSA or ECDSA.</param>
    /// <param name="bits">For RSA 1024 to 8192 (default 2048); for ECDSA 256 (the default), 384 or 521.</param>
    public static PrivateKey Generate(KeyType type = KeyType.Rsa, int? bits = null)
    {
        int size = bits ?? (type == KeyType.Rsa ? DefaultRsaBits : DefaultEcdsaBits);
        string? problem = (type, size) switch
        {
            (KeyType.Rsa, >= MinRsaBits and <= MaxRsaBits) when size % 8 == 0 => null,
            (KeyType.Ecdsa, 256 or 384 or 521) => null,
            (KeyType.Rsa, _) => $"An RSA key cannot have {bits} bits. Choose 2048, 3072 or 4096.",
            (KeyType.Ecdsa, _) => $"An ECDSA key cannot have {bits} bits. Choose 256, 384 or 521.",
            _ => "Only RSA and ECDSA keys can be made.",
        };
        if (problem is not null)
        {
            throw new PkiException(problem);
        }

        return PlatformPrimitive.Try(() => GenerateOnPlatform(type, size)) ?? From(ManagedKeys.Generate(type, size));
    }

    public AsymmetricKeyParameter ToBouncyCastle() => BouncyCastleKey;

    /// <summary>Signs a hash with an RSA, RSA-PSS or ECDSA key. An ECDSA signature is in DER.</summary>
    /// <param name="hash">The hash.</param>
    /// <param name="name">Its algorithm.</param>
    /// <param name="pss">For RSA: PSS padding with a salt as long as the hash, in place of PKCS#1 v1.5.</param>
    public byte[] SignHash(byte[] hash, HashAlgorithmName name, bool pss = false)
    {
        byte[]? signature = platform switch
        {
            RSA rsa => PlatformPrimitive.Try(() => rsa.SignHash(hash, name, pss ? RSASignaturePadding.Pss : RSASignaturePadding.Pkcs1)),
            ECDsa ecdsa => PlatformPrimitive.Try(() => ecdsa.SignHash(hash, DSASignatureFormat.Rfc3279DerSequence)),
            _ => null,
        };
        return signature ?? ManagedKeys.SignHash(BouncyCastleKey, hash, name, pss);
    }

    /// <summary>The key as PKCS#8 in PEM, encrypted with AES-256 if there is a password.</summary>
    public string ToPem(string? password = null)
    {
        if (password is null)
        {
            return PkiFormat.Pem("PRIVATE KEY", Pkcs8);
        }

        // The platform holds an RSA-PSS key as plain RSA, and would write it so.
        var scheme = new PbeParameters(PbeEncryptionAlgorithm.Aes256Cbc, HashAlgorithmName.SHA256, PasswordIterations);
        byte[]? encrypted = null;
        if (platform is not null && Type != KeyType.Other)
        {
            encrypted = PlatformPrimitive.Try(() => platform.ExportEncryptedPkcs8PrivateKey(password, scheme));
        }

        encrypted ??= ManagedKeys.Encrypt(PrivateKeyInfo.GetInstance(Pkcs8), password, PasswordIterations);
        return PkiFormat.Pem("ENCRYPTED PRIVATE KEY", encrypted);
    }

    /// <summary>Whether the certificate holds the public half of this key.</summary>
    public bool BelongsTo(Certificate certificate)
    {
        byte[] mine = PublicKey.PublicKey.GetBytes();
        if (mine.AsSpan().SequenceEqual(certificate.Parsed.SubjectPublicKeyInfo.PublicKey.GetBytes()))
        {
            return true;
        }

        // The certificate may hold the same point of a curve in compressed form.
        bool bothAreEcdsa = Type == KeyType.Ecdsa && certificate.KeyType == KeyType.Ecdsa;
        return bothAreEcdsa && UntrustedData.Passes(() => mine.AsSpan().SequenceEqual(UncompressedPointOf(certificate)));
    }

    /// <exception cref="UnusableKeyException">The key is not one that signs.</exception>
    internal static PrivateKey From(PrivateKeyInfo info)
    {
        var kind = new KeyKind(info.PrivateKeyAlgorithm);
        if (kind.Algorithm == KeyAlgorithm.Unknown)
        {
            throw new UnusableKeyException(kind.ToString());
        }

        if (kind.IsRsa && info.ParsePrivateKey() is Asn1Sequence { Count: > TwoPrimeFields })
        {
            throw new UnusableKeyException("RSA with more than two primes");
        }

        bool suitsPlatform = kind.IsRsa || kind.Algorithm == KeyAlgorithm.Ecdsa;
        AsymmetricAlgorithm? imported = suitsPlatform ? PlatformPrimitive.Try(() => Import(info, kind)) : null;
        return new PrivateKey(info, imported);
    }

    /// <summary>How this key signs certificates, requests and CRLs.</summary>
    internal Signer Signer(bool sha1 = false)
    {
        if (Type != KeyType.Other && !sha1)
        {
            (AlgorithmIdentifier algorithm, HashAlgorithmName hash) = (Type, Bits) switch
            {
                (KeyType.Rsa, _) => (new(PkcsObjectIdentifiers.Sha256WithRsaEncryption, DerNull.Instance), HashAlgorithmName.SHA256),
                (_, > 256) => (new(X9ObjectIdentifiers.ECDsaWithSha384), HashAlgorithmName.SHA384),
                _ => (new AlgorithmIdentifier(X9ObjectIdentifiers.ECDsaWithSha256), HashAlgorithmName.SHA256),
            };
            return new Signer(algorithm, data => SignHash(CryptographicOperations.HashData(hash, data), hash));
        }

        if (sha1 && Kind.Algorithm is KeyAlgorithm.Ed25519 or KeyAlgorithm.Ed448)
        {
            throw new PkiException("An EdDSA key cannot sign with SHA-1. Use a CA with an RSA or ECDSA key.");
        }

        string digest = sha1 ? "SHA1" : "SHA256";
        string name = Kind.Algorithm switch
        {
            KeyAlgorithm.Rsa => digest + "withRSA",
            KeyAlgorithm.RsaPss => digest + "withRSAandMGF1",
            KeyAlgorithm.Ecdsa => digest + "withECDSA",
            KeyAlgorithm.Dsa => digest + "withDSA",
            _ => Kind.ToString(),
        };
        var identifier = (AlgorithmIdentifier)new Asn1SignatureFactory(name, BouncyCastleKey).AlgorithmDetails;
        return new Signer(identifier, data => ManagedKeys.SignData(BouncyCastleKey, name, data));
    }

    private static byte[] UncompressedPointOf(Certificate certificate) =>
        ((ECPublicKeyParameters)certificate.PublicKey).Q.GetEncoded(compressed: false);

    private static PrivateKey GenerateOnPlatform(KeyType type, int bits)
    {
        AsymmetricAlgorithm key = (type, bits) switch
        {
            (KeyType.Rsa, _) => RSA.Create(bits),
            (_, 256) => ECDsa.Create(ECCurve.NamedCurves.nistP256),
            (_, 384) => ECDsa.Create(ECCurve.NamedCurves.nistP384),
            _ => ECDsa.Create(ECCurve.NamedCurves.nistP521),
        };
        return new PrivateKey(PrivateKeyInfo.GetInstance(key.ExportPkcs8PrivateKey()), key);
    }

    /// <summary>
    /// Leaves out what would make the import fail: the key usage that Windows adds, a compressed public point, and the mark of RSA-PSS.
    /// </summary>
    private static AsymmetricAlgorithm Import(PrivateKeyInfo info, KeyKind kind)
    {
        Asn1Object key = info.ParsePrivateKey();
        if (!kind.IsRsa && ECPrivateKeyStructure.GetInstance(key).PublicKey?.GetBytes() is [not UncompressedPoint, ..])
        {
            // Only the version and the private number are kept.
            key = new DerSequence(((Asn1Sequence)key)[0], ((Asn1Sequence)key)[1]);
        }

        AsymmetricAlgorithm imported = kind.IsRsa ? RSA.Create() : ECDsa.Create();
        imported.ImportPkcs8PrivateKey(new PrivateKeyInfo(kind.IsRsa ? PlainRsa : info.PrivateKeyAlgorithm, key).GetDerEncoded(), out _);
        return imported;
    }

    private SubjectPublicKeyInfo? PlatformPublicKey(PrivateKeyInfo info)
    {
        if (platform is RSA)
        {
            RsaPrivateKeyStructure key = RsaPrivateKeyStructure.GetInstance(info.ParsePrivateKey());
            return new SubjectPublicKeyInfo(
                Type == KeyType.Rsa ? PlainRsa : info.PrivateKeyAlgorithm, new RsaPublicKeyStructure(key.Modulus, key.PublicExponent));
        }

        return platform is null
            ? null
            : PlatformPrimitive.Try(() => SubjectPublicKeyInfo.GetInstance(platform.ExportSubjectPublicKeyInfo()));
    }
}
