using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using MiniPacs.Archive;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.Http;

/// <summary>HTTPS as curl and OpenSSL see it.</summary>
/// <param name="sendsCaNames">With it the DICOM port's engine does the TLS, and without it the platform.</param>
[TestFixture(false)]
[TestFixture(true)]
[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class HttpsTests(bool sendsCaNames)
{
    private const string Token = "the-right-token-0123456789";

    private readonly Issuer ca = Issuer.CreateRoot("HTTPS CA", KeyType.Ecdsa);
    private TempFolder files;
    private WebServer web;

    private string CaFile => files["ca.pem"];

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        files = new TempFolder();
        files.Write("ca.pem", ca.Certificate.ToPem());
        web = await ServeAsync(Save(Issue("server")));
    }

    [OneTimeTearDown]
    public async Task StopAsync()
    {
        await web.DisposeAsync();
        files.Dispose();
    }

    [Test]
    public async Task Trusted_client_stores_and_is_named_in_the_journal([Values("--http1.1", "--http2")] string protocol)
    {
        string[] client = [protocol, .. As(Issue("client" + protocol))];
        string[] post = ["-H", "Content-Type: application/dicom", "--data-binary", "@" + Repo.SampleImage(1)];
        Assert.That(await CurlAsync(web, "dicomweb/studies", [.. client, .. post]), Does.EndWith(" 200").And.Contain("https://127.0.0.1"));
        AssociationRecord entry =
            await web.Server.Archive.Journal.ReadAllAsync().SingleAsync(entry => entry.PeerSubject == "CN=client" + protocol);
        Assert.That(
            (entry.Protocol, entry.TlsVersion, entry.CipherSuite[..4], entry.Counts.Stored), Is.EqualTo(("dicomweb", "1.3", "TLS_", 1)));
    }

    [Test]
    public async Task Intermediates_are_sent_and_taken([Values("1.2", "1.3")] string version)
    {
        Issuer below = ca.IssueIntermediate(Spec("intermediate"));
        await using WebServer server = await ServeAsync(Save(below.Issue(Spec("server") with { KeyType = KeyType.Rsa })));
        Assert.That(await CurlAsync(server, "healthz", ["--tls-max", version, .. As(below.Issue(Spec("client")))]), Is.EqualTo("ok\n 200"));
    }

    [TestCase(TrustCause.Expired)]
    [TestCase(TrustCause.SelfSigned)]
    [TestCase(TrustCause.UnknownIssuer)]
    [TestCase(TrustCause.WrongPurpose)]
    [TestCase(TrustCause.NotACa)]
    public async Task Defective_certificate_is_refused_with_its_cause(TrustCause defect)
    {
        Identity identity = new DefectiveCertificates(ca, CertificateRole.Client, keyType: KeyType.Ecdsa).Create(defect);
        Assert.That(await CurlAsync(web, "api/instances", As(identity)), Does.StartWith($"[{defect.Code()}]").And.EndWith(" 403"));
        Assert.That(await web.Server.Archive.Journal.ReadAsync(new() { Cause = defect.Code() }), Has.Count.EqualTo(1));
    }

    // OpenSSL may end the handshake over a bad signature, and then there is no request to answer.
    [Test]
    public async Task Forged_certificate_gets_nothing([Values("1.2", "1.3")] string version)
    {
        Identity forged = new DefectiveCertificates(ca, CertificateRole.Client, keyType: KeyType.Ecdsa).Create(TrustCause.BadSignature);
        ProcessResult result = await RunCurlAsync(web, "healthz", ["--tls-max", version, .. As(forged)]);
        Assert.That(result.Stdout, Does.Match(@"(?s)^(\[bad-signature\].* 403| 000)$"));
    }

    [Test]
    public async Task Client_without_a_certificate_or_without_tls_is_told_so()
    {
        Assert.That(await CurlAsync(web, "healthz"), Does.StartWith("[no-certificate]").And.EndWith(" 403"));
        await using Stream plain = await web.OpenAsync("GET / HTTP/1.1\r\nHost: localhost\r\n\r\n");
        Assert.That(await new StreamReader(plain).ReadToEndAsync(), Does.StartWith("HTTP/1.1 400").And.Contain("[plain-to-tls]"));
    }

    [Test]
    public async Task Token_or_certificate_admits_but_a_bad_certificate_never_does()
    {
        await using WebServer server = await ServeAsync(Save(Issue("server")), Token);
        string[] bearer = ["--oauth2-bearer", Token];
        Assert.That(await CurlAsync(server, "healthz"), Does.EndWith(" 401"));
        Assert.That(await CurlAsync(server, "healthz", bearer), Does.EndWith(" 200"));
        Assert.That(await CurlAsync(server, "healthz", As(Issue("client"))), Does.EndWith(" 200"));
        Assert.That(await CurlAsync(server, "healthz", [.. bearer, .. As(Issuer.SelfSigned(Spec("stranger")))]), Does.EndWith(" 403"));
    }

    [Test]
    public async Task Name_in_the_certificate_is_a_valid_host()
    {
        string[] client = As(Issue("client"));
        Assert.That(await CurlAsync(web, "healthz", [.. client, "-H", "Host: pacs.example"]), Does.EndWith(" 200"));
        Assert.That(await CurlAsync(web, "healthz", [.. client, "-H", "Host: other.example"]), Does.EndWith(" 403"));
    }

    [TestCase("-tls1_2", "ECDHE-ECDSA-AES128-GCM-SHA256", 0)]
    [TestCase("-tls1_2", "ECDHE-ECDSA-AES128-SHA256", 1)]
    [TestCase("-tls1_1", "ALL:@SECLEVEL=0", 1)]
    public async Task Old_versions_and_suites_are_refused(string version, string suites, int exitCode)
    {
        ProcessResult result =
            await Tool.RunAsync("openssl", "s_client", "-connect", web.Server.HttpAddress.Authority, version, "-cipher", suites);
        Assert.That(result.ExitCode, Is.EqualTo(exitCode), result.Output);
    }

    [Test]
    public async Task Revocation_reaches_an_open_connection_and_a_new_identity_the_next()
    {
        (Identity client, IdentityFiles own) = (Issue("client"), Save(Issue("first")));
        string crl = files.Write("crl.pem", ca.CreateCrl([]).ToPem());
        await using WebServer server = await ServeAsync(own, crl: crl);
        IdentityFiles clientFiles = Save(client);
        using var session = ChildProcess.Start(
            Tool.Require("openssl"), ["s_client", "-quiet", "-connect", server.Server.HttpAddress.Authority, "-cert",
                clientFiles.Certificate, "-key", clientFiles.Key]);
        const string Request = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n";
        await session.Input.WriteAsync(Request);
        await session.WaitForAsync("200 OK");

        files.Write("crl.pem", ca.CreateCrl([client.Leaf]).ToPem());
        Issue("second").Save(own.Certificate, own.Key, overwrite: true);
        await Eventually.TrueAsync(
            async () => (await CurlAsync(server, "healthz", As(client))).StartsWith("[revoked]", StringComparison.Ordinal));
        await session.Input.WriteAsync(Request);
        await session.WaitForAsync(@"\[revoked\]");
        Assert.That(await CurlAsync(server, "healthz", As(Issue("other"))), Does.EndWith(" 200"));
        Assert.That((await Tool.RunAsync("openssl", "s_client", "-connect", server.Server.HttpAddress.Authority)).Output,
            Does.Match("subject=CN ?= ?second"));
    }

    [Test]
    public async Task Nothing_is_fetched_from_the_urls_in_a_client_certificate()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=stranger", key, HashAlgorithmName.SHA256);
        string[] url = [$"http://{listener.LocalEndpoint}/issuer"];
        request.CertificateExtensions.Add(new X509AuthorityInformationAccessExtension(url, url));
        DateTimeOffset now = DateTimeOffset.UtcNow;
        using X509Certificate2 leaf = request.Create(
            new X500DistinguishedName("CN=absent"), X509SignatureGenerator.CreateForECDsa(key), now.AddDays(-1), now.AddDays(1), [1]);
        string both = files.Write("with-urls.pem", $"{leaf.ExportCertificatePem()}\n{key.ExportPkcs8PrivateKeyPem()}\n");
        await using WebServer server = await ServeAsync(Save(Issue("server")));
        Assert.That(await CurlAsync(server, "healthz", "--cert", both), Does.StartWith("[unknown-issuer]"));
        Assert.That(listener.Pending(), Is.False);
    }

    [Test]
    public async Task Metrics_say_when_the_certificate_expires() =>
        Assert.That(
            await CurlAsync(web, "metrics", As(Issue("client"))), Does.Match(@"\nminipacs_certificate_expiry_timestamp_seconds \d{10}\n"));

    [Test]
    public async Task The_certificate_for_servers_is_presented_though_it_comes_second()
    {
        Identity forClients = ca.Issue(Spec("for clients") with { Roles = [CertificateRole.Client] });
        Identity forServers = ca.Issue(Spec("for servers") with { Roles = [CertificateRole.Server] });
        await using WebServer server = await ServeAsync(With(forClients, forServers));

        Assert.That(await CurlAsync(server, "healthz", As(forClients)), Is.EqualTo("ok\n 200"));
    }

    [Test]
    public async Task The_certificate_is_chosen_by_the_signatures_that_the_client_takes([Values("-tls1_2", "-tls1_3")] string version)
    {
        await using WebServer server = await ServeAsync(With(Issue("ecdsa"), ca.Issue(Spec("rsa") with { KeyType = KeyType.Rsa })));

        Assert.That(await ShakeHandsAsync(server, version, "-sigalgs", "rsa_pss_rsae_sha256:ECDSA+SHA1"), Does.Match("subject=CN ?= ?rsa"));
        Assert.That(await ShakeHandsAsync(server, version, "-sigalgs", "ECDSA+SHA256"), Does.Match("subject=CN ?= ?ecdsa"));
    }

    [Test]
    public async Task A_key_that_the_platform_has_no_use_for_serves_too([Values("ed25519", "rsa-pss")] string kind)
    {
        (string certificate, string key) = (files[$"{kind}.pem"], files[$"{kind}.key"]);
        await Tool.SucceedAsync(
            "openssl", "req", "-x509", "-newkey", kind, "-nodes", "-subj", "/CN=odd", "-addext", $"subjectAltName=IP:{Loopback.Host}",
            "-keyout", key, "-out", certificate);
        await using WebServer server = await ServeAsync(new IdentityFiles(certificate, key));

        Assert.That(await CurlAsync(server, "healthz", ["--cacert", certificate, .. As(Issue("client"))]), Is.EqualTo("ok\n 200"));
    }

    [Test]
    public async Task The_trusted_CAs_are_named_only_on_request([Values("-tls1_2", "-tls1_3")] string version) => Assert.That(
        await ShakeHandsAsync(web, version),
        sendsCaNames ? Does.Match(@"Acceptable client certificate CA names\s+CN ?= ?HTTPS CA") : Does.Contain("No client certificate CA"));

    [Test]
    public async Task A_pinned_client_is_admitted_and_nothing_that_it_signs()
    {
        Issuer device = Issuer.CreateRoot("device", KeyType.Ecdsa);
        Identity pinned = Issuer.SelfSigned(Spec("pinned"));
        string pins = files.Write("pins.pem", device.Certificate.ToPem() + pinned.Leaf.ToPem());
        await using WebServer server = await ServeAsync(With(Issue("server")) with { Trust = new() { PinPaths = [pins] } });

        Assert.That(await CurlAsync(server, "healthz", As(pinned)), Does.EndWith(" 200"));
        Assert.That(await CurlAsync(server, "healthz", As(device.Issue(Spec("signed by it")))), Does.EndWith(" 403"));
    }

    [Test]
    public async Task Groups_that_are_given_hold_for_HTTPS_too()
    {
        await using WebServer server = await ServeAsync(With(Issue("server")) with { Groups = ["secp384r1"] });

        Assert.That(await ShakeHandsAsync(server, "-groups", "X25519:P-384"), Does.Contain("secp384r1"));
        Assert.That(await ShakeHandsAsync(server, "-groups", "X25519:P-256"), Does.Contain("handshake failure"));
        await Eventually.TrueAsync(
            async () => (await server.Server.Archive.Journal.ReadAsync(new() { Cause = Causes.NoCommonCipher })).Count == 1);
    }

    private static async Task<string> ShakeHandsAsync(WebServer server, params string[] flags) =>
        (await Tool.RunAsync("openssl", ["s_client", "-connect", server.Server.HttpAddress.Authority, .. flags])).Output;

    private static CertificateSpec Spec(string name) =>
        new("CN=" + name) { KeyType = KeyType.Ecdsa, Names = [Loopback.Host, "pacs.example"] };

    private Identity Issue(string name) => ca.Issue(Spec(name));

    private IdentityFiles Save(Identity identity)
    {
        var saved = new IdentityFiles(files[$"{Guid.NewGuid()}.pem"], files[$"{Guid.NewGuid()}.key"]);
        identity.Save(saved.Certificate, saved.Key);
        return saved;
    }

    /// <summary>The flags with which curl presents this identity.</summary>
    private string[] As(Identity identity)
    {
        IdentityFiles saved = Save(identity);
        return ["--cert", saved.Certificate, "--key", saved.Key];
    }

    private Task<WebServer> ServeAsync(IdentityFiles identity, string token = null, string crl = null) => ServeAsync(
        new TlsSettings { IdentityFiles = [identity], Trust = new() { Paths = [CaFile], CrlPaths = crl is null ? [] : [crl] } }, token);

    private Task<WebServer> ServeAsync(TlsSettings tls, string token = null) => WebServer.StartAsync(
        new HttpOptions(0) { UsesTls = true, Token = token }, options => options with { Tls = tls with { SendCaNames = sendsCaNames } });

    private TlsSettings With(params Identity[] identities) => new() { Identities = identities, Trust = new() { Paths = [CaFile] } };

    private Task<ProcessResult> RunCurlAsync(WebServer server, string path, string[] flags) =>
        Tool.RunAsync(
            "curl", ["-sS", "--noproxy", "*", "--cacert", CaFile, "-w", " %{http_code}", .. flags, server.Server.HttpAddress + path]);

    /// <returns>The body, a space and the status, and then any complaint of curl's.</returns>
    private async Task<string> CurlAsync(WebServer server, string path, params string[] flags) =>
        (await RunCurlAsync(server, path, flags)).Output;
}
