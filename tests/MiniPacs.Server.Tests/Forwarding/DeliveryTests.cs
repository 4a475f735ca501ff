using System.Collections.Concurrent;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Server.Tests.Workflow;
using static MiniPacs.Server.Tests.Forwarding.ForwardingRig;

namespace MiniPacs.Server.Tests.Forwarding;

[Parallelizable(ParallelScope.All)]
public sealed class DeliveryTests
{
    [Test]
    public async Task A_backlog_shows_its_outage_and_then_goes_on_one_association_which_is_journalled()
    {
        int port = Loopback.FreePort();
        await using WorkflowRig gateway = await StartGatewayAsync(("PACS", port));
        await gateway.SendAsync(Enumerable.Range(1, 30));
        await gateway.WaitForOutboxAsync(string.Join(", ", Enumerable.Range(1, 30).Select(number => $"{number} waiting unreachable")));

        var received = new ConcurrentQueue<int>();
        await using DicomAcceptor pacs = StartPeer(Taking(received), port);
        await gateway.WaitForOutboxAsync("");

        Assert.That(received, Is.EquivalentTo(Enumerable.Range(1, 30)));
        await Eventually.TrueAsync(() => gateway.Server.Archive.Journal.ReadAllAsync()
            .AnyAsync(entry => entry is { Outgoing: true, CalledAe: "PACS", Outcome: "released", Counts.Sent: 30 }).AsTask());
    }

    [Test]
    public async Task Each_status_settles_its_own_job_and_retry_sends_the_parked_ones()
    {
        var statuses = new ConcurrentDictionary<int, ushort> { [1] = 0xA900, [2] = 0xA700, [3] = 0xB000, [4] = 0xC000 };
        await using DicomAcceptor pacs = StartPeer((request, _) =>
            ValueTask.FromResult(request.Reply(new DimseStatus(statuses.GetValueOrDefault(NumberOf(request.Command.SopInstanceUid))))));
        await using WorkflowRig gateway = await StartGatewayAsync(("PACS", pacs.Endpoint.Port));

        await gateway.SendAsync([1, 2, 3, 4, 5]);
        await gateway.WaitForOutboxAsync("1 parked refused, 2 waiting out-of-resources, 4 parked refused");
        statuses.Clear();
        await gateway.WaitForOutboxAsync("1 parked refused, 4 parked refused");

        Assert.That((await gateway.Server.Archive.Outbox.ReadAsync().FirstAsync()).Message, Does.Contain("A900"));
        Assert.That(await gateway.Server.Archive.Outbox.RetryAsync("PACS"), Is.EqualTo(2));
        await gateway.WaitForOutboxAsync("");
    }

    [TestCase("aborted")]
    [TestCase("timeout")]
    public async Task An_object_that_breaks_each_association_holds_up_no_other(string cause)
    {
        await using DicomAcceptor pacs = StartPeer(async (request, cancellationToken) =>
        {
            if (NumberOf(request.Command.SopInstanceUid) == 1)
            {
                await (cause == "aborted" ? request.Association.AbortAsync() : Task.Delay(Timeout.Infinite, cancellationToken));
            }

            return request.Reply(DimseStatus.Success);
        });
        await using WorkflowRig gateway = await WorkflowRig.StartAsync(options => options.ForwardingTo(("PACS", pacs.Endpoint.Port)) with
        {
            Association = new AssociationOptions { DimseTimeout = TimeSpan.FromSeconds(3) },
        });

        await gateway.SendAsync([1, 2, 3]);

        await gateway.WaitForOutboxAsync($"1 waiting {cause}");
    }

    [Test]
    public async Task A_silent_destination_holds_up_neither_another_nor_the_stop()
    {
        var reached = new TaskCompletionSource();
        await using DicomAcceptor silent = StartPeer(async (request, cancellationToken) =>
        {
            reached.TrySetResult();
            await Task.Delay(Timeout.Infinite, cancellationToken);
            return request.Reply(DimseStatus.Success);
        });
        var received = new ConcurrentQueue<int>();
        await using DicomAcceptor pacs = StartPeer(Taking(received));
        await using WorkflowRig gateway = await WorkflowRig.StartAsync(options =>
            options.ForwardingTo(("A", silent.Endpoint.Port), ("B", pacs.Endpoint.Port)) with
            {
                Association = new AssociationOptions { DimseTimeout = TimeSpan.FromHours(1) },
            });

        await gateway.SendAsync([1]);
        await reached.Task.WaitAsync(ChildProcess.Patience);
        await gateway.WaitForOutboxAsync("1 waiting ");
        await gateway.RestartAsync().WaitAsync(ChildProcess.Patience);

        Assert.That(received, Is.EqualTo(new[] { 1 }));
        Assert.That((await gateway.Server.Archive.Outbox.ReadAsync().SingleAsync()).Destination, Is.EqualTo("A"));
    }

    [Test]
    public async Task A_permanent_rejection_parks_the_jobs()
    {
        await using DicomAcceptor pacs = StartPeer(Taking(new()), policy: new AcceptPolicy { CallingTitles = ["ANOTHER"] });
        await using WorkflowRig gateway = await StartGatewayAsync(("PACS", pacs.Endpoint.Port));

        await gateway.SendAsync([1, 2]);

        await gateway.WaitForOutboxAsync("1 parked rejected, 2 parked rejected");
    }

    [Test]
    public async Task A_class_that_the_peer_does_not_take_is_parked()
    {
        await using DicomAcceptor pacs = StartPeer(Taking(new()), policy: new AcceptPolicy { Supports = _ => false });
        await using WorkflowRig gateway = await StartGatewayAsync(("PACS", pacs.Endpoint.Port));

        await gateway.SendAsync([1]);

        await gateway.WaitForOutboxAsync("1 parked not-accepted");
    }

    [Test]
    public async Task A_damaged_file_is_parked_until_the_device_sends_it_again()
    {
        int port = Loopback.FreePort();
        await using WorkflowRig gateway = await StartGatewayAsync(("PACS", port));
        await gateway.SendAsync([1, 2]);
        StoredInstance first = await gateway.Server.Archive.Instances.GetAsync(UidOf(1));
        await File.AppendAllTextAsync(first.Path, "damage");

        var received = new ConcurrentQueue<int>();
        await using DicomAcceptor pacs = StartPeer(Taking(received), port);
        await gateway.WaitForOutboxAsync("1 parked damaged-file");
        await gateway.SendAsync([1]);
        await gateway.WaitForOutboxAsync("");

        Assert.That(received, Is.EqualTo(new[] { 2, 1 }));
    }

    private static DimseHandler Taking(ConcurrentQueue<int> received) => (request, _) =>
    {
        received.Enqueue(NumberOf(request.Command.SopInstanceUid));
        return ValueTask.FromResult(request.Reply(DimseStatus.Success));
    };
}
