using System.Net;
using System.Net.Sockets;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Client.Tests.Sending;

[Parallelizable(ParallelScope.All)]
public class TlsRetryTests
{
    private static readonly Issuer Ca = Issuer.CreateRoot("Retry CA", KeyType.Ecdsa);

    private static readonly TlsSettings Node = new()
    {
        Identities = [Ca.Issue(new CertificateSpec("node") { KeyType = KeyType.Ecdsa, Names = [Loopback.Host] })],
        TrustStore = new TrustStore([Ca.Certificate]),
        HandshakeTimeout = ChildProcess.Patience,
    };

    [Test]
    public async Task A_link_that_drops_after_the_handshake_is_retried([Values("1.2", "1.3")] string version) =>
        Assert.That(await CountConnectionsAsync(Node, version), Is.EqualTo(3));

    [Test]
    public async Task A_refused_certificate_is_not_retried([Values("1.2", "1.3")] string version) =>
        Assert.That(await CountConnectionsAsync(Node with { TrustStore = new TrustStore([]) }, version), Is.EqualTo(1));

    /// <summary>Sends, with two retries, to a server that drops each connection once its handshake is done.</summary>
    private static async Task<int> CountConnectionsAsync(TlsSettings server, string version)
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        TlsAcceptor acceptor = TlsAcceptor.Create(server);
        var peer = new DicomEndpoint(
            Loopback.Host, ((IPEndPoint)listener.LocalEndpoint).Port, TlsConnector.Create(Node with { Versions = [version] }));
        Task<SendReport> sending = Sender.SendAsync(SendRig.Objects(1), peer, SendRig.Quick with { Retries = 2 });

        for (int count = 0; ; count++)
        {
            Task<Socket> accepting = listener.AcceptSocketAsync();
            if (await Task.WhenAny(sending, accepting) == sending)
            {
                return count;
            }

            await using var transport = new NetworkStream(await accepting, ownsSocket: true);
            Task handshake = acceptor.AcceptAsync(transport);
            await handshake.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }
}
