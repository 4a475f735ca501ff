using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

public class TrustTests
{
    private static readonly Issuer Intermediate = Lab.Ca.IssueIntermediate(new CertificateSpec("Ward CA") { KeyType = KeyType.Ecdsa });

    [Test]
    [Peer]
    public async Task An_intermediate_is_sent_and_without_it_the_missing_issuer_is_named(
        [Values] bool asServer, [Values("1.2", "1.3")] string version)
    {
        using var folder = new TempFolder();
        Identity chained = Intermediate.Issue(Lab.Spec("ward node"));
        await File.WriteAllTextAsync(folder["leaf.pem"], chained.Leaf.ToPem());
        IdentityFiles files = folder.Save("chain", chained);
        await Tool.SucceedAsync(
            "openssl",
            "pkcs12",
            "-export",
            "-in",
            files.Certificate,
            "-inkey",
            files.Key,
            "-passout",
            "pass:pw",
            "-out",
            folder["chain.pfx"]);

        (await TalkAsync(new IdentityFiles(folder["chain.pfx"]))).AssertSucceeded();
        (await TalkAsync(files)).AssertSucceeded();
        Sides alone = await TalkAsync(files with { Certificate = folder["leaf.pem"] });

        Assert.That((asServer ? alone.Client : alone.Server).Failure.Message, Does.StartWith("[unknown-issuer]").And.Contains("Ward CA"));

        Task<Sides> TalkAsync(IdentityFiles own)
        {
            TlsSettings ours = Lab.With().Only(version) with { IdentityFiles = [own], Password = PasswordSource.FromText("pw") };
            return asServer ? Wire.TalkAsync(ours, Lab.ClientSettings) : Wire.TalkAsync(Lab.ServerSettings, ours);
        }
    }

    [Test]
    public async Task An_intermediate_in_the_trust_list_completes_our_chain()
    {
        Identity chained = Intermediate.Issue(Lab.Spec("ward node"));
        TlsSettings client = Lab.With(chained with { Chain = [chained.Leaf] }) with
        {
            TrustStore = new TrustStore([Lab.Ca.Certificate, Intermediate.Certificate]),
        };

        (await Wire.TalkAsync(Lab.ServerSettings, client)).AssertSucceeded();
    }

    [TestCase(false, CertificateRole.Server)]
    [TestCase(true, CertificateRole.Client)]
    [TestCase(true, CertificateRole.Client, CertificateRole.Server)]
    [TestCase(true)]
    public async Task Only_a_server_only_certificate_is_refused_and_the_sender_warns_first(
        bool accepted, params CertificateRole[] roles)
    {
        var log = new RecordingLogger();
        TlsConnector client = TlsConnector.Create(Lab.With(Lab.Ca.Issue(Lab.Spec("device") with { Roles = roles })), log);
        Assert.That(log.Lines, accepted ? Is.Empty : Has.One.Contains("clientAuth"));

        Sides sides = await Wire.TalkAsync(TlsAcceptor.Create(Lab.ServerSettings), client);

        Assert.That(sides.Server.Cause, Is.EqualTo(accepted ? null : Causes.WrongPurpose));
        Assert.That(sides.Server.Transcript.PeerCertificate.Name, Is.EqualTo("device"));
    }

    [Test]
    public async Task Names_are_checked_unless_the_certificate_has_none_or_the_user_says_otherwise()
    {
        TlsSettings byName = Lab.With(Lab.Ca.Issue(Lab.Spec("pacs") with { Names = ["localhost"] }));
        TlsSettings nameless = Lab.With(Lab.Ca.Issue(Lab.Spec("pacs") with { Names = [] }));
        TlsSettings unchecking = Lab.ClientSettings with { CheckName = false };

        Sides mismatch = await Wire.TalkAsync(byName, Lab.ClientSettings);
        Sides tolerated = await Wire.TalkAsync(nameless, Lab.ClientSettings);

        Assert.That(mismatch.Client.Failure.Message, Does.StartWith("[name-mismatch]").And.Contains("127.0.0.1").And.Contains("localhost"));
        tolerated.AssertSucceeded();
        Assert.That(tolerated.Client.Transcript.Warnings, Has.Count.EqualTo(1));
        (await Wire.TalkAsync(byName, Lab.ClientSettings with { ExpectedName = "localhost" })).AssertSucceeded();
        (await Wire.TalkAsync(byName, unchecking)).AssertSucceeded();
        Assert.That(
            (await Wire.TalkAsync(Lab.With(Lab.OtherCa.Issue(Lab.Spec("pacs"))), unchecking)).Client.Cause,
            Is.EqualTo(Causes.UnknownIssuer));
    }

    [Test]
    public async Task An_expired_CA_is_named_with_its_date_and_ten_days_left_draw_warnings()
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        Issuer old = Issuer.CreateRoot(
            new CertificateSpec("Old CA") { KeyType = KeyType.Ecdsa, NotBefore = now.AddDays(-30), NotAfter = now.AddDays(-3) });
        var log = new RecordingLogger();
        TlsAcceptor ending = TlsAcceptor.Create(Lab.With(Lab.Ca.Issue(Lab.Spec("ending") with { NotAfter = now.AddDays(10) })), log);

        Sides underOld = await Wire.TalkAsync(
            Lab.With(old.Issue(Lab.Spec("pacs"))), Lab.ClientSettings with { TrustStore = new TrustStore([old.Certificate]) });
        Sides soon = await Wire.TalkAsync(ending, TlsConnector.Create(Lab.ClientSettings));

        Assert.That(
            underOld.Client.Failure.Message,
            Does.StartWith("[expired]").And.Contains("Old CA").And.Contains($"{now.AddDays(-3):yyyy-MM-dd}"));
        soon.AssertSucceeded();
        Assert.That(soon.Client.Transcript.Warnings, Has.One.Contains("ending"));
        Assert.That(log.Lines, Has.One.Contains("ending"));
    }

    [Test]
    public async Task The_two_sides_may_have_different_CAs_or_pin_each_other()
    {
        Identity foreign = Lab.OtherCa.Issue(Lab.Spec("foreign"));
        Identity selfSigned = Issuer.SelfSigned(Lab.Spec("self"));

        (await Wire.TalkAsync(Lab.ServerSettings with { TrustStore = new TrustStore([Lab.OtherCa.Certificate]) }, Lab.With(foreign)))
            .AssertSucceeded();
        (await Wire.TalkAsync(
            Lab.With(selfSigned) with { TrustStore = new TrustStore([foreign.Leaf]) },
            Lab.With(foreign) with { TrustStore = new TrustStore([selfSigned.Leaf]) })).AssertSucceeded();
    }

    [Test]
    public async Task Optional_lets_in_a_client_without_a_certificate_but_not_one_with_a_bad_one([Values("1.2", "1.3")] string version)
    {
        TlsSettings optional = Lab.ServerSettings.Only(version) with { ClientAuth = ClientAuth.Optional };
        TlsSettings stranger = Lab.With(Lab.OtherCa.Issue(Lab.Spec("stranger")));

        (await Wire.TalkAsync(optional, Lab.With())).AssertSucceeded();
        Assert.That((await Wire.TalkAsync(optional, stranger)).Server.Cause, Is.EqualTo(Causes.UnknownIssuer));
        Sides unasked = await Wire.TalkAsync(optional with { ClientAuth = ClientAuth.None, TrustStore = null }, stranger);
        unasked.AssertSucceeded();
        Assert.That(unasked.Server.Transcript.PeerChain, Is.Empty);
    }

    [Test]
    public async Task SNI_is_the_host_name_and_a_server_can_insist_on_its_own()
    {
        TlsSettings strict = Lab.ServerSettings with { RequiredServerName = "LOCALHOST" };

        Sides other = await Wire.TalkAsync(strict, Lab.ClientSettings with { ServerName = "other.example" });

        Assert.That((other.Server.Cause, other.Client.Transcript.AlertReceived), Is.EqualTo((Causes.NameMismatch, "unrecognized_name")));
        Assert.That(
            (await Wire.TalkAsync(strict, Lab.ClientSettings, "localhost")).Server.Transcript,
            Has.Property("ServerName").EqualTo("localhost").And.Property("Alpn").EqualTo("dicom"));
        Assert.That((await Wire.TalkAsync(strict, Lab.ClientSettings)).Server.Transcript.ServerName, Is.Null);
        Assert.That(
            (await Wire.TalkAsync(strict, Lab.ClientSettings with { SendServerName = false }, "localhost")).Server.Transcript.ServerName,
            Is.Null);
    }

    [Test]
    public async Task Larger_curves_sign_with_a_scheme_that_fits_them([Values(384, 521)] int bits, [Values("1.2", "1.3")] string version)
    {
        TlsSettings both = Lab.With(Lab.Ca.Issue(Lab.Spec("big") with { KeyBits = bits })).Only(version);

        Sides sides = await Wire.TalkAsync(both, both);

        sides.AssertSucceeded();
        Assert.That(sides.Client.Transcript.Warnings, Is.Empty, "A signature scheme that does not fit the curve draws a warning.");
    }
}
