using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

/// <summary>Files that can be read, but with which handshakes will fail. Each gets its cause before the first connection.</summary>
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
public sealed class UnusableFileTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly RecordingLogger log = new();

    public void Dispose() => folder.Dispose();

    [Test]
    [Peer]
    public async Task A_key_that_may_not_sign_is_named_at_the_start_and_when_a_client_refuses_it()
    {
        Identity unfit = await ReissueAsync(Lab.Rsa, "keyUsage=keyEncipherment");
        TlsAcceptor server = TlsAcceptor.Create(Lab.With(unfit), log);

        Sides sides = await Wire.TalkAsync(server, TlsConnector.Create(Lab.ClientSettings));

        Assert.That(log.Lines, Has.One.Contains("lacks digitalSignature"));
        Assert.That(server.Problems(), Has.One.Contains("lacks digitalSignature"));
        Assert.That(sides.Server.Failure.Message, Does.Contain("lacks digitalSignature").And.Not.Contain("serverAuth"));
    }

    [TestCase("keyEncipherment", false)]
    [TestCase("digitalSignature", true)]
    [Peer]
    public async Task A_server_that_has_only_RSA_key_transport_needs_the_other_key_usage(string usage, bool warns)
    {
        TlsSettings settings = Lab.With(await ReissueAsync(Lab.Rsa, $"keyUsage={usage}")).Under("aes");

        Assert.That(TlsAcceptor.Create(settings).Problems(), warns ? Has.One.Contains("lacks keyEncipherment") : Is.Empty);
    }

    [Test]
    [Peer]
    public async Task A_replacement_whose_key_may_not_sign_is_not_taken()
    {
        TlsAcceptor server = TlsAcceptor.Create(Lab.With() with { IdentityFiles = [folder.Save("server", Lab.Rsa)] }, log);
        Identity unfit = await ReissueAsync(Lab.Rsa, "keyUsage=keyEncipherment");

        File.SetLastWriteTimeUtc(folder.Write("server.pem", unfit.ChainPem()), DateTime.UtcNow.AddSeconds(1));

        (await Wire.TalkAsync(server, TlsConnector.Create(Lab.ClientSettings))).AssertSucceeded();
        Assert.That(log.Lines, Has.One.Contains("lacks digitalSignature"));
    }

    [Test]
    [Peer]
    public async Task A_certificate_whose_CA_is_only_for_servers_is_not_the_one_that_a_client_presents()
    {
        Identity ca = await ReissueAsync(Lab.OtherCa.Identity, "basicConstraints=CA:TRUE\nextendedKeyUsage=serverAuth");
        Identity forServers = new Issuer(ca).Issue(Lab.Spec("for servers"));

        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.With(forServers, Lab.Client));

        sides.AssertSucceeded();
        Assert.That(sides.Server.Transcript.PeerCertificate, Is.EqualTo(Lab.Client.Leaf));
    }

    [Test]
    public void A_trust_list_that_is_too_weak_for_the_profile_is_named_at_the_start([Values("8996", "bcp195")] string profile)
    {
        Issuer weak = Issuer.CreateRoot(new CertificateSpec("Old CA") { KeyBits = 1024 });

        TlsAcceptor.Create(Lab.ServerSettings.Under(profile) with { TrustStore = new TrustStore([weak.Certificate]) }, log);

        Assert.That(log.Lines.Where(line => line.Contains("no peer will be trusted", StringComparison.Ordinal)),
            profile == "8996" ? Has.One.Contains("'Old CA' has a weak key") : Is.Empty);
    }

    [Test]
    public void A_CRL_that_has_run_out_is_not_called_current()
    {
        RevocationList stale = Lab.Ca.CreateCrl([], nextUpdate: DateTimeOffset.UtcNow.AddDays(-1));

        TlsAcceptor.Create(Lab.ServerSettings with { TrustStore = new TrustStore([Lab.Ca.Certificate], [stale]) }, log);

        Assert.That(log.Lines, Has.One.Items.And.One.Contains("is out of date since"));
    }

    /// <summary>Has OpenSSL certify the key under our CA, with extensions that our own CA does not write.</summary>
    private async Task<Identity> ReissueAsync(Identity identity, string extensions)
    {
        (IdentityFiles ca, IdentityFiles own) = (folder.Save("ca", Lab.Ca.Identity), folder.Save("own", identity));
        string file = folder.Write("extensions.cnf", $"{extensions}\nsubjectAltName=DNS:localhost,IP:{Loopback.Host}\n");
        await Tool.SucceedAsync("openssl", "req", "-new", "-subj", "/CN=reissued", "-key", own.Key, "-out", folder["request.pem"]);
        await Tool.SucceedAsync(
            "openssl", "x509", "-req", "-in", folder["request.pem"], "-extfile", file,
            "-CA", ca.Certificate, "-CAkey", ca.Key, "-days", "90", "-out", folder["reissued.pem"]);
        return Identity.Load(folder["reissued.pem"], own.Key);
    }
}
