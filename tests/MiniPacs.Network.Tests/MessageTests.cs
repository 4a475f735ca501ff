using System.Net.Sockets;
using MiniPacs.Dicom;

namespace MiniPacs.Network.Tests;

[Parallelizable(ParallelScope.All)]
public class MessageTests
{
    private static readonly DimseCommand Find = new(DimseField.CFindRequest) { SopClassUid = Uids.CTImageStorage };

    [Test]
    public async Task Any_fragmentation_gives_the_same_data_set()
    {
        var received = new List<byte[]>();
        await using var rig = new Rig(Rig.Collect(received));
        using ScriptedPeer peer = await ScriptedPeer.AssociateAsync(rig);
        var random = new Random(11112);
        foreach (int largest in new[] { 1, 2, 7, 30, 500, 20_000, 300_000 })
        {
            byte[] data = Rig.Bytes(10 * largest);
            Pdv[] fragments = [.. Cut(Rig.Store.Encode(), isCommand: true), .. Cut(data, isCommand: false)];
            byte[] wire = [.. fragments.Chunk(random.Next(1, 4)).SelectMany(values => PduCodec.Encode(new DataTransfer(values)))];
            foreach (byte[] piece in wire.Chunk(Math.Max(5, wire.Length / 50)))
            {
                await peer.SendAsync(piece);
            }

            Assert.That((await peer.ReceiveCommandAsync()).Status, Is.EqualTo(DimseStatus.Success));
            Assert.That(received[^1].SequenceEqual(data), $"fragments of up to {largest} bytes");

            IEnumerable<Pdv> Cut(ReadOnlyMemory<byte> rest, bool isCommand)
            {
                while (!rest.IsEmpty)
                {
                    int count = Math.Min(rest.Length, random.Next(largest + 1));
                    yield return new Pdv(3, isCommand, false, rest[..count]);
                    rest = rest[count..];
                }

                yield return new Pdv(3, isCommand, true, default);
            }
        }
    }

    [Test]
    public async Task What_is_sent_has_even_fragments_within_the_peers_limit([Values(8u, 4097u, 16384u, 0u)] uint limit)
    {
        (ScriptedPeer peer, Association client) = await ScriptedPeer.AcceptClientAsync(maxPduLength: limit);
        using (peer)
        await using (client)
        {
            byte[] data = Rig.Bytes(limit == 8 ? 1001 : 700_001);
            ValueTask<DimseOperation> sending = client.StartAsync(client.Contexts[1], Rig.Store, OutgoingDataSet.From(data));
            var fragments = new List<Pdv>();
            while (fragments is not [.., { IsCommand: false, IsLast: true }])
            {
                fragments.Add(((DataTransfer)await peer.ReceiveAsync()).Values.Single());
            }

            await sending;
            Assert.That(
                fragments.Select(f => f.Data.Length), Has.All.Matches<int>(n => n > 0 && n % 2 == 0 && (limit == 0 || n + 6 <= limit)));
            Assert.That(fragments.Where(f => !f.IsCommand).SelectMany(f => f.Data.ToArray()).SequenceEqual([.. data, (byte)0]));
        }
    }

    [Test]
    public async Task Within_the_window_objects_arrive_while_earlier_ones_are_unanswered()
    {
        TaskCompletionSource flush = Rig.Signal();
        int arrived = 0;
        await using var rig = new Rig(async (request, token) =>
        {
            await request.Data.CopyToAsync(Stream.Null, token);
            Interlocked.Increment(ref arrived);
            await flush.Task.WaitAsync(Rig.Patience, CancellationToken.None);
            return request.Reply(DimseStatus.Success);
        });
        await using Association client = await rig.ConnectAsync(Rig.Request with { User = new() { Window = new(3, 1) } });
        Task<DimseResponse>[] stores = [.. Enumerable.Range(0, 5).Select(_ => StoreAsync(client, 100_000))];

        await Eventually.TrueAsync(() => arrived == 3);
        flush.SetResult();

        Assert.That((await Task.WhenAll(stores)).Select(response => response.Command.MessageId), Is.Unique);
        await client.ReleaseAsync();
        ConnectionRecord record = await rig.NextEndAsync();
        Assert.That(record.Warnings, Is.Empty, "the window was kept");
        Assert.That((record.Outcome, record.ObjectsStored, record.CallingAe), Is.EqualTo((ConnectionOutcome.Released, 5, "CALLER")));
        Assert.That(rig.Accepted.Single().Id, Is.EqualTo(record.Id));
    }

    [Test]
    public async Task A_peer_that_exceeds_its_window_is_served_in_turn_with_a_warning()
    {
        TaskCompletionSource flush = Rig.Signal();
        int running = 0;
        await using var rig = new Rig(async (request, _) =>
        {
            bool crowded = Interlocked.Increment(ref running) > 2;
            await request.ReadAllAsync();
            await flush.Task.WaitAsync(Rig.Patience, CancellationToken.None);
            Interlocked.Decrement(ref running);
            return request.Reply(crowded ? DimseStatus.OutOfResources : DimseStatus.Success);
        });
        using ScriptedPeer peer = await ScriptedPeer.AssociateAsync(rig);
        await peer.SendAsync([.. Enumerable.Repeat<Pdu[]>([ScriptedPeer.Command(Rig.Store), ScriptedPeer.Data([0, 0])], 10)
            .SelectMany(pdus => pdus), new ReleaseRequest()]);

        await Eventually.TrueAsync(() => running >= 2);
        flush.SetResult();

        ConnectionRecord record = await rig.NextEndAsync();
        Assert.That((record.ObjectsStored, record.Outcome), Is.EqualTo((10, ConnectionOutcome.Released)));
        Assert.That(record.Warnings.Single(), Does.Contain("more requests outstanding than the 1 agreed"));
    }

    [Test]
    public async Task A_small_object_leaves_in_one_write_with_nagle_off()
    {
        await using var rig = new Rig(Rig.Collect([]));
        SocketStream socket = await DicomClient.OpenSocketAsync(new(Loopback.Host, rig.Port), new(), CancellationToken.None);
        var counted = new CountingStream(socket.Socket);
        await using Association client = await DicomClient.ConnectAsync(counted, Rig.Request);

        for (int i = 0; i < 200; i++)
        {
            await StoreAsync(client, 2048);
        }

        Assert.That((counted.Writes, socket.Socket.NoDelay), Is.EqualTo((1 + 200, true)));
    }

    [Test]
    public async Task A_handler_can_send_requests_back_on_the_same_association()
    {
        var received = new List<byte[]>();
        await using var rig = new Rig(
            async (request, _) => request.Reply((await StoreAsync(request.Association, 50)).Status),
            new() { Negotiate = new AcceptPolicy { AllowsPeerAsScp = _ => true }.NegotiateAsync });
        AssociateRequest roles = Rig.Request with { User = new() { Roles = [new(Uids.CTImageStorage, Scu: false, Scp: true)] } };
        await using Association client = await rig.ConnectAsync(roles, handler: Rig.Collect(received));

        Assert.That((await client.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
        Assert.That(received.Single(), Is.EqualTo(Rig.Bytes(50)));
        Assert.That(client.Contexts.Select(c => (c.IsScu, c.IsScp)), Is.EqualTo(new[] { (true, false), (false, true) }));
    }

    [Test]
    [Slow]
    public async Task Pending_responses_stream_until_a_cancel()
    {
        await using var rig = new Rig(async (request, _) =>
        {
            await request.ReadAllAsync();
            while (!request.IsCancelled)
            {
                await request.SendPendingAsync(request.ReplyWith(DimseStatus.Pending, new DataSet().Set(Tags.PatientID, "P")));
            }

            return request.Reply(DimseStatus.Cancelled);
        });
        await using Association client = await rig.ConnectAsync();
        AcceptedContext context = client.Contexts[1];
        string seen = null;
        DimseOperation find = await client.StartAsync(context, Find, context.Encode(new DataSet()), response =>
        {
            seen = context.Decode(response).GetString(Tags.PatientID);
            return default;
        });

        await Eventually.TrueAsync(() => seen == "P");
        await find.CancelAsync();

        Assert.That((await find.Response).Status, Is.EqualTo(DimseStatus.Cancelled));
    }

    [Test]
    public async Task A_failing_handler_costs_one_object_and_unread_data_is_skipped()
    {
        await using var rig =
            new Rig(new DimseRouter().On(DimseField.CStoreRequest, (_, _) => throw new InvalidOperationException()).HandleAsync);
        await using Association client = await rig.ConnectAsync();

        Assert.That((await StoreAsync(client, 600_000)).Status, Is.EqualTo(DimseStatus.ProcessingFailure));
        Assert.That((await client.RequestAsync(client.Contexts[1], Find)).Status, Is.EqualTo(DimseStatus.UnrecognizedOperation));
        Assert.That((await client.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
    }

    [TestCase(100, true)]
    [TestCase(600_000, false)]
    public async Task A_source_that_fails_ends_the_association_only_if_a_part_has_gone(int written, bool survives)
    {
        var received = new List<byte[]>();
        await using var rig = new Rig(Rig.Collect(received));
        await using Association client = await rig.ConnectAsync();

        Assert.ThrowsAsync<EndOfStreamException>(() =>
            client.RequestAsync(
                client.Contexts[1], Rig.Store, (to, token) => to.CopyFromAsync(new MemoryStream(new byte[written]), written + 2, token)));

        Assert.That(client.IsOpen, Is.EqualTo(survives));
        await client.DisposeAsync();
        await rig.NextEndAsync();
        Assert.That(received, Is.Empty);
    }

    [Test]
    public async Task A_broken_transfer_never_looks_complete([Values("close", "abort", "release", "command")] string how)
    {
        var received = new List<byte[]>();
        await using var rig = new Rig(Rig.Collect(received));
        using ScriptedPeer peer = await ScriptedPeer.AssociateAsync(rig);
        await peer.SendAsync(ScriptedPeer.Command(Rig.Store), ScriptedPeer.Data(Rig.Bytes(100), last: false));

        Pdu[] interruption = how switch
        {
            "abort" => [new Abort()],
            "release" => [new ReleaseRequest()],
            "command" => [ScriptedPeer.Command(Rig.Store)],
            _ => [],
        };
        await peer.SendAsync(interruption);
        peer.Dispose();

        ConnectionRecord record = await rig.NextEndAsync();
        Assert.That((received.Count, record.ObjectsStored), Is.EqualTo((0, 0)));
        Assert.That(record.Message, Is.Not.Empty);
    }

    [Test]
    public async Task A_handler_can_abort_or_drop_in_the_middle_of_an_object([Values] bool drop)
    {
        await using var rig = new Rig(async (request, token) =>
        {
            await request.Data.ReadExactlyAsync(new byte[10], token);
            if (drop)
            {
                request.Association.Drop("on purpose");
            }

            await request.Association.AbortAsync("on purpose");
            return request.Reply(DimseStatus.Success);
        });
        await using Association client = await rig.ConnectAsync();

        DicomNetworkException error = Assert.ThrowsAsync<DicomNetworkException>(() => StoreAsync(client, 5_000_000));

        Assert.That(error.Outcome, Is.EqualTo(drop ? ConnectionOutcome.Dropped : ConnectionOutcome.AbortedByPeer));
        await client.DisposeAsync();
        Assert.That(await rig.NextEndAsync(), Has.Property("Message").EqualTo("on purpose").And.Property("ObjectsStored").Zero);
    }

    internal static Task<DimseResponse> StoreAsync(Association association, int length) =>
        association.RequestAsync(association.Contexts[1], Rig.Store, OutgoingDataSet.From(Rig.Bytes(length))).WaitAsync(Rig.Patience);

    private sealed class CountingStream(Socket socket) : NetworkStream(socket, ownsSocket: true)
    {
        public int Writes { get; private set; }

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
        {
            Writes++;
            return base.WriteAsync(buffer, cancellationToken);
        }
    }
}
