using System.Net.Sockets;
using Microsoft.Extensions.Time.Testing;
using MiniPacs.Dicom;

namespace MiniPacs.Network.Tests;

[Parallelizable(ParallelScope.All)]
public class LimitTests
{
    private static IEnumerable<TestCaseData> Violations =>
    [
        new(new byte[] { 4, 0, 0xFF, 0xFF, 0xFF, 0xF0 }, "4294967280 bytes, above the limit"),
        new(new byte[] { 4, 0, 0, 0, 0, 6, 0, 0, 0, 9, 3, 3 }, "does not fit its PDU"),
        new(new byte[] { 4, 0, 0, 2, 0, 4, 0, 2, 0, 0, 3, 3 }, "a command above the limit of 65536"),
        new(PduCodec.Encode(ScriptedPeer.Data([0, 0])), "a data set where a command was due"),
        new(PduCodec.Encode(ScriptedPeer.Command(Rig.Store, context: 9)), "context 9, which was not accepted"),
        new(PduCodec.Encode(new DataTransfer([new Pdv(3, true, true, new byte[8])])), "no Command Field"),
        new(PduCodec.Encode(ScriptedPeer.Command(Rig.Store.ToResponse(DimseStatus.Success))), "no such request of ours"),
    ];

    private static IEnumerable<TestCaseData> OversizedRequests =>
    [
        new(new byte[] { 1, 0, 0, 0x20, 0, 0 }, "2097152 bytes, above the limit of 1049600"),
        new(Proposing(new string('1', 257), 1), "257 characters is above the limit of 256"),
        new(Proposing(Uids.CTImageStorage, 257), "above the limit of 256 transfer syntaxes"),
    ];

    [TestCaseSource(nameof(OversizedRequests))]
    public async Task An_oversized_association_request_is_refused_whatever_the_pdu_length(byte[] bytes, string words)
    {
        await using var rig = new Rig(options: new() { Association = new() { MaxPduLength = 64 << 20 } });
        using ScriptedPeer peer = await ScriptedPeer.ConnectAsync(rig);

        await peer.SendAsync(bytes);

        Assert.That(await peer.ReceiveAsync(), Is.TypeOf<Abort>());
        Assert.That((await rig.NextEndAsync()).Message, Does.Contain(words));
    }

    [TestCaseSource(nameof(Violations))]
    public async Task A_violation_is_refused_at_once_and_named(byte[] bytes, string words)
    {
        await using var rig = new Rig();
        using ScriptedPeer peer = await ScriptedPeer.AssociateAsync(rig);

        await peer.SendAsync(bytes);

        Assert.That(await peer.ReceiveAsync(), Is.TypeOf<Abort>());
        Assert.That((await rig.NextEndAsync()).Message, Does.Contain(words));
    }

    [Test]
    public async Task A_query_above_the_limit_gets_a_status()
    {
        await using var rig = new Rig(Rig.Collect([]), new() { Association = new() { MaxBufferedLength = 1000 } });
        await using Association client = await rig.ConnectAsync();

        Assert.That((await MessageTests.StoreAsync(client, 1002)).Command.StatusText, Does.StartWith("C000").And.Contain("limit of 1000"));
        Assert.That((await MessageTests.StoreAsync(client, 1000)).Status, Is.EqualTo(DimseStatus.Success));
    }

    [Test]
    public async Task Large_requests_of_all_peers_share_one_budget_and_small_ones_pass_it()
    {
        TaskCompletionSource holding = Rig.Signal();
        TaskCompletionSource letGo = Rig.Signal();
        await using var rig = new Rig(
            async (request, _) =>
            {
                await request.ReadAllAsync();
                bool isFirst = holding.TrySetResult();
                if (isFirst)
                {
                    await letGo.Task.WaitAsync(Rig.Patience, CancellationToken.None);
                }

                return request.Reply(DimseStatus.Success);
            },
            new() { Association = new() { Budget = new MessageBudget(300_000) } });
        await using Association first = await rig.ConnectAsync();
        await using Association second = await rig.ConnectAsync();
        Task<DimseResponse> held = MessageTests.StoreAsync(first, 200_000);
        await holding.Task.WaitAsync(Rig.Patience);

        DimseResponse[] meanwhile = [await MessageTests.StoreAsync(second, 200_000), await MessageTests.StoreAsync(second, 60_000)];
        letGo.SetResult();

        Assert.That(meanwhile[0].Command.StatusText, Does.StartWith("C000").And.Contain("large requests at once"));
        Assert.That(
            new[] { meanwhile[1].Status, (await held).Status, (await MessageTests.StoreAsync(second, 200_000)).Status },
            Is.All.EqualTo(DimseStatus.Success));
    }

    [Test]
    public async Task A_peer_that_overruns_its_window_instead_of_answering_is_dropped()
    {
        // As in a C-GET, each handler waits for an answer. Those lie behind the third request, for which there is no slot.
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(
            async (request, _) =>
            {
                await request.ReadAllAsync();
                return request.Reply((await MessageTests.StoreAsync(request.Association, 50)).Status);
            },
            new() { Association = new() { Time = clock } });
        using ScriptedPeer peer = await ScriptedPeer.AssociateAsync(rig);
        await peer.SendAsync(Enumerable.Range(1, 3).SelectMany(
            id => new[] { ScriptedPeer.Command(Rig.Store with { MessageId = (ushort)id }), ScriptedPeer.Data([0, 0]) }));
        await peer.ReceiveAsync();

        Assert.That((await AdvanceUntilAsync(clock, rig.NextEndAsync())).Message, Does.Contain("did not answer within 120 s"));
    }

    [Test]
    public async Task A_peer_that_does_not_take_its_acceptance_is_dropped()
    {
        var clock = new FakeTimeProvider();
        await using var clogged = new CloggedStream(PduCodec.Encode(Rig.Request));

        Task<ConnectionRecord> serving = DicomAcceptor.ServeAsync(clogged, new() { Association = new() { Time = clock } });

        Assert.That((await AdvanceUntilAsync(clock, serving)).Message, Does.Contain("took no answer within 30 s"));
    }

    [Test]
    [Platform("Linux")]
    public async Task A_read_that_has_to_wait_turns_delayed_acknowledgements_off()
    {
        const int Tcp = 6;
        const int QuickAck = 12;
        await using var rig = new Rig();
        await using var stream = new SocketStream(await Loopback.ConnectAsync(rig.Port));
        Socket socket = stream.Socket;
        socket.SetRawSocketOption(Tcp, QuickAck, BitConverter.GetBytes(0));
        using var done = new CancellationTokenSource();

        Task<int> waiting = stream.ReadAsync(new byte[1], done.Token).AsTask();

        byte[] quick = new byte[sizeof(int)];
        socket.GetRawSocketOption(Tcp, QuickAck, quick);
        Assert.That((waiting.IsCompleted, BitConverter.ToInt32(quick)), Is.EqualTo((false, 1)));
        await done.CancelAsync();
    }

    [Test]
    public async Task Past_the_connection_limit_a_request_is_rejected_as_transient()
    {
        await using var rig = new Rig(options: new() { MaxConnections = 1 });
        await using Association first = await rig.ConnectAsync();

        DicomNetworkException error = Assert.ThrowsAsync<DicomNetworkException>(() => rig.ConnectAsync());
        Assert.That((error.Reject, error.IsTransient), Is.EqualTo((AssociateReject.LimitExceeded, true)));

        await first.ReleaseAsync();
        await Eventually.TrueAsync(() => rig.Acceptor.Connections == 0);
        await using Association second = await rig.ConnectAsync();
    }

    [TestCase("request", "sent no association request within 30 s")]
    [TestCase("idle", "sent no request within 600 s")]
    [TestCase("message", "sent no more of its message within 120 s")]
    [Slow]
    public async Task A_silent_peer_is_dropped_when_its_timer_expires(string stage, string words)
    {
        var clock = new FakeTimeProvider();
        TaskCompletionSource begun = Rig.Signal();
        await using var rig = new Rig(
            (request, _) =>
            {
                begun.SetResult();
                return new(request.Reply(DimseStatus.Success));
            },
            new() { Association = new() { Time = clock } });
        using ScriptedPeer peer = await (stage == "request" ? ScriptedPeer.ConnectAsync(rig) : ScriptedPeer.AssociateAsync(rig));
        if (stage == "message")
        {
            await peer.SendAsync(ScriptedPeer.Command(Rig.Store));
            await begun.Task.WaitAsync(Rig.Patience);
        }

        ConnectionRecord record = await AdvanceUntilAsync(clock, rig.NextEndAsync());

        Assert.That((record.Outcome, record.Cause), Is.EqualTo((ConnectionOutcome.TimedOut, "timeout")));
        Assert.That(record.Message, Does.Contain(words));
    }

    [Test]
    public async Task A_slow_handler_is_not_the_peers_silence()
    {
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(
            (request, _) =>
            {
                clock.Advance(TimeSpan.FromHours(1));
                return new(request.Reply(DimseStatus.Success));
            },
            new() { Association = new() { Time = clock } });
        await using Association client = await rig.ConnectAsync();

        Assert.That((await MessageTests.StoreAsync(client, 100)).Status, Is.EqualTo(DimseStatus.Success));
    }

    [Test]
    public async Task A_client_gives_up_on_a_peer_that_does_not_answer(
        [Values("association request", "release request", "answer within 120")] string what)
    {
        var clock = new FakeTimeProvider();
        (ScriptedPeer peer, Task<Association> opening) = await ScriptedPeer.AwaitClientAsync(new() { Time = clock });
        using (peer)
        {
            Task waiting = opening;
            if (what != "association request")
            {
                await peer.SendAsync(new AcceptPolicy().Decide(Rig.Request));
                Association client = await opening;
                waiting = what == "release request" ? client.ReleaseAsync() : client.EchoAsync();
            }

            Task ended = await AdvanceUntilAsync(clock, Task.WhenAny(waiting));

            Assert.That(
                Assert.ThrowsAsync<DicomNetworkException>(() => ended), Has.Property("Cause").EqualTo("timeout").And.Message.Contain(what));
        }
    }

    private static byte[] Proposing(string sopClass, int syntaxes) =>
        PduCodec.Encode(new AssociateRequest("A", "B", [new(1, sopClass, [.. Enumerable.Repeat("1.2", syntaxes)])]));

    private static async Task<T> AdvanceUntilAsync<T>(FakeTimeProvider clock, Task<T> task)
    {
        await Eventually.TrueAsync(() =>
        {
            clock.Advance(TimeSpan.FromSeconds(10));
            return task.IsCompleted;
        });
        return await task;
    }

    /// <summary>A peer that has spoken and reads nothing.</summary>
    private sealed class CloggedStream(byte[] spoken) : MemoryStream(spoken)
    {
        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default) =>
            new(Task.Delay(Timeout.Infinite, cancellationToken));
    }
}
