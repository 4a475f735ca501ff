using static MiniPacs.Pki.Tests.Fixtures;

namespace MiniPacs.Pki.Tests;

[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class TrustTests
{
    private OpenSsl ssl;
    private Certificate root;
    private TrustStore store;

    [OneTimeSetUp]
    public async Task MakeRoot()
    {
        ssl = new OpenSsl();
        root = await ssl.CertifyAsync("root", null, Ca);
        store = new TrustStore([root]);
    }

    [OneTimeTearDown]
    public void DeleteFiles() => ssl.Dispose();

    [Test]
    public async Task An_intermediate_must_be_sent_or_trusted([Values] CertificateRole role)
    {
        Certificate middle = await ssl.CertifyAsync($"middle{role}", "root", Ca);
        Certificate leaf = await ssl.CertifyAsync($"leaf{role}", $"middle{role}");

        Assert.That(store.Judge([leaf, root, middle], role).Path, Is.EqualTo([leaf, middle, root]));
        Assert.That(store.Judge([leaf, middle], role).IsTrusted);
        Assert.That(new TrustStore([middle]).Judge([leaf], role).IsTrusted);
        TrustResult alone = store.Judge([leaf], role);
        Assert.That(alone.Cause, Is.EqualTo(TrustCause.UnknownIssuer));
        Assert.That(alone.Message, Does.Contain($"CN=middle{role}, O=Clinic"));
        Identity lone = Identity.Load(ssl[$"leaf{role}.pem"], ssl[$"leaf{role}.key"]);
        Assert.That(new TrustStore([root, middle]).CompleteChain(lone).Chain, Is.EqualTo([leaf, middle]));
    }

    [TestCase("extendedKeyUsage=serverAuth", false, true)]
    [TestCase("extendedKeyUsage=clientAuth", true, false)]
    [TestCase("extendedKeyUsage=critical,clientAuth,serverAuth", true, true)]
    [TestCase("basicConstraints=CA:FALSE", true, true)]
    [TestCase("extendedKeyUsage=anyExtendedKeyUsage", false, false)]
    [TestCase("keyUsage=keyEncipherment", false, true)]
    [TestCase("keyUsage=nonRepudiation", false, false)]
    public async Task A_purpose_binds_only_if_it_is_stated(string extension, bool client, bool server)
    {
        string name = Path.GetRandomFileName();
        Certificate leaf = await ssl.CertifyAsync(name, "root", extension);

        Assert.That(store.Judge([leaf]).Cause, Is.EqualTo(client ? null : TrustCause.WrongPurpose));
        Assert.That(store.Judge([leaf], CertificateRole.Server).Cause, Is.EqualTo(server ? null : TrustCause.WrongPurpose));
        IReadOnlyList<string> problems =
            Identity.Load(ssl[name + ".pem"], ssl[name + ".key"]).Problems(CertificateRole.Client, DateTimeOffset.UtcNow);
        Assert.That(problems, client ? Is.Empty : Has.One.Contain("is not for TLS clients"));
    }

    [TestCase("IP:127.0.0.1", "127.0.0.1", true)]
    [TestCase("DNS:localhost", "127.0.0.1", false)]
    [TestCase("DNS:127.0.0.1", "127.0.0.1", false)]
    [TestCase("DNS:localhost", "LocalHost.", true)]
    [TestCase("IP:::1", "0:0::1", true)]
    [TestCase("DNS:*.example.org", "pacs.example.org", true)]
    [TestCase("DNS:*.example.org", "a.pacs.example.org", false)]
    [TestCase("DNS:*.example.org", "example.org", false)]
    [TestCase("DNS:*.org", "example.org", false)]
    [TestCase("DNS:xn--rntgen-wxa.example.org", "Röntgen.example.org", true)]
    public async Task A_host_must_be_among_the_names(string name, string host, bool matches)
    {
        Certificate leaf = await ssl.CertifyAsync(Path.GetRandomFileName(), "root", $"subjectAltName={name}");

        TrustResult result = store.Judge([leaf], CertificateRole.Server, host);

        Assert.That(result.Cause, Is.EqualTo(matches ? null : TrustCause.NameMismatch));
        Assert.That(result.Message, matches ? Does.Contain("trusted") : Does.Contain($"'{host}'").And.Contain(name.Split(':', 2)[1]));
        Assert.That(store.Judge([leaf], CertificateRole.Server).IsTrusted);
    }

    [Test]
    public async Task A_certificate_without_names_passes_with_a_warning_unless_the_system_vouches_for_it()
    {
        Certificate leaf = await ssl.CertifyAsync("nameless", "root");
        var request = new TrustRequest(CertificateRole.Server, DateTimeOffset.UtcNow) { ExpectedHost = "nameless" };

        Assert.That(
            store.Verify([leaf], request), Has.Property("IsTrusted").True.And.Property("Warnings").One.Contain("has no host names"));
        var system = new TrustStore(new TrustList { SystemRoots = [root] });
        Assert.That(system.Verify([leaf], request).Cause, Is.EqualTo(TrustCause.NameMismatch));
    }

    [Test]
    public void Dates_are_checked_along_the_chain_and_named()
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        DateTimeOffset past = new(2020, 3, 4, 5, 6, 0, TimeSpan.Zero);
        Issuer current = Issuer.CreateRoot(Spec("current"));
        Issuer ended = Issuer.CreateRoot(Spec("ended") with { NotAfter = past });
        var both = new TrustStore([current.Certificate, ended.Certificate]);

        TrustResult underEnded = both.Judge(ended.Issue(Spec("a")).Chain);
        TrustResult expired = both.Judge(current.Issue(Spec("b") with { NotAfter = past }).Chain);
        TrustResult early = both.Judge(current.Issue(Spec("c") with { NotBefore = now.AddDays(1) }).Chain);
        TrustResult ending = both.Judge(current.Issue(Spec("d") with { NotAfter = now.AddDays(10) }).Chain);

        Assert.That(new[] { underEnded, expired, early, ending }.Select(result => result.Cause?.Code()),
            Is.EqualTo(["expired", "expired", "not-yet-valid", null]));
        Assert.That(underEnded.Message, Does.Contain("CA certificate 'ended'").And.Contain("2020-03-04 05:06 UTC"));
        Assert.That(expired.Message, Is.EqualTo("The client's certificate 'b' expired on 2020-03-04 05:06 UTC."));
        Assert.That(early.Message, Does.Contain("'c'").And.Contain(PkiFormat.Date(now.AddDays(1))));
        Assert.That(ending.Warnings, Has.One.Contain("'d' expires in 10 days"));
    }

    [Test]
    public void An_expired_copy_of_a_CA_does_not_hide_the_renewed_one()
    {
        Issuer ca = Issuer.CreateRoot(Spec("ca"));
        Issuer old = Issuer.CreateRoot(Spec("ca") with { Key = ca.Identity.Key, NotAfter = DateTimeOffset.UtcNow.AddDays(-1) });

        Assert.That(new TrustStore([old.Certificate, ca.Certificate]).Judge(old.Issue(Spec("leaf")).Chain).IsTrusted);
    }

    [Test]
    public async Task Revoked_out_of_date_and_no_CRL_are_separate_results()
    {
        Certificate a = await ssl.CertifyAsync("a", "root");
        Certificate b = await ssl.CertifyAsync("b", "root");
        ssl.Folder.Write("index.txt", "");
        ssl.Folder.Write(
            "ca.cnf", "[ca]\ndefault_ca=c\n[c]\ndatabase=index.txt\ncertificate=root.pem\nprivate_key=root.key\ndefault_md=sha256\n");
        await ssl.RunAsync(
            "ca -config ca.cnf -gencrl -crl_lastupdate 20200101000000Z -crl_nextupdate 20200201000000Z -out stale.crl",
            "ca -config ca.cnf -revoke a.pem",
            "ca -config ca.cnf -gencrl -crldays 30 -out fresh.pem",
            "crl -in fresh.pem -outform DER -out fresh.crl");
        TrustStore With(params string[] crls) =>
            TrustStore.Load(new() { Paths = [ssl["root.pem"]], CrlPaths = [.. crls.Select(name => ssl[name])] });

        Assert.That(With().Judge([a]).IsTrusted);
        Assert.That(With("stale.crl", "fresh.crl").Judge([a]).Cause, Is.EqualTo(TrustCause.Revoked));
        Assert.That(With("stale.crl", "fresh.pem").Judge([b]), Has.Property("IsTrusted").True.And.Property("Warnings").Empty);
        Assert.That(With("stale.crl").Judge([b]),
            Has.Property("Cause").EqualTo(TrustCause.CrlUnavailable).And.Message.Contain("out of date since 2020-02-01"));
        Assert.That(new TrustStore([root], [], RevocationCheck.Leaf).Judge([b]),
            Has.Property("Cause").EqualTo(TrustCause.CrlUnavailable).And.Message.Contain("no CRL"));
        TrustStore lenient = TrustStore.Load(new() { Paths = [ssl["root.pem"], ssl["stale.crl"]] });
        Assert.That(lenient.Judge([b]), Has.Property("IsTrusted").True.And.Property("Warnings").One.Contain("out of date"));
        Assert.That(TrustStore.Load(new() { Paths = [ssl["a.pem"]], CrlPaths = [ssl["fresh.pem"]] }).Judge([a]).Cause,
            Is.EqualTo(TrustCause.Revoked));
    }

    [Test]
    public void A_CRL_counts_only_if_the_CA_signed_it_and_reaches_intermediates()
    {
        Issuer top = Issuer.CreateRoot(Spec("top"));
        Issuer namesake = Issuer.CreateRoot(Spec("top"));
        Issuer middle = top.IssueIntermediate(Spec("middle"));
        Identity direct = top.Issue(Spec("direct"));
        Identity below = middle.Issue(Spec("below"));

        Assert.That(new TrustStore([top.Certificate], [namesake.CreateCrl([])]).Judge(direct.Chain).Message,
            Does.Contain("is not signed by its CA"));
        Assert.That(new TrustStore([top.Certificate], [middle.CreateCrl([])]).Judge(below.Chain).IsTrusted);
        Assert.That(new TrustStore([top.Certificate], [middle.CreateCrl([])], RevocationCheck.Chain).Judge(below.Chain).Cause,
            Is.EqualTo(TrustCause.CrlUnavailable));
        Assert.That(new TrustStore([top.Certificate, middle.Certificate], [middle.CreateCrl([]), top.CreateCrl([middle.Certificate])])
            .Judge(below.Chain),
            Has.Property("Cause").EqualTo(TrustCause.Revoked).And.Message.Contain("'middle'"));
    }

    [Test]
    public void A_revoked_CA_is_found_however_long_or_cluttered_the_chain_below_it([Values] bool cluttered)
    {
        Issuer top = Issuer.CreateRoot(Spec("top"));
        Issuer middle = top.IssueIntermediate(Spec("middle"));
        var both = new TrustStore([top.Certificate, middle.Certificate], [top.CreateCrl([middle.Certificate])], RevocationCheck.IfPresent);
        Issuer below = middle.IssueIntermediate(Spec("below"));
        Issuer stranger = Issuer.CreateRoot(Spec("stranger"));
        Identity leaf = below.Issue(Spec("leaf"));
        List<Certificate> clutter = [];
        var causes = new List<TrustCause?>();

        for (int i = 0; i < (cluttered ? 70 : 12); i++)
        {
            causes.Add(both.Judge([leaf.Leaf, .. clutter, .. leaf.Chain.Skip(1)]).Cause);
            if (cluttered)
            {
                clutter.Add(stranger.IssueIntermediate(Spec("below") with { Key = below.Identity.Key }).Certificate);
            }
            else
            {
                below = below.IssueIntermediate(Spec($"below {i}"));
                leaf = below.Issue(Spec("leaf"));
            }
        }

        Assert.That(causes.Distinct(), Is.EqualTo(new TrustCause?[] { TrustCause.Revoked, TrustCause.UnknownIssuer }));
    }

    [Test]
    public void A_trusted_intermediate_is_refused_once_a_CRL_names_it()
    {
        Issuer top = Issuer.CreateRoot(Spec("top"));
        Issuer middle = top.IssueIntermediate(Spec("middle"));
        IReadOnlyList<Certificate> chain = middle.Issue(Spec("leaf")).Chain;
        TrustStore With(RevocationList above) => new([middle.Certificate], [middle.CreateCrl([]), above]);

        Assert.That(With(top.CreateCrl([])).Judge(chain), Has.Property("IsTrusted").True.And.Property("Warnings").Empty);
        Assert.That(With(top.CreateCrl([middle.Certificate])).Judge(chain).Cause, Is.EqualTo(TrustCause.Revoked));
    }

    [TestCase("issuingDistributionPoint=critical,onlyuser:TRUE", true)]
    [TestCase("issuingDistributionPoint=critical,fullname:URI:http://ca.invalid/1.crl", true)]
    [TestCase("issuingDistributionPoint=critical,fullname:URI:http://ca.invalid/2.crl", false)]
    [TestCase("issuingDistributionPoint=critical,onlyCA:TRUE", false)]
    [TestCase("issuingDistributionPoint=critical,onlysomereasons:superseded", false)]
    [TestCase("2.5.29.27=critical,ASN1:INTEGER:1", false)]
    [TestCase("1.2.3.4=critical,ASN1:NULL", false)]
    public async Task A_CRL_vouches_only_for_what_it_covers(string extension, bool vouches)
    {
        string name = Path.GetRandomFileName();
        Certificate leaf = await ssl.CertifyAsync(name, "root", "crlDistributionPoints=URI:http://ca.invalid/1.crl");
        ssl.Folder.Write($"{name}.txt", "");
        ssl.Folder.Write($"{name}.cnf", $"[ca]\ndefault_ca=c\n[c]\ndatabase={name}.txt\ndefault_md=sha256\n[e]\n{extension}\n");
        await ssl.RunAsync($"ca -config {name}.cnf -cert root.pem -keyfile root.key -gencrl -crldays 30 -crlexts e -out {name}.crl");

        TrustResult result = TrustStore.Load(new() { Paths = [ssl["root.pem"]], CrlPaths = [ssl[$"{name}.crl"]] }).Judge([leaf]);

        Assert.That(result.Cause, Is.EqualTo(vouches ? null : TrustCause.CrlUnavailable));
        Assert.That(result.Message, Does.Contain(vouches ? "trusted" : "is no complete list for it"));
    }

    [Test]
    public async Task The_purpose_of_a_CA_binds_whether_it_is_sent_or_trusted([Values] bool trusted)
    {
        Certificate ca = await ssl.CertifyAsync($"servers{trusted}", "root", Ca, "extendedKeyUsage=serverAuth");
        Certificate leaf = await ssl.CertifyAsync($"served{trusted}", $"servers{trusted}");
        TrustStore judge = trusted ? new TrustStore([ca]) : store;

        Assert.That(judge.Judge([leaf, ca], CertificateRole.Server).IsTrusted);
        Assert.That(judge.Judge([leaf, ca], CertificateRole.Client).Cause, Is.EqualTo(TrustCause.WrongPurpose));
    }

    [Test]
    public void A_pinned_certificate_trusts_itself_and_nothing_else()
    {
        Issuer ca = Issuer.CreateRoot(Spec("ca"));
        Identity pinned = ca.Issue(Spec("pinned"));
        Identity own = Issuer.SelfSigned(Spec("own"));
        var pins = new TrustStore([pinned.Leaf, own.Leaf]);

        Assert.That(pins.Judge(pinned.Chain).IsTrusted && pins.Judge(own.Chain).IsTrusted);
        Assert.That(pins.Judge([ca.Issue(Spec("sibling")).Leaf, ca.Certificate]).Cause, Is.EqualTo(TrustCause.UnknownIssuer));
        Assert.That(pins.Judge(new Issuer(pinned).Issue(Spec("child")).Chain).Cause, Is.EqualTo(TrustCause.NotACa));
        Assert.That(pins.Judge(Issuer.SelfSigned(Spec("own")).Chain),
            Has.Property("Cause").EqualTo(TrustCause.SelfSigned).And.Message.Contain("another key"));
        Assert.That(pins.Judge([]).Cause, Is.EqualTo(TrustCause.NoCertificate));
    }

    [Test]
    public async Task A_version_1_certificate_may_be_a_root_but_no_intermediate()
    {
        Certificate old = await ssl.CertifyAsync("v1", null);
        Certificate child = await ssl.CertifyAsync("v1child", "v1");
        Certificate grandchild = await ssl.CertifyAsync("v1grandchild", "v1child");

        Assert.That(new TrustStore([old]).Judge([child]).IsTrusted);
        Assert.That(new TrustStore([old]).Judge([grandchild, child]).Cause, Is.EqualTo(TrustCause.NotACa));
    }

    [Test]
    public async Task The_limits_of_a_CA_bind_whether_it_is_sent_or_trusted([Values] bool trusted)
    {
        string ca = $"limited{trusted}";
        Certificate limited = await ssl.CertifyAsync(ca, "root", Ca + ",pathlen:0", "nameConstraints=critical,permitted;DNS:example.org");
        Certificate inside = await ssl.CertifyAsync(ca + "in", ca, "subjectAltName=DNS:pacs.example.org");
        Certificate outside = await ssl.CertifyAsync(ca + "out", ca, "subjectAltName=DNS:pacs.example.com");
        Certificate strange = await ssl.CertifyAsync(ca + "odd", ca, "1.2.3.4=critical,ASN1:NULL");
        Certificate sub = await ssl.CertifyAsync(ca + "sub", ca, Ca);
        Certificate deep = await ssl.CertifyAsync(ca + "deep", ca + "sub");
        TrustStore judge = trusted ? new TrustStore([limited]) : store;

        Assert.That(judge.Judge([inside, limited]).Message, Does.Contain("comes from the trusted CA"));
        Assert.That(judge.Judge([outside, limited]).Cause, Is.EqualTo(TrustCause.WrongPurpose));
        Assert.That(judge.Judge([strange, limited]).Cause, Is.EqualTo(TrustCause.WrongPurpose));
        Assert.That(judge.Judge([deep, sub, limited]).Cause, Is.EqualTo(TrustCause.NotACa));
    }

    [Test]
    public void Certificates_that_all_name_each_other_are_refused_without_trying_every_path()
    {
        PrivateKey key = PrivateKey.Generate(KeyType.Ecdsa);
        Certificate[] ring = [.. Enumerable.Range(0, 20).Select(_ => Issuer.CreateRoot(Spec("ring") with { Key = key }).Certificate)];

        Assert.That(store.Judge(ring).Cause, Is.EqualTo(TrustCause.UnknownIssuer));
    }

    [Test]
    public void A_folder_is_read_whatever_its_files_are_called()
    {
        using var folder = new TempFolder();
        folder.Write("trust/Root CA.bin", root.Der);
        folder.Write("trust/notes.txt", "0 is where the CAs go");
        folder.Write("trust/broken.pem", root.ToPem()[..200]);

        TrustStore loaded = TrustStore.Load(new() { Paths = [folder["trust"]] });

        Assert.That(loaded.Certificates, Is.EqualTo([root]));
        Assert.That(loaded.Warnings, Has.Exactly(1).Items.And.One.Contain("broken.pem"));
        Assert.That(Failure(() => TrustStore.Load(new() { Paths = [folder.CreateFolder("empty")] })), Does.Contain("holds no certificate"));
        Assert.That(Failure(() => TrustStore.Load(new() { CrlPaths = [ssl["root.pem"]] })), Does.Contain("but no CRL"));
        string crl = folder.Write("crl.pem", Issuer.CreateRoot(Spec("ca")).CreateCrl([]).ToPem());
        Assert.That(Failure(() => TrustStore.Load(new() { Paths = [crl] })), Does.Contain("holds a CRL, but no certificate"));
    }

    [Test]
    public void The_roots_of_the_system_count_only_on_request()
    {
        TrustStore system = TrustStore.Load(new() { UseSystemRoots = true });
        const string Bundle = "/etc/ssl/certs/ca-certificates.crt";
        if (!File.Exists(Bundle))
        {
            throw ExpectedSkip.Because("This system keeps its roots elsewhere.");
        }

        Certificate known = Certificate.LoadAll(Bundle).First(one => one.IsValidAt(DateTimeOffset.UtcNow) && one.IsSelfSigned);

        Assert.That(store.Judge([known]).Cause, Is.EqualTo(TrustCause.SelfSigned));
        Assert.That(system.Judge([known]).Cause, Is.Null.Or.EqualTo(TrustCause.WrongPurpose));
    }
}
