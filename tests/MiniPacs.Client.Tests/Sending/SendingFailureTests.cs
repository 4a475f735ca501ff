using MiniPacs.Network;

namespace MiniPacs.Client.Tests.Sending;

[Parallelizable(ParallelScope.All)]
public class SendingFailureTests
{
    [TestCase(0xA700, SendOutcome.Stored, 3)]
    [TestCase(0xA900, SendOutcome.Failed, 1)]
    [TestCase(0xB000, SendOutcome.Stored, 1)]
    public async Task Only_a_status_for_lack_of_resources_is_retried(int status, SendOutcome outcome, int attempts)
    {
        int seen = 0;
        await using var rig = new SendRig(_ => Task.FromResult(++seen < 3 ? new DimseStatus((ushort)status) : DimseStatus.Success));
        var reported = new List<SendResult>();

        SendReport report = await rig.SendAsync(SendRig.Objects(1), SendRig.Quick with { OnResult = result => Add(reported, result) });

        Assert.That((report.Results[0].Outcome, report.Results[0].Attempts), Is.EqualTo((outcome, attempts)));
        Assert.That(reported, Is.EqualTo(report.Results));
    }

    [Test]
    public async Task An_object_that_breaks_every_association_fails_alone([Values(0, 2)] int retries, [Values] bool drop)
    {
        await using var rig = new SendRig(async request =>
        {
            if (request.Command.SopInstanceUid is "2.25.3" or "2.25.4" or "2.25.5" or "2.25.6")
            {
                if (drop)
                {
                    request.Association.Drop();
                }

                await request.Association.AbortAsync();
                return DimseStatus.ProcessingFailure;
            }

            return DimseStatus.Success;
        });
        var reported = new List<SendResult>();

        SendReport report =
            await rig.SendAsync(SendRig.Objects(40), SendRig.Quick with { Retries = retries, OnResult = result => Add(reported, result) });

        IEnumerable<SendResult> notStored = report.Results.Where(result => result.Outcome != SendOutcome.Stored);
        Assert.That(notStored.Select(result => result.Name), Is.EqualTo(new[] { "3", "4", "5", "6" }));
        Assert.That(report.Results[2].Message, Does.Contain("did not confirm"));
        Assert.That(reported, Is.EquivalentTo(report.Results));
        Assert.That(rig.Received, Has.Count.EqualTo(36));
    }

    [TestCase(true, 3, SendOutcome.Stored)]
    [TestCase(false, 1, SendOutcome.NotSent)]
    public async Task Only_a_transient_rejection_is_retried_with_growing_waits(bool transient, int requests, SendOutcome outcome)
    {
        int seen = 0;
        AssociateReject reject = transient ? AssociateReject.Congestion : AssociateReject.UnknownCalledTitle;
        await using var rig =
            new SendRig(options: new() { Negotiate = (request, _, _) => new(++seen < 3 ? reject : new AcceptPolicy().Decide(request)) });
        var notices = new List<string>();

        SendReport report =
            await rig.SendAsync(SendRig.Objects(2), new() { RetryDelay = TimeSpan.FromSeconds(0.01), OnRetry = notices.Add });

        Assert.That((seen, report.Results[1].Outcome, report.Failure is null), Is.EqualTo((requests, outcome, transient)));
        Assert.That(notices.Select(notice => notice[^7..]), Is.EqualTo(transient ? new[] { "0.01 s.", "0.02 s." } : []));
    }

    [Test]
    public async Task A_peer_that_takes_objects_and_never_answers_is_given_up()
    {
        await using var rig = new SendRig(async request =>
        {
            await Eventually.TrueAsync(() => !request.Association.IsOpen);
            return DimseStatus.ProcessingFailure;
        });
        var impatient = new AssociationOptions { DimseTimeout = TimeSpan.FromMilliseconds(100) };

        SendReport report =
            await rig.SendAsync(SendRig.Objects(50), SendRig.Quick with { Retries = 1, Window = 1, Association = impatient });

        Assert.That(report.Failure.Message, Does.Contain("[timeout]"));
        Assert.That(
            report.Results.Select(result => result.Outcome), Has.None.EqualTo(SendOutcome.Stored).And.Some.EqualTo(SendOutcome.NotSent));
    }

    [Test]
    public async Task Parallel_associations_work_at_the_same_time()
    {
        int waiting = 0;
        await using var rig = new SendRig(async _ =>
        {
            Interlocked.Increment(ref waiting);
            await Eventually.TrueAsync(() => waiting >= 6);
            return DimseStatus.Success;
        });

        SendReport report = await rig.SendAsync(SendRig.Objects(20), SendRig.Quick with { Parallel = 3, Window = 2 });

        Assert.That((rig.Received.Count, report.Associations), Is.EqualTo((20, 3)));
    }

    [Test]
    public async Task A_peer_that_refuses_a_second_association_gets_everything_over_the_first()
    {
        await using var rig = new SendRig(options: new() { MaxConnections = 1 });
        var retries = new List<string>();

        SendReport report = await rig.SendAsync(SendRig.Objects(100), SendRig.Quick with { Parallel = 4, OnRetry = retries.Add });

        Assert.That((rig.Received.Count, report.Failure), Is.EqualTo((100, (Exception)null)));
        Assert.That(retries, Is.Empty);
    }

    [Test]
    public async Task A_stop_finishes_what_is_under_way_and_says_what_was_left()
    {
        using var stop = new CancellationTokenSource();
        await using var rig = new SendRig(async _ =>
        {
            await stop.CancelAsync();
            return DimseStatus.Success;
        });

        SendReport report = await Sender.SendAsync(SendRig.Objects(3), rig.Endpoint, SendRig.Quick with { Window = 1 }, null, stop.Token);

        Assert.That(report.Results.Select(result => result.Outcome),
            Is.EqualTo(new[] { SendOutcome.Stored, SendOutcome.NotSent, SendOutcome.NotSent }));
    }

    private static ValueTask Add(List<SendResult> list, SendResult result)
    {
        list.Add(result);
        return default;
    }
}
