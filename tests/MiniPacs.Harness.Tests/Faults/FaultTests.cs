using Microsoft.Extensions.Time.Testing;
using MiniPacs.Harness.Faults;
using MiniPacs.Network;

namespace MiniPacs.Harness.Tests.Faults;

[Parallelizable(ParallelScope.All)]
public class FaultTests
{
    private static string Image => Repo.SampleImage(1);

    [TestCase("drop", "123456")]
    [TestCase("drop@3", "3")]
    [TestCase("drop@2-4", "234")]
    [TestCase(" DROP @ 5- ", "56")]
    [TestCase("drop@every2", "246")]
    public void A_schedule_picks_its_objects(string spec, string numbers) =>
        Assert.That(string.Concat(Enumerable.Range(1, 6).Where(number => Fault.Parse(spec).AppliesTo(number))), Is.EqualTo(numbers));

    [TestCase("", "Use refuse")]
    [TestCase("explode", "Use refuse")]
    [TestCase("drop=3", "write drop@3")]
    [TestCase("drop@0", "a number from 1")]
    [TestCase("drop@every0", "a number from 1")]
    [TestCase("drop@99999999999999999999", "a number from 1")]
    [TestCase("drop@5-2", "ends before it begins")]
    [TestCase("delay", "needs a time")]
    [TestCase("delay=-1s", "needs a time")]
    [TestCase("delay=999999m", "needs a time")]
    [TestCase("status=0000", "a failure or a warning")]
    [TestCase("status=A7", "four hexadecimal digits")]
    [TestCase("refuse=sometimes", "permanent or transient")]
    public void A_wrong_spec_is_quoted_with_advice(string spec, string advice) =>
        Assert.That(
            () => Fault.Parse(spec), Throws.TypeOf<FormatException>().With.Message.StartsWith($"'{spec}'").And.Message.Contains(advice));

    [TestCase("abort-during@2", 1, "Peer aborted Association")]
    [TestCase("abort-after@2", 2, "Peer aborted Association")]
    [TestCase("drop-during@2", 1, "Store Failed")]
    [TestCase("drop-after@2", 2, "Store Failed")]
    [TestCase("status=A700@2", 1, "Refused: OutOfResources")]
    [TestCase("status=0xB000@2", 3, "Warning: CoercionOfDataElements")]
    [TestCase("refuse", 0, "Rejected Permanent")]
    [TestCase("refuse=transient", 0, "Rejected Transient")]
    [Peer]
    public async Task Storescu_meets_the_fault(string spec, int stored, string message)
    {
        await using var receiver = new Receiver(new FaultInjector([Fault.Parse(spec)]).Wrap);

        ProcessResult storescu = await Tool.RunAsync("storescu", "-v", Loopback.Host, receiver.Port.Text(), Image, Image, Image);

        Assert.That(storescu.Output, Does.Contain(message));
        Assert.That(receiver.Stored, Has.Count.EqualTo(stored));
    }

    [TestCase("abort-after@1", ConnectionOutcome.AbortedByPeer)]
    [TestCase("drop-after@1", ConnectionOutcome.Dropped)]
    [TestCase("refuse@1", ConnectionOutcome.Rejected)]
    public async Task Counting_goes_on_over_connections_so_a_retry_succeeds(string spec, ConnectionOutcome outcome)
    {
        var injector = new FaultInjector([Fault.Parse(spec)]);
        await using var receiver = new Receiver(injector.Wrap);
        Task<DimseStatus> SendAsync() => Receiver.SendAsync(new DicomEndpoint(Loopback.Host, receiver.Port), new byte[100]);

        await Assert.ThatAsync(SendAsync, Throws.InstanceOf<DicomNetworkException>().With.Property("Outcome").EqualTo(outcome));
        Assert.That((await SendAsync()).IsSuccess);

        injector.Replace([Fault.Parse("status=C001@1")]);
        Assert.That((await SendAsync()).Code, Is.EqualTo(0xC001));
    }

    [Test]
    public async Task A_delay_holds_back_the_answer_and_not_the_storing()
    {
        var clock = new FakeTimeProvider();
        var injector = new FaultInjector([Fault.Parse("delay=1500ms")]);
        await using var receiver =
            new Receiver(options => injector.Wrap(options with { Association = new AssociationOptions { Time = clock } }));

        Task<DimseStatus> sending = Receiver.SendAsync(new DicomEndpoint(Loopback.Host, receiver.Port), new byte[100]);
        await Eventually.TrueAsync(() => !receiver.Stored.IsEmpty);
        DateTimeOffset stored = clock.GetUtcNow();
        await Eventually.TrueAsync(() =>
        {
            clock.Advance(TimeSpan.FromMilliseconds(sending.IsCompleted ? 0 : 50));
            return sending.IsCompleted;
        });

        Assert.That((await sending).IsSuccess);
        Assert.That(clock.GetUtcNow() - stored, Is.GreaterThanOrEqualTo(TimeSpan.FromMilliseconds(1500)));
    }
}
