using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Time.Testing;

namespace MiniPacs.Network.Tests;

/// <summary>Who makes room for whom at the limits. The clock is a fake, so no grace runs out unless a test says so.</summary>
[Parallelizable(ParallelScope.All)]
public class CrowdingTests
{
    // One association and the spare sockets.
    private const int Capacity = 257;

    [Test]
    [Slow]
    public async Task Silent_and_trickling_connections_make_room_for_a_sender([Values] bool trickling, [Values(1, 200)] int addresses)
    {
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(options: Limited(clock) with { Tls = Rig.ServerTls() });
        using var crowd = new Crowd(rig);
        await crowd.AddAsync(Capacity, addresses, trickling ? [0x16, 3] : []);
        await Eventually.TrueAsync(() => rig.Acceptor.Connections == Capacity);

        Task<Association> connecting = rig.ConnectAsync(tls: Rig.ClientTls(TestCertificates.Shared));
        clock.Advance(ConnectionTable.OpeningGrace);

        await using Association sender = await connecting;
        Assert.That((await sender.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
        ConnectionRecord displaced = await rig.NextEndAsync();
        Assert.That(displaced, Has.Property("Outcome").EqualTo(ConnectionOutcome.NoRequest).And.Property("Cause").Null);
        Assert.That(displaced.Message, Does.Contain("to make room"));
    }

    [Test]
    public async Task A_flood_from_one_address_does_not_displace_an_older_connection_from_another()
    {
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(options: Limited(clock));
        using ScriptedPeer slow = await ScriptedPeer.ConnectAsync(rig);
        await Eventually.TrueAsync(() => rig.Acceptor.Connections == 1);
        clock.Advance(TimeSpan.FromSeconds(5));
        using var crowd = new Crowd(rig);
        await crowd.AddAsync(Capacity + 20, addresses: 1, []);
        await Eventually.TrueAsync(() => rig.Acceptor.Connections == Capacity);

        clock.Advance(ConnectionTable.OpeningGrace);

        Assert.That((await rig.NextEndAsync()).Peer.Address, Is.Not.EqualTo(IPAddress.Loopback));
        await slow.SendAsync(Rig.Request);
        Assert.That(await slow.ReceiveAsync(), Is.TypeOf<AssociateAccept>());
    }

    [Test]
    public async Task A_silent_flood_from_many_addresses_does_not_displace_a_slow_device_that_has_begun([Values] bool trickling)
    {
        var clock = new FakeTimeProvider();
        var policy = new AcceptPolicy();
        TaskCompletionSource asked = Rig.Signal();
        TaskCompletionSource answer = Rig.Signal();
        await using var rig = new Rig(options: Limited(clock) with
        {
            Negotiate = async (request, record, cancellationToken) =>
            {
                asked.SetResult();
                await answer.Task.WaitAsync(cancellationToken);
                return await policy.NegotiateAsync(request, record, cancellationToken);
            },
        });
        using ScriptedPeer slow = await ScriptedPeer.ConnectAsync(rig);
        await slow.SendAsync(Rig.Request);
        await asked.Task.WaitAsync(Rig.Patience);
        clock.Advance(TimeSpan.FromSeconds(5));
        using var crowd = new Crowd(rig);
        await crowd.AddAsync(Capacity + 20, addresses: 200, trickling ? [1, 0] : []);
        await Eventually.TrueAsync(() => rig.Acceptor.Connections == Capacity);

        clock.Advance(ConnectionTable.OpeningGrace);

        await rig.NextEndAsync();
        answer.SetResult();
        Assert.That(await slow.ReceiveAsync(), Is.TypeOf<AssociateAccept>());
    }

    [Test]
    public async Task An_idle_or_trickling_association_is_aborted_for_a_new_one([Values] bool trickling)
    {
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(Rig.Collect([]), Limited(clock));
        using ScriptedPeer stalled = await ScriptedPeer.AssociateAsync(rig);
        clock.Advance(ConnectionTable.UnusedGrace);
        if (trickling)
        {
            await stalled.SendAsync(ScriptedPeer.Command(Rig.Store), ScriptedPeer.Data([1, 2], last: false));
        }

        await Eventually.TrueAsync(() => GetsInAsync(rig));

        Assert.That(await stalled.ReceiveAsync(), Is.TypeOf<Abort>());
        stalled.Dispose();
        ConnectionRecord record;
        do
        {
            record = await rig.NextEndAsync();
        }
        while (record.Outcome != ConnectionOutcome.TimedOut);
        Assert.That(record.Message, Does.Contain("aborted to make room").And.Contain("--max-connections"));
    }

    [Test]
    public async Task An_association_that_has_worked_may_pause_for_longer()
    {
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(options: Limited(clock));
        await using Association modality = await rig.ConnectAsync();
        await modality.EchoAsync();

        clock.Advance(ConnectionTable.UsedGrace - TimeSpan.FromSeconds(1));
        Assert.That(await GetsInAsync(rig), Is.False);

        clock.Advance(TimeSpan.FromSeconds(1));
        await Eventually.TrueAsync(() => GetsInAsync(rig));
    }

    [Test]
    public async Task An_association_that_waits_for_us_or_keeps_sending_is_never_displaced([Values] bool waitsForUs)
    {
        var clock = new FakeTimeProvider();
        TaskCompletionSource begun = Rig.Signal();
        TaskCompletionSource flushed = Rig.Signal();
        await using var rig = new Rig(
            async (request, cancellationToken) =>
            {
                if (waitsForUs)
                {
                    await request.ReadAllAsync();
                    begun.SetResult();
                    await flushed.Task.WaitAsync(cancellationToken);
                }
                else
                {
                    await request.Data.ReadExactlyAsync(new byte[8000], cancellationToken);
                    begun.SetResult();
                    await request.Data.CopyToAsync(Stream.Null, cancellationToken);
                }

                return request.Reply(DimseStatus.Success);
            },
            Limited(clock));
        using ScriptedPeer busy = await ScriptedPeer.AssociateAsync(rig);
        clock.Advance(TimeSpan.FromMinutes(1));
        await busy.SendAsync(ScriptedPeer.Command(Rig.Store), ScriptedPeer.Data(Rig.Bytes(waitsForUs ? 2 : 8000), last: waitsForUs));
        await begun.Task.WaitAsync(Rig.Patience);

        Assert.That(await GetsInAsync(rig), Is.False);

        flushed.SetResult();
        if (!waitsForUs)
        {
            await busy.SendAsync(ScriptedPeer.Data([1, 2]));
        }

        Assert.That((await busy.ReceiveCommandAsync()).Status, Is.EqualTo(DimseStatus.Success));
    }

    [Test]
    public async Task A_caller_that_is_rejected_displaces_nobody()
    {
        var clock = new FakeTimeProvider();
        var policy = new AcceptPolicy { CallingTitles = ["CALLER"] };
        await using var rig = new Rig(options: Limited(clock) with { Negotiate = policy.NegotiateAsync });
        await using Association idle = await rig.ConnectAsync();
        await rig.WaitForAcceptedAsync(1);
        clock.Advance(TimeSpan.FromMinutes(1));

        Assert.ThrowsAsync<DicomNetworkException>(() => rig.ConnectAsync(Rig.Request with { CallingAe = "STRANGER" }));

        Assert.That((await idle.EchoAsync()).Status, Is.EqualTo(DimseStatus.Success));
    }

    [Test]
    public async Task A_logger_that_throws_does_not_end_the_accepting()
    {
        var clock = new FakeTimeProvider();
        await using var rig = new Rig(options: Limited(clock) with { Association = new() { Time = clock, Logger = new BrokenLogger() } });
        using var crowd = new Crowd(rig);
        await crowd.AddAsync(Capacity + 5, addresses: 1, []);
        await Eventually.TrueAsync(() => rig.Acceptor.Connections == Capacity);

        clock.Advance(ConnectionTable.OpeningGrace);

        Assert.That(await GetsInAsync(rig), Is.True);
    }

    private static AcceptorOptions Limited(TimeProvider clock) =>
        new() { MaxConnections = 1, AbortsStalledAtLimit = true, Association = new() { Time = clock } };

    private static async Task<bool> GetsInAsync(Rig rig)
    {
        try
        {
            await using Association newcomer = await rig.ConnectAsync();
            return true;
        }
        catch (DicomNetworkException e) when (e.Reject == AssociateReject.LimitExceeded)
        {
            return false;
        }
    }

    /// <summary>Connections from 127.0.1.1 upwards that send a few bytes and no more.</summary>
    private sealed class Crowd(Rig rig) : IDisposable
    {
        private readonly List<Socket> sockets = [];

        public async Task AddAsync(int count, int addresses, byte[] bytes)
        {
            for (int i = 0; i < count; i++)
            {
                var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
                sockets.Add(socket);
                socket.Bind(new IPEndPoint(new IPAddress([127, 0, 1, (byte)(1 + (i % addresses))]), 0));
                await socket.ConnectAsync(IPAddress.Loopback, rig.Port);
                await socket.SendAsync(bytes);
            }
        }

        public void Dispose() => sockets.ForEach(socket => socket.Dispose());
    }

    private sealed class BrokenLogger : ILogger
    {
        public IDisposable BeginScope<TState>(TState state) => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(LogLevel level, EventId id, TState state, Exception error, Func<TState, Exception, string> formatter) =>
            throw new FileLoadException("Too many open files");
    }
}
