using System.Net.Sockets;
using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

[Peer]
public class OpenSslTests
{
    [TestCase("-tls1_2", 1)]
    [TestCase("-tls1_3", 4)]
    public async Task The_key_log_holds_the_secrets_that_OpenSSL_derived(string version, int lines)
    {
        using var folder = new TempFolder();
        var log = new RecordingLogger();
        TlsAcceptor acceptor = TlsAcceptor.Create(Lab.ServerSettings with { KeyLogFile = folder["ours"] }, log);

        await ServeAsync(acceptor, [version, "-keylogfile", folder["theirs"]]);

        Assert.That(
            await File.ReadAllLinesAsync(folder["ours"]),
            Has.Length.EqualTo(lines).And.SubsetOf(await File.ReadAllLinesAsync(folder["theirs"])));
        Assert.That(log.Lines, Has.One.Contains("can decrypt"));
        Assert.That(
            OperatingSystem.IsWindows() || File.GetUnixFileMode(folder["ours"]) == (UnixFileMode.UserRead | UnixFileMode.UserWrite));
    }

    [Test]
    public async Task A_client_is_given_nothing_to_resume_with([Values("-tls1_2", "-tls1_3")] string version)
    {
        using var folder = new TempFolder();
        using ChildProcess resumingServer = OpenSslPeer.StartServer("-rev");
        int port = await OpenSslPeer.PortOfAsync(resumingServer);
        using ChildProcess control = OpenSslPeer.StartClient(port, version, "-sess_out", folder["control"]);
        await control.Input.WriteAsync("ping\n");
        await control.WaitForAsync("gnip");

        await ServeAsync(TlsAcceptor.Create(Lab.ServerSettings), [version, "-sess_out", folder["session"]]);

        Assert.That(folder["control"], Does.Exist, "OpenSSL saves no session even when it is given one.");
        Assert.That(folder["session"], Does.Not.Exist);
    }

    [Test]
    public async Task Data_flows_on_after_a_key_update()
    {
        await ServeAsync(TlsAcceptor.Create(Lab.ServerSettings), ["-tls1_3"], async client =>
        {
            await client.Input.WriteAsync("K\n");
            await client.WaitForAsync("KEYUPDATE");
            await client.Input.WriteAsync("once more\n");
            await client.WaitForAsync("once more");
        });
    }

    [Test]
    public async Task A_client_that_asks_to_renegotiate_is_told_no_at_once()
    {
        using TcpListener listener = Wire.Listen(out int port);
        using ChildProcess client = OpenSslPeer.StartClient(port, "-tls1_2");
        Task<Side> server =
            Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(await Wire.AcceptAsync(listener)), Wire.EchoAsync);
        await client.WaitForAsync("Verify return code");

        await client.Input.WriteAsync("R\n");

        Assert.That((await client.WaitForExitAsync()).Output, Does.Contain("no renegotiation"));
        Assert.That((await server).Transcript.AlertReceived, Is.EqualTo("handshake_failure"));
        Assert.That((await server).Failure.Reason, Does.EndWith("after we had declined its request to renegotiate."));
    }

    [Test]
    public async Task A_needless_fallback_is_refused_and_explained()
    {
        using TcpListener listener = Wire.Listen(out int port);
        using ChildProcess client = OpenSslPeer.StartClient(port, "-tls1_2", "-fallback_scsv");

        Side server =
            await Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(await Wire.AcceptAsync(listener)), Wire.EchoAsync);

        Assert.That(server.Failure.Message, Does.StartWith("[no-common-version]").And.Contains("as a fallback"));
        Assert.That(server.Transcript.AlertSent, Is.EqualTo("inappropriate_fallback"));
    }

    [TestCase("-tls1_2", "ed25519")]
    [TestCase("-tls1_3", "ed25519")]
    [TestCase("-tls1_2", "rsa-pss")]
    [TestCase("-tls1_3", "rsa-pss")]
    public async Task A_peer_may_have_a_kind_of_key_that_we_do_not_issue(string version, string kind)
    {
        using var folder = new TempFolder();
        await Tool.SucceedAsync(
            "openssl", "req", "-x509", "-newkey", kind, "-nodes", "-subj", "/CN=odd", "-keyout", folder["key"], "-out", folder["cert"]);
        TlsSettings pinning = Lab.ServerSettings with { TrustStore = new TrustStore(Certificate.LoadAll(folder["cert"])) };

        Side server = await ServeAsync(TlsAcceptor.Create(pinning), [version, "-cert", folder["cert"], "-key", folder["key"]]);

        Assert.That(server.Transcript.PeerCertificate.Name, Is.EqualTo("odd"));
    }

    private static async Task<Side> ServeAsync(TlsAcceptor acceptor, string[] flags, Func<ChildProcess, Task> more = null)
    {
        (Side server, _) = await OpenSslPeer.AsClientAsync(acceptor, flags, more);
        return server;
    }
}
