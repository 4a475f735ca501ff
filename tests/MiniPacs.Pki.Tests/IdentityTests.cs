using System.Security.Cryptography;
using Org.BouncyCastle.Asn1.Pkcs;

namespace MiniPacs.Pki.Tests;

/// <summary>Keys that the platform cannot use, and identity files that nobody can.</summary>
[Parallelizable(ParallelScope.All)]
public class IdentityTests
{
    private static readonly Issuer Root = Issuer.CreateRoot("Root", KeyType.Ecdsa);
    private static readonly PrivateKey RsaKey = PrivateKey.Generate();

    [Test]
    public void A_key_signs_through_BouncyCastle_when_the_platform_fails_to(
        [Values("SHA1", "SHA256", "SHA512")] string algorithm, [Values] bool pss)
    {
        var name = new HashAlgorithmName(algorithm);
        byte[] hash = CryptographicOperations.HashData(name, "text"u8);
        var key = new PrivateKey(PrivateKeyInfo.GetInstance(RsaKey.Pkcs8), new FailingRsa());

        byte[] signature = key.SignHash(hash, name, pss);

        Assert.That(RsaKey.Rsa.VerifyHash(hash, signature, name, pss ? RSASignaturePadding.Pss : RSASignaturePadding.Pkcs1));
    }

    [TestCase(KeyType.Rsa, 1024)]
    [TestCase(KeyType.Ecdsa, 256)]
    [TestCase(KeyType.Ecdsa, 521)]
    [Peer]
    public async Task A_key_that_never_touches_the_platform_is_made_saved_and_certified(KeyType type, int bits)
    {
        using var folder = new TempFolder();
        var key = new PrivateKey(ManagedKeys.Generate(type, bits), platform: null);

        Issuer.SelfSigned(new CertificateSpec("managed") { Key = key, IsCa = true }).Save(folder["pem"], folder["key"], "pässword");

        await Tool.SucceedAsync("openssl", "verify", "-check_ss_sig", "-CAfile", folder["pem"], folder["pem"]);
        await Tool.SucceedAsync("openssl", "pkey", "-check", "-noout", "-in", folder["key"], "-passin", "pass:pässword");
        Assert.That(Identity.Load(folder["pem"], folder["key"], PasswordSource.FromText("pässword")).Key.Bits, Is.EqualTo(bits));
    }

    [Test]
    public void A_key_with_a_wrong_number_is_called_damaged([Values(KeyType.Rsa, KeyType.Ecdsa)] KeyType type)
    {
        using var folder = new TempFolder();
        Identity identity = Root.Issue(new CertificateSpec("node") { Key = type == KeyType.Rsa ? RsaKey : PrivateKey.Generate(type) });
        byte[] damaged = [.. identity.Key.Pkcs8];
        damaged[type == KeyType.Rsa ? ^2 : 50] ^= 1;

        Assert.That(
            () => Identity.Load(folder.Write("pem", identity.ChainPem()), folder.Write("key", damaged)),
            Throws.InstanceOf<PkiException>().With.Message.Contains("is damaged").And.Message.Contains("do not fit together"));
    }

    [TestCase("x25519", "X25519")]
    [TestCase("rsa -pkeyopt rsa_keygen_primes:3", "RSA with more than two primes")]
    [Peer]
    public async Task A_key_that_cannot_sign_is_named_for_what_it_is(string algorithm, string kind)
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync("openssl", ["genpkey", "-algorithm", .. algorithm.Split(' '), "-out", folder["key"]]);

        Assert.That(
            () => Identity.Load(folder.Write("pem", Root.Certificate.ToPem()), folder["key"]),
            Throws.InstanceOf<PkiException>().With.Message.StartsWith($"The key in '{folder["key"]}' is of the kind {kind},"));
    }

    [Test]
    public void A_CA_s_certificate_in_place_of_our_own_is_named()
    {
        using var folder = new TempFolder();

        Assert.That(
            () => Identity.Load(folder.Write("pem", Root.Certificate.ToPem()), folder.Write("key", RsaKey.ToPem())),
            Throws.InstanceOf<PkiException>().With.Message.Contains("only the certificate of a CA"));
    }

    [Test]
    public void A_chain_with_the_wrong_intermediate_is_a_problem()
    {
        using var folder = new TempFolder();
        Identity identity = Intermediate("Issuing CA 2").Issue(new CertificateSpec("node") { Key = RsaKey });
        string file = folder.Write("pem", RsaKey.ToPem() + identity.Leaf.ToPem() + Intermediate("Issuing CA 1").Certificate.ToPem());

        Assert.That(
            Identity.Load(file).Problems(CertificateRole.Server, DateTimeOffset.UtcNow),
            Has.One.Contains("was issued by 'CN=Issuing CA 2', and its file holds another CA, 'CN=Issuing CA 1'"));
    }

    private static Issuer Intermediate(string name) => Root.IssueIntermediate(new CertificateSpec(name) { KeyType = KeyType.Ecdsa });

    /// <summary>A platform that takes a key and then cannot sign with it.</summary>
    private sealed class FailingRsa : RSA
    {
        public override byte[] SignHash(byte[] hash, HashAlgorithmName hashAlgorithm, RSASignaturePadding padding) =>
            throw new CryptographicException("The requested operation is not supported.");

        public override RSAParameters ExportParameters(bool includePrivateParameters) => throw new PlatformNotSupportedException();

        public override void ImportParameters(RSAParameters parameters) => throw new PlatformNotSupportedException();
    }
}
