using System.Net.Sockets;
using System.Security.Cryptography;
using CsCheck;

namespace MiniPacs.Tls.Tests;

public class ConnectionTests
{
    private static IEnumerable<TestCaseData> EverySuiteOfEveryProfile() =>
        from profile in TlsProfile.All
        from suite in profile.Offer.CipherSuites
        from version in profile.Offer.Versions
        where TlsSuite.Find(suite).WorksWith(version)
        group profile.Name by (suite, version) into same
        select new TestCaseData(same.First(), same.Key.version, same.Key.suite);

    [Test]
    public async Task Defaults_give_mutual_TLS_13_and_a_full_transcript()
    {
        Sides sides = await Wire.TalkAsync(Lab.ServerSettings, Lab.ClientSettings, "localhost");

        sides.AssertSucceeded();
        foreach (TlsTranscript transcript in new[] { sides.Server.Transcript, sides.Client.Transcript })
        {
            Assert.That(
                (transcript.Step, transcript.Version, transcript.CipherSuite, transcript.Group, transcript.ServerName, transcript.Alpn),
                Is.EqualTo((TlsStep.Established, "1.3", "TLS_AES_128_GCM_SHA256", "secp256r1", "localhost", "dicom")));
            Assert.That(transcript.Warnings, Is.Empty);
        }

        Assert.That(sides.Server.Transcript.PeerCertificate, Is.EqualTo(Lab.Client.Leaf));
        Assert.That(sides.Client.Transcript.PeerCertificate, Is.EqualTo(Lab.Rsa.Leaf));
        Assert.That(sides.Server.Transcript.PeerOffer.CipherSuites, Is.EqualTo(TlsProfile.Default.Offer.CipherSuites));
        Assert.That(sides.Server.Transcript.PeerOffer.Versions, Is.EqualTo(new[] { "1.3", "1.2" }));
        Assert.That(sides.Server.Transcript.CloseNotifyReceived);
    }

    [TestCaseSource(nameof(EverySuiteOfEveryProfile))]
    [Slow]
    public async Task Every_suite_of_every_profile_carries_data(string profile, string version, string suite)
    {
        Sides sides = await Wire.TalkAsync(
            Lab.ServerSettings.Under(profile), Lab.ClientSettings.Under(profile).Only(version) with { CipherSuites = [suite] });

        sides.AssertSucceeded();
        Assert.That((sides.Server.Transcript.Version, sides.Server.Transcript.CipherSuite), Is.EqualTo((version, suite)));
        Assert.That(sides.Client.Transcript.Group, Is.EqualTo(sides.Server.Transcript.Group));
    }

    [Test]
    public async Task A_DHE_only_peer_gets_a_2048_bit_group([Values] bool serverIsLimited)
    {
        string[] dhe = ["TLS_DHE_RSA_WITH_AES_128_GCM_SHA256"];
        TlsSettings server = Lab.With(Lab.Rsa).Under("bcp195-nd");
        TlsSettings client = Lab.With(Lab.Rsa).Under("bcp195-nd");

        Sides sides = await (serverIsLimited
            ? Wire.TalkAsync(server with { CipherSuites = dhe }, client)
            : Wire.TalkAsync(server, client with { CipherSuites = dhe }));

        sides.AssertSucceeded();
        Assert.That(
            (sides.Client.Transcript.CipherSuite, sides.Client.Transcript.Group, sides.Client.Transcript.GroupBits),
            Is.EqualTo((dhe[0], "ffdhe2048", 2048)));
    }

    [TestCase("1.2")]
    [TestCase("1.3")]
    public async Task Writes_of_any_size_arrive_whole_while_both_directions_are_busy(string version)
    {
        (TlsConnection server, TlsConnection client) =
            await Wire.EstablishAsync(TlsAcceptor.Create(Lab.ServerSettings), TlsConnector.Create(Lab.ClientSettings.Only(version)));
        int[] sizes = [1, 0, 4095, 4096, 16383, 16384, 16385, 32768, 262143, 262144, 262145, 3_000_000, 7];
        byte[] sent = RandomNumberGenerator.GetBytes(sizes.Sum());
        byte[] echoed = new byte[sent.Length];
        Task echo = Wire.EchoAsync(server);
        Task read = client.ReadExactlyAsync(echoed).AsTask();

        int offset = 0;
        foreach (int size in sizes)
        {
            await client.WriteAsync(sent.AsMemory(offset, size));
            offset += size;
        }

        await read.WaitAsync(ChildProcess.Patience);
        await client.DisposeAsync();
        await echo.WaitAsync(ChildProcess.Patience);
        await server.DisposeAsync();
        Assert.That(echoed.AsSpan().SequenceEqual(sent));
    }

    [Test]
    public async Task A_cancelled_read_loses_nothing()
    {
        (TlsConnection server, TlsConnection client) =
            await Wire.EstablishAsync(TlsAcceptor.Create(Lab.ServerSettings), TlsConnector.Create(Lab.ClientSettings));
        await using (server)
        await using (client)
        {
            using var cancel = new CancellationTokenSource();
            Task<int> read = server.ReadAsync(new byte[1], cancel.Token).AsTask();
            await cancel.CancelAsync();
            await Assert.ThatAsync(() => read, Throws.InstanceOf<OperationCanceledException>());

            _ = Wire.EchoAsync(server);
            await Wire.PingAsync(client);
        }
    }

    [TestCase("1.2")]
    [TestCase("1.3")]
    public async Task Records_may_arrive_a_byte_at_a_time(string version)
    {
        TlsAcceptor acceptor = TlsAcceptor.Create(Lab.ServerSettings);
        TlsConnector connector = TlsConnector.Create(Lab.ClientSettings.Only(version));

        Sides sides =
            await Wire.TalkAsync(s => acceptor.AcceptAsync(new Trickle(s)), s => connector.ConnectAsync(new Trickle(s), Loopback.Host));

        sides.AssertSucceeded();
    }

    [Test]
    public async Task A_damaged_hello_ends_in_a_named_failure_and_never_in_another_exception()
    {
        byte[] hello = await Wire.CaptureHelloAsync(Lab.ClientSettings);
        TlsAcceptor acceptor = TlsAcceptor.Create(Lab.With(Lab.Ecdsa));
        var causes = new HashSet<string>();

        foreach ((int, byte)[] changes in Gen.Select(Gen.Int[0, hello.Length - 1], Gen.Byte)
            .Array[1, 3].Array[300].Generate(new PCG(1, 1), null, out _))
        {
            byte[] damaged = [.. hello];
            foreach ((int at, byte value) in changes)
            {
                damaged[at] = value;
            }

            (NetworkStream server, NetworkStream client) = await Wire.PairAsync();
            await using (client)
            {
                await client.WriteAsync(damaged);
                client.Socket.Shutdown(SocketShutdown.Send);
                Side side = await Wire.RunAsync(acceptor.AcceptAsync(server), Wire.EchoAsync);
                causes.Add(side.Cause);
            }
        }

        // The client always leaves, so even a whole hello ends in a failure. Both kinds must occur: harmless damage, and fatal.
        Assert.That(causes, Has.None.Null);
        Assert.That(causes, Is.SupersetOf(new[] { Causes.RefusedByPeer, Causes.ProtocolError }));
    }

    private sealed class Trickle(Stream inner) : MemoryStream
    {
        public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default) =>
            inner.ReadAsync(buffer[..Math.Min(1, buffer.Length)], cancellationToken);

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            inner.WriteAsync(buffer, cancellationToken);

        protected override void Dispose(bool disposing)
        {
            inner.Dispose();
            base.Dispose(disposing);
        }
    }
}
