using System.Net.Sockets;
using MiniPacs.Pki;

namespace MiniPacs.Tls.Tests;

/// <summary>Connections that end without a word about a certificate. The message must not make one up.</summary>
public class UnexplainedEndTests
{
    [TestCase(false, "'ct scanner', so the reason is unknown")]
    [TestCase(true, "That may be the reason: it expired on")]
    public async Task A_bare_close_before_the_verdict_of_TLS_13_names_both_readings_and_may_pass(bool expired, string facts)
    {
        Identity own = expired
            ? new DefectiveCertificates(Lab.Ca, CertificateRole.Client, keyType: KeyType.Ecdsa).Create(TrustCause.Expired)
            : Lab.Client;

        TlsFailureException failure = await DropAfterHandshakeAsync(Lab.With(own));

        Assert.That(failure.Message, Does.StartWith("[refused-by-peer]").And.Contains(facts).And.Not.Contains("refused our"));
        Assert.That(failure.IsTransient);
    }

    [Test]
    public async Task A_bare_close_after_we_sent_no_certificate_is_only_probably_for_that()
    {
        TlsFailureException failure = await DropAfterHandshakeAsync(Lab.With());

        Assert.That(failure.Message, Does.StartWith("[no-certificate]").And.Contains("probably requires one"));
    }

    [Test]
    public async Task An_alert_about_our_certificate_does_not_pass([Values("1.2", "1.3")] string version)
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.With(Lab.OtherCa.Issue(Lab.Spec("stranger"))).Only(version));

        Assert.That((sides.Client.Failure.IsTransient, sides.Server.Failure.IsTransient), Is.EqualTo((false, false)));
    }

    [Test]
    [Peer]
    public async Task A_server_that_has_accepted_us_and_then_dies_is_an_ordinary_end([Values("-tls1_2", "-tls1_3")] string version)
    {
        using ChildProcess server = OpenSslPeer.StartServer(version);

        Side client = await CallAsync(server, Lab.ClientSettings, async stream =>
        {
            await stream.WriteAsync("ping\n"u8.ToArray());
            await server.WaitForAsync("ping");
            server.Kill();
            Assert.That(await stream.ReadAsync(new byte[1]), Is.Zero);
        });

        Assert.That(client.Failure, Is.Null);
    }

    [Test]
    [Peer]
    public async Task A_server_that_gives_up_over_renegotiation_is_not_said_to_want_a_certificate([Values] bool hasCertificate)
    {
        using ChildProcess server = OpenSslPeer.StartServer("-tls1_2", "-verify", "5");

        Side client = await CallAsync(server, hasCertificate ? Lab.ClientSettings : Lab.With(), async stream =>
        {
            await server.WaitForAsync("CIPHER is");
            await server.Input.WriteAsync("r\n");
            await stream.ReadExactlyAsync(new byte[1]);
        });

        Assert.That((client.Cause, client.Failure.IsTransient), Is.EqualTo((Causes.RefusedByPeer, false)));
        Assert.That(client.Failure.Reason, Does.EndWith("declined its request to renegotiate.").And.Not.Contains("certificate"));
        Assert.That(client.Transcript.RenegotiationDeclined);
    }

    [Test]
    public async Task A_client_that_leaves_after_our_certificate_is_not_said_to_have_refused_it()
    {
        byte[] hello = await Wire.CaptureHelloAsync(Lab.ClientSettings);
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        await using (client)
        {
            await client.WriteAsync(hello);
            client.Socket.Shutdown(SocketShutdown.Send);

            Side side = await Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(server), Wire.EchoAsync);

            Assert.That(side.Failure.Reason, Does.EndWith("after we had sent our certificate 'rsa node', so the reason is unknown."));
        }
    }

    [TestCase(40, "The client sent the alert handshake_failure (40) after the server's certificate", false)]
    [TestCase(49, "The client sent the alert access_denied (49), which may concern our certificate", false)]
    [TestCase(42, "The client refused our certificate", false)]
    [TestCase(80, "The client sent the alert internal_error (80) after the server's certificate", true)]
    public async Task Only_an_alert_about_certificates_is_called_a_refusal_of_ours(byte alert, string reason, bool mayPass)
    {
        byte[] hello = await Wire.CaptureHelloAsync(Lab.ClientSettings.Only("1.2"));
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        await using (client)
        {
            await client.WriteAsync((byte[])[.. hello, 0x15, 0x03, 0x03, 0x00, 0x02, 0x02, alert]);

            Side side = await Wire.RunAsync(TlsAcceptor.Create(Lab.ServerSettings).AcceptAsync(server), Wire.EchoAsync);

            Assert.That(side.Failure.Reason, Does.StartWith(reason));
            Assert.That(side.Failure.IsTransient, Is.EqualTo(mayPass));
        }
    }

    private static async Task<Side> CallAsync(ChildProcess server, TlsSettings client, Func<Stream, Task> talk)
    {
        NetworkStream transport = await Wire.ConnectAsync(await OpenSslPeer.PortOfAsync(server));
        return await Wire.RunAsync(TlsConnector.Create(client).ConnectAsync(transport, Loopback.Host), talk);
    }

    private static async Task<TlsFailureException> DropAfterHandshakeAsync(TlsSettings settings)
    {
        (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
        Task<Side> connecting = Wire.RunAsync(TlsConnector.Create(settings).ConnectAsync(client, Loopback.Host), Wire.PingAsync);
        (await new TlsProbe { Identities = [Lab.Ecdsa], Timeout = ChildProcess.Patience }.AcceptAsync(server)).Dispose();
        return (await connecting).Failure;
    }
}
