using Org.BouncyCastle.Asn1.X509;
using static MiniPacs.Pki.Tests.Fixtures;

namespace MiniPacs.Pki.Tests;

/// <summary>Pins, the marks of TRUSTED CERTIFICATE blocks, and what is said of a trust list when it is read.</summary>
[Parallelizable(ParallelScope.All)]
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class TrustListTests : IDisposable
{
    private readonly OpenSsl ssl = new();

    public void Dispose() => ssl.Dispose();

    [TestCase("", true, true)]
    [TestCase(" -setalias nickname", true, true)]
    [TestCase(" -addreject clientAuth", false, true)]
    [TestCase(" -addreject serverAuth -addtrust serverAuth -addtrust clientAuth", true, false)]
    [TestCase(" -addreject anyExtendedKeyUsage", false, false)]
    [TestCase(" -addreject emailProtection", true, true)]
    [TestCase(" -addtrust serverAuth", false, true)]
    [TestCase(" -addtrust emailProtection", false, false)]
    [TestCase(" -addtrust anyExtendedKeyUsage", true, true)]
    [Peer]
    public async Task Marks_bind_as_they_do_for_OpenSSL(string marks, bool client, bool server)
    {
        Issuer ca = Save("ca", Issuer.CreateRoot(Spec("ca")));
        Certificate leaf = ca.Issue(Spec("leaf")).Leaf;
        ssl.Folder.Write("leaf.pem", leaf.ToPem());
        await ssl.RunAsync($"x509 -in ca.pem -trustout -out marked.pem{marks}");

        TrustStore store = Load("marked.pem");

        foreach ((CertificateRole role, bool expected) in new[] { (CertificateRole.Client, client), (CertificateRole.Server, server) })
        {
            ProcessResult theirs = await ssl.TryAsync($"verify -purpose ssl{role.Name()} -CAfile marked.pem leaf.pem");
            Assert.That(theirs.ExitCode == 0, Is.EqualTo(expected), theirs.Output);
            Assert.That(store.Judge([leaf], role).Message, Does.Contain(expected ? "comes from the trusted CA" : "is marked as"));
        }

        Assert.That(store.Certificates, Has.Count.EqualTo(client || server ? 1 : 0));
        Assert.That(store.ClientCaNames, Has.Count.EqualTo(client ? 1 : 0));
        Assert.That(store.Problems(DateTimeOffset.UtcNow), client || server ? Is.Empty : Has.One.Contain("no peer will be trusted"));
    }

    [Test]
    [Peer]
    public async Task A_rejection_wins_over_a_plain_copy_a_trusted_root_and_a_renewed_certificate()
    {
        Issuer root = Save("root", Issuer.CreateRoot(Spec("root")));
        Issuer middle = Save("middle", root.IssueIntermediate(Spec("middle")));
        Issuer renewed = root.IssueIntermediate(Spec("middle") with { Key = middle.Identity.Key });
        Identity leaf = middle.Issue(Spec("leaf"));
        await ssl.RunAsync("x509 -in middle.pem -trustout -addreject clientAuth -out rejected.pem");

        Assert.That(Load("root.pem").Judge(leaf.Chain).IsTrusted);
        Assert.That(Load("middle.pem", "rejected.pem").Judge(leaf.Chain).Message, Does.Contain("marked as rejected"));
        Assert.That(Load("root.pem", "rejected.pem").Judge([leaf.Leaf, renewed.Certificate]).Message, Does.Contain("marked as rejected"));
        Assert.That(Load("root.pem", "rejected.pem").Judge(root.Issue(Spec("other")).Chain).IsTrusted);
    }

    [Test]
    [Peer]
    public async Task A_root_that_is_marked_for_servers_takes_nothing_from_an_intermediate_that_is_marked_for_clients()
    {
        Issuer root = Save("root", Issuer.CreateRoot(Spec("root")));
        Issuer devices = Save("devices", root.IssueIntermediate(Spec("devices")));
        Certificate leaf = devices.Issue(Spec("leaf")).Leaf;
        ssl.Folder.Write("leaf.pem", leaf.ToPem());
        await ssl.RunAsync(
            "x509 -in root.pem -trustout -addtrust serverAuth -out r.pem",
            "x509 -in devices.pem -trustout -addtrust clientAuth -out d.pem",
            "x509 -in root.pem -trustout -addreject clientAuth -out rejected.pem");
        ssl.Folder.Write("both.pem", File.ReadAllText(ssl["r.pem"]) + File.ReadAllText(ssl["d.pem"]));
        await ssl.RunAsync("verify -purpose sslclient -CAfile both.pem leaf.pem");

        Assert.That(Load("both.pem").Judge([leaf]).Message, Does.Contain("comes from the trusted CA"));
        Assert.That(Load("both.pem").Judge([leaf], CertificateRole.Server).Message, Does.Contain("only for other purposes"));
        Assert.That(Load("both.pem").Judge(root.Issue(Spec("other")).Chain).Message, Does.Contain("only for other purposes"));
        Assert.That(Load("r.pem").Judge([leaf, devices.Certificate]).Message, Does.Contain("only for other purposes"));
        Assert.That(Load("rejected.pem", "d.pem").Judge([leaf]).Message, Does.Contain("marked as rejected"));
    }

    [Test]
    [Peer]
    public async Task A_trust_mark_stands_in_for_the_extended_key_usage_of_the_marked_certificate()
    {
        await ssl.CertifyAsync("mail", null, Ca, "extendedKeyUsage=emailProtection");
        Certificate leaf = await ssl.CertifyAsync("leaf", "mail");
        await ssl.RunAsync(
            "x509 -in mail.pem -trustout -addtrust clientAuth -out m.pem", "verify -purpose sslclient -CAfile m.pem leaf.pem");

        Assert.That(Load("mail.pem").Judge([leaf]).Cause, Is.EqualTo(TrustCause.WrongPurpose));
        Assert.That(Load("m.pem").Judge([leaf]).IsTrusted);
    }

    [Test]
    [Peer]
    public async Task A_pin_trusts_the_device_and_nothing_that_it_signs()
    {
        Certificate device = await ssl.CertifyAsync("us-1", null, Ca);
        Certificate child = await ssl.CertifyAsync("ct-1", "us-1");

        TrustStore store = TrustStore.Load(new() { PinPaths = [ssl["us-1.pem"]] });

        Assert.That(store.Warnings, Is.Empty);
        Assert.That(store.Judge([device]), Has.Property("IsTrusted").True.And.Property("Warnings").Empty);
        Assert.That(store.Judge([child]), Has.Property("Cause").EqualTo(TrustCause.UnknownIssuer).And.Message.Contain("which is pinned"));
        Assert.That(store.Judge([child, device]).Cause, Is.EqualTo(TrustCause.UnknownIssuer));
        Assert.That(Load("us-1.pem").Judge([child]).IsTrusted);
    }

    [Test]
    public void Of_a_chain_only_the_first_certificate_is_pinned_and_its_dates_and_revocation_still_count()
    {
        Issuer ca = Issuer.CreateRoot(Spec("ca"));
        Certificate device = ca.Issue(Spec("device")).Leaf;
        var options = new TrustOptions { PinPaths = [ssl.Folder.Write("chain.pem", ca.Certificate.ToPem() + device.ToPem())] };
        TrustStore store = TrustStore.Load(options);
        TrustStore revoking = TrustStore.Load(options with { CrlPaths = [ssl.Folder.Write("crl.pem", ca.CreateCrl([device]).ToPem())] });

        Assert.That(store.Pins, Is.EqualTo([device]));
        Assert.That(store.ClientCaNames, Is.EqualTo([ca.Certificate.Parsed.SubjectDN.GetEncoded()]));
        Assert.That(store.Judge(ca.Issue(Spec("sibling")).Chain).Cause, Is.EqualTo(TrustCause.UnknownIssuer));
        Assert.That(store.Verify([device], new(CertificateRole.Client, device.NotAfter.AddDays(1))).Cause, Is.EqualTo(TrustCause.Expired));
        Assert.That(store.Problems(device.NotAfter.AddDays(1)), Has.One.Contain("'device' expired"));
        Assert.That(revoking.Judge([device]).Cause, Is.EqualTo(TrustCause.Revoked));
        Assert.That(Failure(() => TrustStore.Load(new() { PinPaths = [ssl["crl.pem"]] })), Does.Contain("no certificate to pin"));
    }

    [TestCase("us-1", true, Ca)]
    [TestCase("us-1", true)]
    [TestCase("scanner", true, Ca, "keyUsage=digitalSignature,keyEncipherment,keyCertSign")]
    [TestCase("KONICA-CR1", true, Ca)]
    [TestCase("ca-1", true, Ca, "subjectAltName=DNS:ca-1.example.org")]
    [TestCase("us-1", false, "basicConstraints=CA:FALSE")]
    [TestCase("us-1", false, Ca, "keyUsage=digitalSignature")]
    [TestCase("Radiology", false, Ca, "keyUsage=keyCertSign,cRLSign")]
    [TestCase("ClinicCA", false, Ca)]
    [TestCase("test-root", false, Ca)]
    [Peer]
    public async Task A_device_that_is_trusted_as_a_CA_draws_a_warning(string name, bool warns, params string[] extensions)
    {
        await ssl.CertifyAsync(name, null, extensions);

        Assert.That(Load($"{name}.pem").Warnings, warns ? Has.One.Contain("--pin").And.One.Contain($"'{name}'") : Is.Empty);
        Assert.That(TrustStore.Load(new() { Paths = [ssl[$"{name}.pem"]], SuggestsPins = false }).Warnings, Is.Empty);
    }

    [Test]
    [Peer]
    public async Task A_device_with_the_name_of_a_CA_draws_the_warning_when_it_connects()
    {
        Certificate device = await ssl.CertifyAsync("cath-root", null, Ca);

        Assert.That(Load("cath-root.pem").Judge([device]), Has.Property("IsTrusted").True.And.Property("Warnings").One.Contain("--pin"));
    }

    [Test]
    public void The_names_for_a_client_are_those_of_CAs_and_of_the_issuers_of_trusted_peers_once_each()
    {
        Issuer one = Issuer.CreateRoot(Spec("one"));
        Issuer two = Issuer.CreateRoot(Spec("two"));
        Certificate[] named = [one.Certificate, two.Issue(Spec("peer")).Leaf];
        var store = new TrustStore(new TrustList { Named = named, Pins = [one.Issue(Spec("pin")).Leaf] });

        Assert.That(store.ClientCaNames.Select(name => X509Name.GetInstance(name).ToString()), Is.EquivalentTo(["CN=one", "CN=two"]));
    }

    private Issuer Save(string name, Issuer ca)
    {
        ssl.Folder.Write($"{name}.pem", ca.Certificate.ToPem());
        return ca;
    }

    private TrustStore Load(params string[] files) => TrustStore.Load(new() { Paths = [.. files.Select(file => ssl[file])] });
}
