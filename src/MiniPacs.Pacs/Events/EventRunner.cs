using System.ComponentModel;
using System.Diagnostics;
using System.Threading.Channels;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;

namespace MiniPacs.Pacs;

/// <summary>Runs the user's commands, one at a time and in the order of their events. A store never waits for them.</summary>
internal sealed class EventRunner : IDisposable
{
    private const int MaxWaiting = 100_000;

    // A command's error output ends with the command, unless it has left a child running that keeps the pipe open.
    private static readonly TimeSpan ErrorOutputWait = TimeSpan.FromSeconds(1);

    private readonly Channel<Job> jobs = Channel.CreateBounded<Job>(new BoundedChannelOptions(MaxWaiting) { SingleReader = true });
    private readonly TaskCompletionSource abandoned = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly EventOptions options;
    private readonly ILogger logger;
    private readonly TimeProvider time;
    private readonly EventCommand? onReceived;
    private readonly StudyTracker<StoredInstance>? studies;
    private readonly Task running;

    private EventRunner(EventOptions options, ILogger logger, TimeProvider time)
    {
        this.options = options;
        this.logger = logger;
        this.time = time;
        if (options.OnReceived is not null)
        {
            onReceived = EventCommand.Parse("--on-received", options.OnReceived, EventValue.ObjectNames);
        }

        if (options.OnStudyComplete is not null)
        {
            var command = EventCommand.Parse("--on-study-complete", options.OnStudyComplete, EventValue.StudyNames);
            studies = new StudyTracker<StoredInstance>(options.StudyTimeout, (_, instances) => EnqueueStudy(command, instances), time);
        }

        running = RunAllAsync();
    }

    /// <summary>Null if there is no command.</summary>
    public static EventRunner? Create(EventOptions options, ILogger logger, TimeProvider time) =>
        options is { OnReceived: null, OnStudyComplete: null } ? null : new EventRunner(options, logger, time);

    public void OnStored(IngestResult result)
    {
        StoredInstance instance = result.Instance!;
        if (onReceived is not null)
        {
            Enqueue(new Job(onReceived, instance.SopInstanceUid, EventValue.OfObject(instance)));
        }

        // Two patients' studies may share a UID.
        studies?.Add($"{instance.PatientKey}/{instance.StudyInstanceUid}", instance);
    }

    /// <summary>Completes the open studies, and takes no more events.</summary>
    public void Dispose()
    {
        studies?.Dispose();
        jobs.Writer.TryComplete();
    }

    /// <summary>Disposes the runner, and waits for all commands.</summary>
    /// <param name="cancellationToken">Kills the command that is running and drops those that wait.</param>
    public async Task StopAsync(CancellationToken cancellationToken)
    {
        Dispose();
        using (cancellationToken.Register(abandoned.SetResult))
        {
            await running;
        }
    }

    private void EnqueueStudy(EventCommand command, IReadOnlyList<StoredInstance> instances) =>
        Enqueue(new Job(command, $"study {instances[0].StudyInstanceUid}", EventValue.OfStudy(instances)));

    private void Enqueue(Job job)
    {
        if (!jobs.Writer.TryWrite(job))
        {
            logger.CommandFailed(job.Command.Program, job.Subject, $"was not run, as {MaxWaiting} are waiting. Make it quicker");
        }
    }

    private async Task RunAllAsync()
    {
        await foreach (Job job in jobs.Reader.ReadAllAsync())
        {
            string? problem = await RunAsync(job);
            if (problem is not null)
            {
                logger.CommandFailed(job.Command.Program, job.Subject, problem);
            }
        }
    }

    /// <summary>Null if the command succeeded, and otherwise the end of a sentence about it.</summary>
    private async Task<string?> RunAsync(Job job)
    {
        if (abandoned.Task.IsCompleted)
        {
            return "was not run, as the server stopped";
        }

        try
        {
            ProcessStartInfo start = job.Command.Prepare(job.Values);
            start.RedirectStandardError = options.LogsErrorOutput;
            using Process process = Process.Start(start)!;
            process.StandardInput.Close();
            Task errorOutput = options.LogsErrorOutput ? LogLinesAsync(process.StandardError, job) : Task.CompletedTask;
            string? problem = await WaitOrKillAsync(process);
            await errorOutput.WaitAsync(ErrorOutputWait).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            return problem;
        }
        catch (Exception e) when (e is Win32Exception or IOException or AggregateException)
        {
            return $"could not be run: {e.Message.TrimEnd('.')}";
        }
    }

    private async Task<string?> WaitOrKillAsync(Process process)
    {
        Task exit = process.WaitForExitAsync().WaitAsync(options.CommandTimeout, time);
        await Task.WhenAny(exit, abandoned.Task);
        if (exit.IsCompletedSuccessfully)
        {
            return process.ExitCode == 0 ? null : $"ended with exit code {process.ExitCode}";
        }

        process.Kill(entireProcessTree: true);
        bool timedOut = exit.IsFaulted;
        return timedOut
            ? $"was killed after {options.CommandTimeout.TotalSeconds} s (--event-timeout)"
            : "was killed, as the server stopped";
    }

    private async Task LogLinesAsync(StreamReader errorOutput, Job job)
    {
        using (errorOutput)
        {
            while (await errorOutput.ReadLineAsync() is { } line)
            {
                logger.CommandWrote(job.Command.Program, job.Subject, line);
            }
        }
    }

    /// <summary>One run of a command. The subject names the object or study in the log.</summary>
    private sealed record Job(EventCommand Command, string Subject, EventValue[] Values);
}
