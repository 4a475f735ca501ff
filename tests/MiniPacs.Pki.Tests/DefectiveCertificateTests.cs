using static MiniPacs.Pki.Tests.Fixtures;

namespace MiniPacs.Pki.Tests;

[Parallelizable(ParallelScope.All)]
public sealed class DefectiveCertificateTests
{
    private static readonly Dictionary<TrustCause, string> OpenSslErrors = new()
    {
        [TrustCause.Expired] = "certificate has expired",
        [TrustCause.NotYetValid] = "certificate is not yet valid",
        [TrustCause.SelfSigned] = "self-signed certificate",
        [TrustCause.UnknownIssuer] = "unable to get local issuer certificate",
        [TrustCause.WrongPurpose] = "certificate purpose",
        [TrustCause.BadSignature] = "certificate signature failure",
        [TrustCause.NotACa] = "invalid CA certificate",
        [TrustCause.WeakKey] = "EE certificate key too weak",
        [TrustCause.WeakSignature] = "digest algorithm too weak",
        [TrustCause.Revoked] = "certificate revoked",
        [TrustCause.NameMismatch] = "hostname mismatch",
    };

    [TestCase(CertificateRole.Client, KeyType.Rsa)]
    [TestCase(CertificateRole.Server, KeyType.Ecdsa)]
    [Peer]
    public async Task We_and_OpenSSL_find_the_defect_that_each_is_named_for(CertificateRole role, KeyType keyType)
    {
        using var ssl = new OpenSsl();
        CaFolder ca = CaFolder.Create(ssl["ca"], Spec("ca") with { KeyType = keyType });
        var maker = new DefectiveCertificates(ca.Issuer, role, keyType: keyType);
        TrustStore store = TrustStore.Load(new() { Paths = [ca.CertificateFile], CrlPaths = [ca.CrlFile] });
        async Task<ProcessResult> Verify(Identity identity, bool crl)
        {
            ssl.Folder.Write("chain.pem", identity.ChainPem());
            return await ssl.TryAsync($"verify -CAfile ca/cacert.pem -untrusted chain.pem -auth_level 2 -purpose ssl{role.Name()} " +
                $"-verify_hostname localhost {(crl ? "-crl_check -CRLfile ca/crl.pem " : "")}chain.pem");
        }

        Assert.That(
            store.Judge(maker.CreateValid().Chain, role, "localhost"), Has.Property("IsTrusted").True.And.Property("Warnings").Empty);
        Assert.That((await Verify(maker.CreateValid(), crl: true)).ExitCode, Is.Zero);
        foreach (TrustCause defect in DefectiveCertificates.For(role))
        {
            Identity identity = maker.Create(defect);
            bool keyFits = defect != TrustCause.WrongKey;
            Assert.That(identity.Key.BelongsTo(identity.Leaf), Is.EqualTo(keyFits));
            Assert.That(store.Judge(identity.Chain, role, "localhost").Cause, Is.EqualTo(keyFits ? defect : null));

            // OpenSSL goes on after most errors, so a second defect would show. A signer that is no CA has no CA's purpose either.
            string[] errors = [.. (await Verify(identity, defect == TrustCause.Revoked)).Output.Split('\n')
                .Where(line => line.Contains("depth lookup")
                    && !(defect == TrustCause.NotACa && line.Contains("1 depth") && line.Contains("purpose")))];
            Assert.That(errors, keyFits ? Has.Length.EqualTo(1).And.One.Contain(OpenSslErrors[defect]) : Is.Empty, defect.Code());
        }

        Assert.That(ca.List(), Is.Empty);
    }

    [Test]
    public void Each_is_a_copy_of_the_model_but_for_its_defect_and_its_key()
    {
        Issuer ca = Issuer.CreateRoot(Spec("ca"));
        Identity model = ca.Issue(new CertificateSpec("CN=ct-1, O=Clinic")
        {
            Names = ["ct-1.example.org"],
            KeyType = KeyType.Ecdsa,
            KeyBits = 384,
            Roles = [CertificateRole.Client],
        });
        var maker = new DefectiveCertificates(ca, CertificateRole.Client) { Model = model };
        static IEnumerable<string> Extensions(Identity identity) => identity.Leaf.Platform.Extensions
            .Where(extension => extension.Oid!.Value is not ("2.5.29.14" or "2.5.29.35"))
            .Select(extension => $"{extension.Oid!.Value} {extension.Critical} {Convert.ToHexString(extension.RawData)}");

        foreach (TrustCause defect in DefectiveCertificates.For(CertificateRole.Client))
        {
            Identity copy = maker.Create(defect);
            TrustCause? found = new TrustStore([ca.Certificate]).Judge(copy.Chain, CertificateRole.Client, "ct-1.example.org").Cause;
            Assert.That(found, Is.EqualTo(defect is TrustCause.WrongKey or TrustCause.Revoked ? null : defect));
            Assert.That(copy.Leaf.Platform.SubjectName.RawData, Is.EqualTo(model.Leaf.Platform.SubjectName.RawData));
            Assert.That(Extensions(copy).Except(Extensions(model)).Count(), Is.EqualTo(defect == TrustCause.WrongPurpose ? 1 : 0));
            Assert.That(Extensions(copy).Count(), Is.EqualTo(Extensions(model).Count()));
            Assert.That(copy.Leaf.KeyBits, Is.EqualTo(defect == TrustCause.WeakKey ? 1024 : 384));
            Assert.That(copy.Key.BelongsTo(model.Leaf), Is.False);
        }
    }

    [TestCase(TrustCause.WeakKey, "RSA with 1024 bits")]
    [TestCase(TrustCause.WeakSignature, "SHA-1")]
    public void The_policy_for_old_devices_tolerates_weakness_with_a_warning(TrustCause defect, string warning)
    {
        Issuer ca = Issuer.CreateRoot(Spec("ca"));
        Identity weak = new DefectiveCertificates(ca, CertificateRole.Client, keyType: KeyType.Ecdsa).Create(defect);

        TrustResult result = new TrustStore([ca.Certificate])
            .Verify(weak.Chain, new(CertificateRole.Client, DateTimeOffset.UtcNow) { Policy = CertificatePolicy.Legacy });

        Assert.That(result, Has.Property("IsTrusted").True.And.Property("Warnings").One.Contain(warning));
        Assert.That(weak.Problems(CertificateRole.Client, DateTimeOffset.UtcNow, CertificatePolicy.Modern), Has.One.Contain(warning));
    }
}
