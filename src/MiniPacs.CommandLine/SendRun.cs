using System.Diagnostics;
using MiniPacs.Client;
using MiniPacs.Network;

namespace MiniPacs.CommandLine;

/// <summary>One run of the send command: it calls the sender, prints how each file fares, and gives the exit code.</summary>
internal sealed class SendRun(RemoteAe peer, SendOptions options)
{
    private readonly HashSet<string> printedWarnings = [];
    private readonly long started = Stopwatch.GetTimestamp();

    public RemoteAe Peer => peer;

    public bool AsJson { get; init; }

    public bool Quiet { get; init; }

    public SendTotals Totals { get; } = new();

    public Task<SendReport> SendAsync(IReadOnlyList<OutgoingObject> objects, CancellationToken cancellationToken) =>
        SendAsync(new FileSelection(objects, Others: []), cancellationToken);

    public async Task<SendReport> SendAsync(FileSelection files, CancellationToken cancellationToken)
    {
        foreach (SendResult result in files.Others)
        {
            PrintResult(result);
        }

        using var progress = new ProgressBar(files.Objects.Count);
        SendOptions reporting = options with
        {
            CallingAe = peer.CallingAe,
            CalledAe = peer.CalledAe,
            Association = peer.Association,
            Meter = progress.FollowBytes(files.Objects),
            OnRetry = notice => progress.PrintAbove(() => Terminal.Warning(Terminal.Clean(notice))),
            OnAssociationEnded = (record, _) => progress.PrintAbove(() => PrintNewWarnings(record)),
            OnResult = result =>
            {
                progress.Advance(() => PrintResult(result));
                return ValueTask.CompletedTask;
            },
        };
        SendReport report = await Sender.SendAsync(files.Objects, peer.Endpoint, reporting, cancellationToken: cancellationToken);
        Totals.Add(report, files.Others);
        return report;
    }

    /// <summary>Prints the summary, or the JSON, and returns the exit code.</summary>
    /// <param name="workflow">The stages of <c>--workflow</c>, or null without that flag.</param>
    public async Task<int> FinishAsync(IReadOnlyList<WorkflowStageJson>? workflow = null)
    {
        TimeSpan elapsed = Stopwatch.GetElapsedTime(started);
        string? error = Totals.Failure?.Message;
        if (error is null && Totals.HadNothingToSend)
        {
            error = workflow is null ? "There is no DICOM object to send in the paths given." : "No worklist step was performed.";
        }

        if (error is not null)
        {
            Terminal.Error(error);
        }

        if (AsJson)
        {
            await JsonOutput.WriteAsync(SendJson.From(Totals, elapsed, error, workflow), SendJsonContext.Default.SendJson);
        }
        else
        {
            PrintNotSent();
            Console.WriteLine(Summary(elapsed));
        }

        if (Totals.NeverConnected)
        {
            return ExitCode.NoConnection;
        }

        return Totals.Succeeded ? ExitCode.Success : ExitCode.Failed;
    }

    /// <summary>The outcome at the start of a line. All have the same width, so that the names line up.</summary>
    private static string Label(SendOutcome outcome) => outcome switch
    {
        SendOutcome.Stored => "stored  ",
        SendOutcome.Failed => "FAILED  ",
        SendOutcome.Skipped => "skipped ",
        _ => "not sent",
    };

    private static string HowItWasStored(SendResult result)
    {
        long milliseconds = (long)Math.Ceiling(result.Elapsed.TotalMilliseconds);
        string conversion = result.SentAs == result.Source!.Syntax ? "" : $", converted to {result.SentAs!.Name}";
        string attempt = result.Attempts > 1 ? $", attempt {result.Attempts}" : "";
        return $" ({milliseconds} ms{conversion}{attempt})";
    }

    private string Summary(TimeSpan elapsed)
    {
        string counts = $"{Totals.Count(SendOutcome.Stored)} stored"
            + CountIfAny(SendOutcome.Failed, "failed")
            + CountIfAny(SendOutcome.NotSent, "not sent")
            + CountIfAny(SendOutcome.Skipped, "skipped");
        long bytes = Totals.StoredBytes;
        return bytes == 0 ? $"{counts}." : $"{counts} ({ProgressBar.Size(bytes)} in {elapsed.TotalSeconds:0.00} s).";
    }

    private string CountIfAny(SendOutcome outcome, string label)
    {
        int count = Totals.Count(outcome);
        return count > 0 ? $", {count} {label}" : "";
    }

    private void PrintNewWarnings(ConnectionRecord record)
    {
        foreach (string warning in record.Warnings)
        {
            if (printedWarnings.Add(warning))
            {
                Terminal.Warning(Terminal.Clean(warning));
            }
        }
    }

    private void PrintNotSent()
    {
        // With no association at all, the one error says everything about every file.
        if (Totals.Associations == 0)
        {
            return;
        }

        foreach (SendResult result in Totals.Results.Where(result => result.Outcome == SendOutcome.NotSent))
        {
            PrintResult(result with { Message = null });
        }
    }

    private void PrintResult(SendResult result)
    {
        if (AsJson)
        {
            return;
        }

        foreach (string warning in result.Source?.Warnings ?? [])
        {
            Terminal.Warning(Terminal.Clean($"{result.Name}: {warning}"));
        }

        bool isStored = result.Outcome == SendOutcome.Stored;
        if (Quiet && isStored && result.Message is null)
        {
            return;
        }

        string how = isStored ? HowItWasStored(result) : "";
        string message = result.Message is null ? "" : $": {result.Message}";
        Console.WriteLine(Terminal.Clean($"{Label(result.Outcome)} {result.Name}{how}{message}"));
    }
}
