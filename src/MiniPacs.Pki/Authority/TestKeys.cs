using System.Collections.Concurrent;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Crypto.Generators;
using Org.BouncyCastle.Crypto.Parameters;
using Org.BouncyCastle.Pkcs;
using Org.BouncyCastle.Security;

namespace MiniPacs.Pki;

/// <summary>
/// The keys of test certificates, each made on first use and held in memory only. Making an RSA key takes longer than most checks,
/// so several runs may share one set. Safe to share between threads.
/// </summary>
public sealed class TestKeys
{
    private readonly ConcurrentDictionary<(KeyType Type, int? Bits, bool IsOther), Lazy<PrivateKey>> keys = new();
    private readonly ConcurrentDictionary<(PrivateKey Model, bool IsOther), Lazy<PrivateKey>> unusualKeys = new();

    /// <summary>The key that a test certificate certifies.</summary>
    internal PrivateKey Subject(KeyType type, int? bits = null) => Get(type, bits, isOther: false);

    /// <summary>A second key of the same kind, for made-up issuers and for the key that does not fit.</summary>
    internal PrivateKey Other(KeyType type, int? bits = null) => Get(type, bits, isOther: true);

    /// <summary>One of the same two keys, with the model's algorithm, size, curve and limits.</summary>
    internal PrivateKey Like(PrivateKey model, bool isOther) => model.Kind switch
    {
        { Algorithm: KeyAlgorithm.Rsa } => Get(KeyType.Rsa, RsaBitsLike(model), isOther),
        { Curve: "secp256r1" or "secp384r1" or "secp521r1" } => Get(KeyType.Ecdsa, model.Bits, isOther),
        _ => unusualKeys.GetOrAdd((model, isOther), _ => new(() => PrivateKey.From(GenerateLike(model)))).Value,
    };

    /// <summary>The nearest size that can be made.</summary>
    private static int RsaBitsLike(PrivateKey model) => Math.Clamp((model.Bits + 7) / 8 * 8, PrivateKey.MinRsaBits, PrivateKey.MaxRsaBits);

    private static PrivateKeyInfo GenerateLike(PrivateKey model)
    {
        if (model.Kind.IsRsa)
        {
            // An RSA-PSS key is a plain one under another identifier, which holds its limits.
            var plain = PrivateKeyInfo.GetInstance(PrivateKey.Generate(KeyType.Rsa, RsaBitsLike(model)).Pkcs8);
            return new PrivateKeyInfo(PrivateKeyInfo.GetInstance(model.Pkcs8).PrivateKeyAlgorithm, plain.ParsePrivateKey());
        }

        var random = new SecureRandom();
        AsymmetricKeyParameter key = model.ToBouncyCastle() switch
        {
            ECPrivateKeyParameters ec => Generate(new ECKeyPairGenerator(), new ECKeyGenerationParameters(ec.Parameters, random)),
            DsaPrivateKeyParameters dsa => Generate(new DsaKeyPairGenerator(), new DsaKeyGenerationParameters(random, dsa.Parameters)),
            Ed25519PrivateKeyParameters => new Ed25519PrivateKeyParameters(random),
            _ => new Ed448PrivateKeyParameters(random),
        };
        return PrivateKeyInfoFactory.CreatePrivateKeyInfo(key);
    }

    private static AsymmetricKeyParameter Generate(IAsymmetricCipherKeyPairGenerator generator, KeyGenerationParameters parameters)
    {
        generator.Init(parameters);
        return generator.GenerateKeyPair().Private;
    }

    private PrivateKey Get(KeyType type, int? bits, bool isOther)
    {
        bool isDefaultSize = (type, bits) is (KeyType.Rsa, PrivateKey.DefaultRsaBits) or (KeyType.Ecdsa, PrivateKey.DefaultEcdsaBits);
        return keys.GetOrAdd((type, isDefaultSize ? null : bits, isOther), _ => new(() => PrivateKey.Generate(type, bits))).Value;
    }
}
