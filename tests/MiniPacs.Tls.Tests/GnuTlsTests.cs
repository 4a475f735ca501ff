using System.Net.Sockets;

namespace MiniPacs.Tls.Tests;

/// <summary>PS3.15 B.13 against gnutls-cli.</summary>
[Peer]
public class GnuTlsTests
{
    private static readonly TlsAcceptor Server = TlsAcceptor.Create(Lab.ServerSettings.Under("8996-mod"));

    [TestCase("1.3", "AES-256-GCM", "TLS_AES_256_GCM_SHA384")]
    [TestCase("1.3", "CHACHA20-POLY1305", "TLS_CHACHA20_POLY1305_SHA256")]
    [TestCase("1.3", "AES-128-GCM", "TLS_AES_128_GCM_SHA256")]
    [TestCase("1.3", "AES-128-CCM", "TLS_AES_128_CCM_SHA256")]
    [TestCase("1.3", "AES-128-CCM-8", "TLS_AES_128_CCM_8_SHA256")]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-256-GCM", "TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384")]
    [TestCase("1.2", "ECDHE-RSA:+AES-256-GCM", "TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384")]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-256-CCM", "TLS_ECDHE_ECDSA_WITH_AES_256_CCM")]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-256-CCM-8", "TLS_ECDHE_ECDSA_WITH_AES_256_CCM_8")]
    [TestCase("1.2", "ECDHE-ECDSA:+CHACHA20-POLY1305", "TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256")]
    [TestCase("1.2", "ECDHE-RSA:+CHACHA20-POLY1305", "TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256")]
    [TestCase("1.2", "ECDHE-RSA:+AES-128-GCM", "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256")]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-128-GCM", "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256")]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-128-CCM", "TLS_ECDHE_ECDSA_WITH_AES_128_CCM")]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-128-CCM-8", "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8")]
    public async Task One_server_negotiates_each_required_suite(string version, string algorithms, string suite)
    {
        (Side server, ProcessResult client) = await ConnectAsync(Server, version, algorithms);

        Assert.That(server.Failure, Is.Null, client.ToString());
        Assert.That(
            (server.Transcript.Version, server.Transcript.CipherSuite, server.Transcript.Alpn), Is.EqualTo((version, suite, "dicom")));
        Assert.That(client.Stdout, Does.Contain("\nping\n"));
    }

    [TestCase("1.2", "RSA:+AES-128-GCM", Causes.NoCommonCipher)]
    [TestCase("1.2", "RSA:+AES-128-CBC", Causes.NoCommonCipher)]
    [TestCase("1.2", "ECDHE-RSA:+AES-128-CBC:+AES-256-CBC", Causes.NoCommonCipher)]
    [TestCase("1.2", "ECDHE-ECDSA:+AES-256-CBC:+CAMELLIA-128-CBC", Causes.NoCommonCipher)]
    [TestCase("1.2", "ECDHE-RSA:+RSA:+3DES-CBC", Causes.NoCommonCipher)]
    [TestCase("1.2", "ECDHE-RSA:+RSA:+ARCFOUR-128", Causes.NoCommonCipher)]
    [TestCase("1.2", "ECDHE-RSA:+RSA:+NULL", Causes.NoCommonCipher)]
    [TestCase("1.1", "ECDHE-RSA:+AES-128-CBC", Causes.NoCommonVersion)]
    [TestCase("1.0", "ECDHE-RSA:+AES-128-CBC", Causes.NoCommonVersion)]
    public async Task Forbidden_suites_and_versions_are_refused_with_an_alert(string version, string algorithms, string cause)
    {
        (Side server, ProcessResult client) = await ConnectAsync(Server, version, algorithms);

        Assert.That(server.Cause, Is.EqualTo(cause), client.ToString());
        Assert.That(client.Output, Does.Contain(cause == Causes.NoCommonVersion ? "Received alert [70]" : "Received alert [40]"));
    }

    [Test]
    public async Task The_basic_profile_speaks_3DES_which_Debians_dcmtk_lacks()
    {
        (Side server, ProcessResult client) =
            await ConnectAsync(TlsAcceptor.Create(Lab.ServerSettings.Under("basic")), "1.0", "RSA:+3DES-CBC");

        Assert.That(
            (server.Cause, server.Transcript.CipherSuite), Is.EqualTo(((string)null, "TLS_RSA_WITH_3DES_EDE_CBC_SHA")), client.ToString());
        Assert.That(client.Stdout, Does.Contain("\nping\n"));
    }

    private static async Task<(Side, ProcessResult)> ConnectAsync(TlsAcceptor acceptor, string version, string algorithms)
    {
        using TcpListener listener = Wire.Listen(out int port);
        using ChildProcess client = ChildProcess.Start(Tool.Require("gnutls-cli"), [
            "--priority", $"NONE:+VERS-TLS{version}:+{algorithms}:+MAC-ALL:+SHA256:+SHA384:+SIGN-ALL:+GROUP-ALL:+COMP-NULL:+CTYPE-X509",
            "--alpn", "dicom",
            "--x509cafile", PeerFiles.Ca, "--x509certfile", PeerFiles.Ecdsa.Certificate, "--x509keyfile", PeerFiles.Ecdsa.Key, "-p",
            port.Text(), Loopback.Host]);
        await client.Input.WriteAsync("ping\n");
        client.Input.Close();
        Side server = await Wire.RunAsync(acceptor.AcceptAsync(await Wire.AcceptAsync(listener)), Wire.EchoAsync);
        return (server, await client.WaitForExitAsync());
    }
}
