using System.Collections.Concurrent;
using System.Diagnostics;
using System.Numerics;
using CsCheck;
using MiniPacs.Harness.Relay;
using MiniPacs.Harness.Tests.Faults;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Relay;

[Parallelizable(ParallelScope.All)]
public class RelayTests
{
    private static readonly TestCertificates Certificates = TestCertificates.Shared;

    private static string Image => Repo.SampleImage(1);

    private static TlsSettings Secure => new()
    {
        IdentityFiles = [new IdentityFiles(Certificates.ServerCert, Certificates.ServerKey)],
        Trust = new TrustOptions { Paths = [Certificates.CaCert] },
    };

    [Test]
    [Peer]
    public async Task It_adds_or_removes_TLS_between_storescu_and_storescp_and_prints_the_PDUs([Values] bool adds)
    {
        using Storescp storescp = await Storescp.StartAsync(adds ? Certificates.DcmtkServerFlags : []);
        var lines = new ConcurrentQueue<string>();
        await using RelayServer relay =
            RelayServer.Start(new RelayOptions(new DicomEndpoint(Loopback.Host, storescp.Port, adds ? TlsConnector.Create(Secure) : null))
            {
                Tls = adds ? null : TlsAcceptor.Create(Secure),
                Print = pdu => lines.Enqueue(pdu[0]),
            });

        await Tool.SucceedAsync(
            "storescu", [.. adds ? [] : Certificates.DcmtkClientFlags, Loopback.Host, relay.Endpoint.Port.Text(), Image]);

        Assert.That(storescp.Files, Has.Length.EqualTo(1));
        Assert.That(
            lines.Select(line => string.Join(' ', line.Split(' ')[..3])),
            Is.EqualTo(
                new[] { "#1 > A-ASSOCIATE-RQ", "#1 < A-ASSOCIATE-AC", "#1 > C-STORE-RQ", "#1 > data", "#1 < C-STORE-RSP",
                    "#1 > A-RELEASE-RQ", "#1 < A-RELEASE-RP" }));
    }

    [Test]
    public async Task A_seed_repeats_the_one_flipped_bit_and_each_connection_gets_another()
    {
        await using var receiver = new Receiver();
        foreach (int seed in new[] { 7, 7, 8 })
        {
            await using RelayServer relay = Start(receiver, new Impairments { CorruptAt = ByteRange.Parse("1k-10k"), Seed = seed });
            await Receiver.SendAsync(At(relay), new byte[300_000]);
            await Receiver.SendAsync(At(relay), new byte[300_000]);
        }

        Assert.That(receiver.Stored.Select(bytes => bytes.Sum(value => BitOperations.PopCount(value))), Is.All.EqualTo(1));
        int[] at = [.. receiver.Stored.Select(bytes => bytes.AsSpan().IndexOfAnyExcept((byte)0))];
        Assert.That(at[2..4], Is.EqualTo(at[..2]));
        Assert.That(at[2..], Is.Unique);
    }

    [Test]
    public async Task TLS_passes_through_and_a_flipped_bit_fails_its_integrity_check()
    {
        await using var receiver = new Receiver(options => options with { Tls = TlsAcceptor.Create(Secure) });
        await using RelayServer clean = Start(receiver, new Impairments());
        await using RelayServer bad = Start(receiver, new Impairments { CorruptAt = ByteRange.Parse("10k") });
        TlsConnector tls = TlsConnector.Create(Secure);

        Assert.That((await Receiver.SendAsync(At(clean) with { Tls = tls }, new byte[14_000])).IsSuccess);
        await Assert.ThatAsync(
            () => Receiver.SendAsync(At(bad) with { Tls = tls }, new byte[14_000]),
            Throws.Exception.With.Message.Contains("bad_record_mac"));
        Assert.That(receiver.Stored, Has.Count.EqualTo(1));
    }

    [Test]
    public async Task A_cut_resets_the_connection_in_the_direction_asked_for([Values] bool replies)
    {
        await using var receiver = new Receiver();
        var impairments = new Impairments { CutAfter = ByteRange.Parse("50k"), AppliesToReplies = replies };
        await using RelayServer relay = Start(receiver, impairments);

        Task<DimseStatus> sending = Receiver.SendAsync(At(relay), new byte[100_000]);

        await Assert.ThatAsync(() => sending, replies ? Throws.Nothing : Throws.InstanceOf<DicomNetworkException>());
        Assert.That(receiver.Stored, Has.Count.EqualTo(replies ? 1 : 0));
    }

    [TestCase(100, null, 0.6)]
    [TestCase(0, 100_000L, 0.9)]
    [Slow]
    public async Task A_delayed_or_throttled_link_takes_its_time(int delay, long? rate, double leastSeconds)
    {
        await using var receiver = new Receiver();
        await using RelayServer relay =
            Start(receiver, new Impairments { Delay = TimeSpan.FromMilliseconds(delay), BytesPerSecond = rate });
        var watch = Stopwatch.StartNew();

        await Receiver.SendAsync(At(relay), new byte[100_000]);

        Assert.That(watch.Elapsed.TotalSeconds, Is.GreaterThan(leastSeconds * 0.9));
        Assert.That(receiver.Stored.Single(), Has.Length.EqualTo(100_000));
    }

    [Test]
    public async Task A_server_that_is_not_there_ends_only_that_connection()
    {
        await using RelayServer relay = RelayServer.Start(new RelayOptions(new DicomEndpoint(Loopback.Host, Loopback.FreePort())));

        for (int i = 0; i < 2; i++)
        {
            await Assert.ThatAsync(
                () => Receiver.SendAsync(At(relay), new byte[2]),
                Throws.InstanceOf<DicomNetworkException>().With.Property("Outcome").EqualTo(ConnectionOutcome.Dropped));
        }
    }

    [Test]
    public async Task A_client_beyond_the_limit_is_turned_away_and_the_others_go_on()
    {
        await using var receiver = new Receiver();
        await using RelayServer relay =
            RelayServer.Start(new RelayOptions(new DicomEndpoint(Loopback.Host, receiver.Port)) { MaxConnections = 1 });
        await using Association first = await DicomClient.ConnectAsync(At(relay), DicomClient.EchoRequest("A", "B"));

        await Assert.ThatAsync(() => Receiver.SendAsync(At(relay), new byte[2]), Throws.InstanceOf<DicomNetworkException>());

        Assert.That((await first.EchoAsync()).Status.IsSuccess);
        Assert.That(receiver.Stored, Is.Empty);
    }

    [Test]
    public void The_printer_says_the_same_however_the_bytes_are_split_and_survives_any_damage()
    {
        byte[] command = new DimseCommand(DimseField.CStoreRequest) { SopInstanceUid = "2.25.1", HasDataSet = true }.Encode();
        var commandStart = new Pdv(1, IsCommand: true, IsLast: false, command.AsMemory(..10));
        var commandEnd = new Pdv(1, IsCommand: true, IsLast: true, command.AsMemory(10..));
        var dataSetStart = new Pdv(1, IsCommand: false, IsLast: false, new byte[20]);
        var emptyDataSetEnd = new Pdv(1, IsCommand: false, IsLast: true, default);
        byte[] session =
        [
            .. PduCodec.Encode(DicomClient.EchoRequest("A", "B")),
            .. PduCodec.Encode(new DataTransfer([commandStart, commandEnd, dataSetStart])),
            .. PduCodec.Encode(new DataTransfer([emptyDataSetEnd])),
            .. PduCodec.Encode(new ReleaseRequest()),
        ];
        Assert.That(
            Printed(session, 1)[^3..],
            Is.EqualTo(
                new[] { "C-STORE-RQ message 0, instance 2.25.1, context 1", "data set of 20 bytes in 2 fragments", "A-RELEASE-RQ" }));

        foreach ((int at, byte value, int piece) in Gen.Select(Gen.Int[0, session.Length - 1], Gen.Byte, Gen.Int[1, 40])
            .Array[2000].Generate(new PCG(1, 1), null, out _))
        {
            byte[] damaged = [.. session];
            damaged[at] = value;
            Assert.That(Printed(damaged, piece), Is.EqualTo(Printed(damaged, damaged.Length)));
        }

        static string[] Printed(byte[] bytes, int piece)
        {
            var lines = new List<string>();
            var printer = new PduPrinter(lines.AddRange, printFragments: false);
            foreach (byte[] chunk in bytes.Chunk(piece))
            {
                printer.Add(chunk);
            }

            return [.. lines];
        }
    }

    private static RelayServer Start(Receiver receiver, Impairments impairments) =>
        RelayServer.Start(
            new RelayOptions(new DicomEndpoint(Loopback.Host, receiver.Port)) { Impairments = impairments, Print = _ => { } });

    private static DicomEndpoint At(RelayServer relay) => new(Loopback.Host, relay.Endpoint.Port);
}
