using System.Globalization;
using System.Net.Sockets;
using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

/// <summary>One Java program in both roles, with a certificate from each of two CAs in its key store. It trusts the lab's CA.</summary>
[NonParallelizable]
[Peer]
public sealed class JavaTests
{
    private const string Password = "invented";

    private static readonly Dictionary<string, Issuer> Authorities = new() { ["lab"] = Lab.Ca, ["other"] = Lab.OtherCa };

    private TempFolder folder;
    private ChildProcess java;
    private int javaPort;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        folder = new TempFolder();
        foreach ((string name, Issuer ca) in Authorities)
        {
            IdentityFiles files = folder.Save(name, ca.Issue(Lab.Spec($"java of {name}")));
            await Tool.SucceedAsync(
                "openssl", "pkcs12", "-export", "-in", files.Certificate, "-inkey", files.Key, "-name", name,
                "-passout", $"pass:{Password}", "-out", folder[name]);
        }

        await Task.WhenAll(
            Tool.SucceedAsync(
                "keytool", "-importkeystore", "-srckeystore", folder["other"], "-srcstorepass", Password,
                "-destkeystore", folder["lab"], "-deststorepass", Password),
            Tool.SucceedAsync(
                "keytool", "-importcert", "-noprompt", "-file", PeerFiles.Ca, "-keystore", folder["trust"], "-storepass", Password));
        java = ChildProcess.Start(Tool.Require("java"), [
            "-XX:TieredStopAtLevel=1",
            $"-Djavax.net.ssl.keyStore={folder["lab"]}", $"-Djavax.net.ssl.keyStorePassword={Password}",
            $"-Djavax.net.ssl.trustStore={folder["trust"]}", $"-Djavax.net.ssl.trustStorePassword={Password}",
            Repo.PathOf("tests/MiniPacs.Tls.Tests/Support/JavaPeer.java")]);
        javaPort = int.Parse((await java.WaitForAsync(@"port (\d+)\.")).Groups[1].Value, CultureInfo.InvariantCulture);
    }

    [OneTimeTearDown]
    public void Stop()
    {
        java?.Dispose();
        folder.Dispose();
    }

    [Test]
    public async Task A_Java_client_picks_the_key_from_the_CA_that_we_name(
        [Values("lab", "other")] string trusted, [Values("1.2", "1.3")] string version)
    {
        Side server = await ServeJavaAsync(Trusting(trusted).Only(version) with { SendCaNames = true });

        Assert.That(server.Failure, Is.Null, java.Output);
        Assert.That(server.Transcript.PeerCertificate.Name, Is.EqualTo($"java of {trusted}"));
    }

    [Test]
    public async Task Without_the_names_a_Java_client_picks_the_same_key_for_every_server()
    {
        Side[] servers = [await ServeJavaAsync(Trusting("lab")), await ServeJavaAsync(Trusting("other"))];

        Assert.That(servers.Select(server => server.Cause), Is.EquivalentTo(new[] { null, Causes.UnknownIssuer }));
    }

    [Test]
    public async Task A_Java_client_picks_a_pinned_certificate([Values("lab", "other")] string pinned)
    {
        var pins = new TrustOptions { PinPaths = [folder[pinned + ".pem"]] };

        Side server = await ServeJavaAsync(Lab.ServerSettings with { TrustStore = null, Trust = pins, SendCaNames = true });

        Assert.That(server.Failure, Is.Null, java.Output);
    }

    [Test]
    public async Task A_Java_server_picks_the_key_from_the_CA_that_we_name([Values("lab", "other")] string trusted)
    {
        Side client = await CallJavaAsync(Trusting(trusted) with { SendCaNames = true });

        Assert.That(client.Failure, Is.Null, java.Output);
        Assert.That(client.Transcript.PeerCertificate.Name, Is.EqualTo($"java of {trusted}"));
    }

    [Test]
    public async Task Our_client_picks_the_key_from_the_CA_that_a_Java_server_names([Values("1.2", "1.3")] string version)
    {
        TlsSettings settings = Lab.With(Lab.OtherCa.Issue(Lab.Spec("stranger")), Lab.Client).Only(version) with
        {
            TrustStore = new TrustStore([Lab.Ca.Certificate, Lab.OtherCa.Certificate]),
        };

        Side client = await CallJavaAsync(settings);

        Assert.That(client.Failure, Is.Null, java.Output);
        Assert.That(client.Transcript.LocalCertificate, Is.EqualTo(Lab.Client.Leaf));
    }

    private static TlsSettings Trusting(string ca) =>
        Lab.With(Lab.Ecdsa) with { TrustStore = new TrustStore([Authorities[ca].Certificate]) };

    private async Task<Side> ServeJavaAsync(TlsSettings settings)
    {
        using TcpListener listener = Wire.Listen(out int port);
        await java.Input.WriteLineAsync(port.Text());
        return await Wire.RunAsync(TlsAcceptor.Create(settings).AcceptAsync(await Wire.AcceptAsync(listener)), Wire.PingAsync);
    }

    private async Task<Side> CallJavaAsync(TlsSettings settings) =>
        await Wire.RunAsync(TlsConnector.Create(settings).ConnectAsync(await Wire.ConnectAsync(javaPort), Loopback.Host), Wire.PingAsync);
}
