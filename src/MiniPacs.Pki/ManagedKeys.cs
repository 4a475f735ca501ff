using System.Security.Cryptography;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Nist;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Asn1.Sec;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Crypto.Digests;
using Org.BouncyCastle.Crypto.Engines;
using Org.BouncyCastle.Crypto.Generators;
using Org.BouncyCastle.Crypto.Parameters;
using Org.BouncyCastle.Crypto.Signers;
using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;
using Org.BouncyCastle.X509;

namespace MiniPacs.Pki;

/// <summary>What <see cref="PrivateKey"/> does through BouncyCastle where the platform cannot.</summary>
internal static class ManagedKeys
{
    private const int SaltLength = 16;

    private static readonly SecureRandom Random = new();

    public static PrivateKeyInfo Generate(KeyType type, int bits)
    {
        IAsymmetricCipherKeyPairGenerator generator;
        if (type == KeyType.Rsa)
        {
            generator = new RsaKeyPairGenerator();
            generator.Init(new KeyGenerationParameters(Random, bits));
        }
        else
        {
            generator = new ECKeyPairGenerator();
            generator.Init(new ECKeyGenerationParameters(SecNamedCurves.GetOid($"secp{bits}r1"), Random));
        }

        return PrivateKeyInfoFactory.CreatePrivateKeyInfo(generator.GenerateKeyPair().Private);
    }

    public static byte[] SignHash(AsymmetricKeyParameter key, byte[] hash, HashAlgorithmName name, bool pss)
    {
        ISigner signer = key switch
        {
            ECPrivateKeyParameters => new DsaDigestSigner(new ECDsaSigner(), new NullDigest()),
            _ when pss => PssSigner.CreateRawSigner(new RsaBlindedEngine(), DigestUtilities.GetDigest(name.Name)),
            _ => new RsaDigestSigner(new NullDigest(), DigestUtilities.GetObjectIdentifier(name.Name)),
        };
        signer.Init(forSigning: true, new ParametersWithRandom(key, Random));
        signer.BlockUpdate(hash);
        return signer.GenerateSignature();
    }

    public static byte[] SignData(AsymmetricKeyParameter key, string algorithm, byte[] data)
    {
        ISigner signer = SignerUtilities.InitSigner(algorithm, forSigning: true, key, Random);
        signer.BlockUpdate(data);
        return signer.GenerateSignature();
    }

    public static byte[] Encrypt(PrivateKeyInfo key, string password, int iterations)
    {
        // BouncyCastle takes one byte of each character, where OpenSSL and the platform take UTF-8.
        char[] bytewise = System.Text.Encoding.Latin1.GetChars(System.Text.Encoding.UTF8.GetBytes(password));
        byte[] salt = SecureRandom.GetNextBytes(Random, SaltLength);
        EncryptedPrivateKeyInfo encrypted = EncryptedPrivateKeyInfoFactory.CreateEncryptedPrivateKeyInfo(
            NistObjectIdentifiers.IdAes256Cbc, PkcsObjectIdentifiers.IdHmacWithSha256, bytewise, salt, iterations, Random, key);
        return encrypted.GetDerEncoded();
    }

    /// <summary>Works out the public half. The platform also refuses a key because it is damaged, so that is looked for here.</summary>
    /// <exception cref="InvalidDataException">The key's numbers do not fit together.</exception>
    public static SubjectPublicKeyInfo PublicKeyOf(PrivateKeyInfo info, AsymmetricKeyParameter key)
    {
        Asn1Encodable? stored = key is ECPrivateKeyParameters ? ECPrivateKeyStructure.GetInstance(info.ParsePrivateKey()).PublicKey : null;
        AsymmetricKeyParameter derived = key switch
        {
            RsaPrivateCrtKeyParameters rsa =>
                Algorithms.WithoutPrimalityTest(() => new RsaKeyParameters(isPrivate: false, rsa.Modulus, rsa.PublicExponent)),
            ECPrivateKeyParameters ec => new ECPublicKeyParameters(ec.Parameters.G.Multiply(ec.D), ec.Parameters),
            DsaPrivateKeyParameters dsa => new DsaPublicKeyParameters(dsa.Parameters.G.ModPow(dsa.X, dsa.Parameters.P), dsa.Parameters),
            Ed25519PrivateKeyParameters edwards => edwards.GeneratePublicKey(),
            _ => ((Ed448PrivateKeyParameters)key).GeneratePublicKey(),
        };
        bool isWhole = (derived, stored) switch
        {
            (RsaKeyParameters, _) => CanSign(key),
            (ECPublicKeyParameters ec, DerBitString point) => ec.Q.Equals(ec.Q.Curve.DecodePoint(point.GetBytes())),
            _ => true,
        };
        if (!isWhole)
        {
            throw new InvalidDataException("the private and the public half of its key do not fit together");
        }

        return new SubjectPublicKeyInfo(
            info.PrivateKeyAlgorithm, SubjectPublicKeyInfoFactory.CreateSubjectPublicKeyInfo(derived).PublicKey);
    }

    /// <summary>BouncyCastle verifies each RSA signature before it gives it out, so a damaged key cannot sign anything.</summary>
    private static bool CanSign(AsymmetricKeyParameter rsaKey) =>
        UntrustedData.Passes(() => SignHash(rsaKey, new byte[SHA1.HashSizeInBytes], HashAlgorithmName.SHA1, pss: false).Length > 0);
}
