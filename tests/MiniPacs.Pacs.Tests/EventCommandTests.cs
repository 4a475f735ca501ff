using Microsoft.Extensions.Time.Testing;
using static MiniPacs.Pacs.Tests.PacsRig;

namespace MiniPacs.Pacs.Tests;

[Parallelizable(ParallelScope.All)]
[Platform(Exclude = "Win")]
public class EventCommandTests
{
    [TestCase(" run  a\tb ", new[] { "run", "a", "b" })]
    [TestCase("run 'a b'c \"it's\" ''", new[] { "run", "a bc", "it's", "" })]
    [TestCase(@"C:\tools\run.exe '~/a' b~/c", new[] { @"C:\tools\run.exe", "~/a", "b~/c" })]
    public void A_command_is_split_at_white_space_outside_quotes(string command, string[] arguments) =>
        Assert.That(CommandSplitter.Split(command), Is.EqualTo(arguments));

    [Test]
    public async Task A_command_that_hangs_is_killed_and_the_next_one_runs()
    {
        using var folder = new TempFolder();
        var clock = new TimerWatchingClock();
        var events = new EventOptions
        {
            OnReceived = "sleep 600",
            OnStudyComplete = $"touch '{folder["done"]}'",
            StudyTimeout = Timeout.InfiniteTimeSpan,
        };
        await using PacsRig rig = await OpenAsync(options => options with { Events = events, Time = clock });
        await rig.StoreAsync(Image("2.25.1"));

        await clock.TimerStarted.WaitAsync(ChildProcess.Patience);
        clock.Advance(events.CommandTimeout);
        await rig.Pacs.StopAsync(CancellationToken.None).WaitAsync(ChildProcess.Patience);

        Assert.That(folder["done"], Does.Exist);
        Assert.That(rig.Log, Has.One.Contains("sleep for 2.25.1 was killed after 300 s"));
    }

    [Test]
    public async Task The_error_output_of_a_command_is_logged_on_request_before_its_failure()
    {
        var events = new EventOptions { OnReceived = "sh -c 'echo one >&2; echo two >&2; exit 3'", LogsErrorOutput = true };
        await using PacsRig rig = await OpenAsync(options => options with { Events = events });

        await rig.StoreAsync(Image("2.25.1"));
        await rig.Pacs.StopAsync(CancellationToken.None);

        Assert.That(
            rig.Log.Select(line => line.Split(" for 2.25.1 ")[^1]),
            Is.EqualTo(new[] { "wrote: one", "wrote: two", "ended with exit code 3." }));
    }

    /// <summary>Tells when a timeout has begun, so that the test can advance the clock past it exactly once.</summary>
    private sealed class TimerWatchingClock : FakeTimeProvider
    {
        private readonly TaskCompletionSource started = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Task TimerStarted => started.Task;

        public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period)
        {
            ITimer timer = base.CreateTimer(callback, state, dueTime, period);
            if (dueTime != Timeout.InfiniteTimeSpan)
            {
                started.TrySetResult();
            }

            return timer;
        }
    }
}
