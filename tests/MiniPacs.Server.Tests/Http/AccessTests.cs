using System.Net;
using System.Text;
using MiniPacs.Archive;
using MiniPacs.Pacs;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class AccessTests
{
    private const string Token = "the-right-token-0123456789";
    private const string Viewer = "http://localhost:3000";

    private WebServer open;
    private WebServer guarded;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        open = await WebServer.StartAsync(new HttpOptions(0) { Origins = ["HTTP://LocalHost:3000/"], HostNames = ["pacs.example"] });
        guarded = await WebServer.StartAsync(new HttpOptions(0) { Token = Token, Origins = [Viewer] });
    }

    [OneTimeTearDown]
    public async Task StopAsync()
    {
        await open.DisposeAsync();
        await guarded.DisposeAsync();
    }

    [TestCase("localhost:8080", 200)]
    [TestCase("LOCALHOST.", 200)]
    [TestCase("[::1]:80", 200)]
    [TestCase("pacs.example:443", 200)]
    [TestCase("other.example", 403)]
    [TestCase("localhost.other.example", 403)]
    [TestCase("127.0.0.1.other.example", 403)]
    [TestCase("192.0.2.1", 403)]
    public async Task Host_must_be_a_name_of_the_server(string host, int status) =>
        (await open.SendAsync(HttpMethod.Get, "/healthz", null, $"Host: {host}")).Expect(status, status == 403 ? "--http-host" : "ok");

    [Test]
    public async Task Probe_without_a_host_is_answered()
    {
        await using Stream probe = await open.OpenAsync("GET /healthz HTTP/1.0\r\n\r\n");
        Assert.That(await WebServer.StatusLineAsync(probe), Does.Contain("200"));
    }

    [Test]
    public async Task Foreign_origin_can_neither_read_nor_store(
        [Values("https://other.example", "null", "http://localhost:3001", "http://127.0.0.1:1")] string origin)
    {
        Reply read = await open.SendAsync(HttpMethod.Get, "/dicomweb/studies", null, $"Origin: {origin}");
        Reply preflight =
            await open.SendAsync(HttpMethod.Options, "/dicomweb/studies", null, $"Origin: {origin}", "Access-Control-Request-Method: POST");
        byte[] form = WebServer.Multipart(WebServer.FileOf(WebServer.Image("1.1.1")));
        Reply store = await open.SendAsync(
            HttpMethod.Post, "/dicomweb/studies", form, $"Origin: {origin}", "Content-Type: multipart/form-data; boundary=edge");
        foreach (Reply reply in new[] { read, preflight, store })
        {
            reply.Expect(403, "--http-origin");
            Assert.That(reply["Access-Control-Allow-Origin"], Is.Null);
        }

        Assert.That(await open.InstancesAsync(), Is.Empty);
    }

    [Test]
    public async Task Own_origin_passes_without_cors()
    {
        Reply reply =
            await open.SendAsync(HttpMethod.Get, "/api", null, $"Origin: {open.Server.HttpAddress.GetLeftPart(UriPartial.Authority)}");
        Assert.That((reply.Status, reply["Access-Control-Allow-Origin"], reply["Cross-Origin-Resource-Policy"]),
            Is.EqualTo((200, (string)null, "same-origin")));
    }

    [Test]
    public async Task Named_origin_can_read_answers_and_errors([Values("/api", "/dicomweb/studies?limit=x")] string path) =>
        Assert.That(
            (await open.SendAsync(HttpMethod.Get, path, null, $"Origin: {Viewer}"))["Access-Control-Allow-Origin"], Is.EqualTo(Viewer));

    [Test]
    public async Task Preflight_needs_no_token_and_gives_no_data()
    {
        string[] headers = [$"Origin: {Viewer}", "Access-Control-Request-Method: GET", "Access-Control-Request-Headers: authorization"];
        Reply reply = await guarded.SendAsync(HttpMethod.Options, "/api", null, headers);
        Assert.That((reply.Status, reply["Access-Control-Allow-Headers"], reply.Text), Is.EqualTo((204, "authorization", "")));
        (await guarded.SendAsync(HttpMethod.Get, "/api", null, headers)).Expect(401);
    }

    [Test]
    public async Task Every_path_asks_for_the_token(
        [Values("/", "/api/instances", "/dicomweb/studies", "/healthz", "/metrics", "/nothing")] string path)
    {
        Reply reply = await guarded.GetAsync(path);
        reply.Expect(401, "no token");
        Assert.That(reply["WWW-Authenticate"], Does.Contain("Basic").And.Contain("Bearer"));
    }

    [TestCase("Bearer ", Token, 200)]
    [TestCase("bearer  ", Token, 200)]
    [TestCase("Basic ", "anyone:" + Token, 200)]
    [TestCase("Basic ", ":" + Token, 200)]
    [TestCase("Basic ", Token + ":", 401)]
    [TestCase("Basic ", "", 401)]
    [TestCase("Basic !", "x", 401)]
    [TestCase("Bearer ", Token + "0", 401)]
    [TestCase("Bearer ", "the-right-token", 401)]
    [TestCase("", Token, 401)]
    public async Task Token_comes_as_bearer_or_as_password(string scheme, string secret, int status)
    {
        string value = scheme.StartsWith("Basic", StringComparison.Ordinal)
            ? Convert.ToBase64String(Encoding.UTF8.GetBytes(secret))
            : secret;
        (await guarded.SendAsync(HttpMethod.Get, "/healthz", null, $"Authorization: {scheme}{value}")).Expect(status);
    }

    [Test]
    public async Task Wrong_token_is_recorded_and_no_token_or_query_is_logged()
    {
        (await guarded.SendAsync(HttpMethod.Get, "/api", null, $"Authorization: Bearer {Token}x")).Expect(401, "wrong");
        (await guarded.SendAsync(HttpMethod.Get, "/dicomweb/studies?PatientName=Secret", null, $"Authorization: Bearer {Token}"))
            .Expect(204);
        Assert.That((await guarded.EntryAsync(AssociationOutcome.Rejected)).Message, Is.EqualTo("The token is wrong."));
        string journal = (await guarded.SendAsync(HttpMethod.Get, "/api/associations", null, $"Authorization: Bearer {Token}")).Text;
        string written = guarded.Log + journal + new HttpOptions(0) { Token = Token };
        Assert.That(written, Does.Contain("/dicomweb/studies").And.Not.Contain(Token).And.Not.Contain("Secret"));
    }

    [Test]
    public void Beyond_loopback_it_takes_https_and_a_credential()
    {
        var exposed = new HttpOptions(0) { Address = IPAddress.Any, UsesTls = false };
        TlsSettings Tls(ClientAuth auth) => new() { ClientAuth = auth };
        using (Assert.EnterMultipleScope())
        {
            Assert.That(exposed.UsesTls);
            Assert.That((exposed with { Token = Token }).Problems(null).Single(), Does.Contain("Add --tls"));
            Assert.That(exposed.Problems(Tls(ClientAuth.None)).Single(), Does.Contain("--http-token-file"));
            Assert.That((exposed with { Token = Token }).Problems(Tls(ClientAuth.None)), Is.Empty);
            Assert.That(exposed.Problems(Tls(ClientAuth.Optional)), Is.Empty);
            Assert.That(exposed.AdmitsAnyone(Tls(ClientAuth.Optional)), Is.False);
        }
    }

    [Test]
    public void Every_wrong_setting_is_named_and_the_server_does_not_start()
    {
        var options =
            new HttpOptions(0) { UsesTls = true, Token = "short", Origins = ["*", "https://viewer.example/path"], HostNames = ["pacs:80"] };
        Assert.That(
            () => WebServer.StartAsync(options),
            Throws.TypeOf<ServerSettingsException>().With.Message.Match(
                "(?s)--https.*token.*'\\*'.*/path.*pacs:80").And.Message.Not.Contain("short"));
    }

    [Test]
    public void Busy_port_is_a_settings_error()
    {
        var busy = new HttpOptions(open.Server.HttpAddress.Port);
        Assert.That(() => WebServer.StartAsync(busy), Throws.TypeOf<ServerSettingsException>().With.Message.Contain("in use"));
    }

    [Test]
    public async Task Wrong_path_method_and_oversized_head_are_explained()
    {
        (await open.GetAsync("/dicom-web/studies")).Expect(404, "/dicomweb/studies");
        (await open.SendAsync(HttpMethod.Delete, "/dicomweb/studies/1.2", null)).Expect(405, "GET, HEAD, POST");
        (await open.GetAsync("/dicomweb/studies?PatientID=" + new string('x', 40_000))).Expect(414);
        (await open.SendAsync(HttpMethod.Get, "/api", null, "X-Long: " + new string('x', 40_000))).Expect(431);
    }
}
