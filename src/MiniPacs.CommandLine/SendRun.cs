using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using MiniPacs.Client;
using MiniPacs.Modality;
using MiniPacs.Network;

namespace MiniPacs.CommandLine;

/// <summary>Sends, tells the user how each file fares, and works out the exit code.</summary>
internal sealed class SendRun(PeerSettings peer, SendOptions options)
{
    private readonly List<SendResult> results = [];
    private readonly HashSet<string> warned = [];
    private readonly long started = Stopwatch.GetTimestamp();
    private Exception? failure;
    private int associations;

    public bool AsJson { get; init; }

    public bool Quiet { get; init; }

    /// <returns>The result of each instance, in their order.</returns>
    public Task<IReadOnlyList<SendResult>> SendAsync(IEnumerable<SimulatedInstance> instances, CancellationToken stop) =>
        SendAsync(new FileSelection([.. instances.Select(instance => instance.ToOutgoing())], []), stop);

    public async Task<IReadOnlyList<SendResult>> SendAsync(FileSelection files, CancellationToken stop)
    {
        foreach (SendResult result in files.Others)
        {
            Print(result);
        }

        using var progress = new ProgressBar(files.Objects.Count);
        SendOptions wired = options with
        {
            CallingAe = peer.CallingAe,
            CalledAe = peer.CalledAe,
            Association = peer.Association,
            Meter = progress.Follow(files.Objects),
            OnRetry = notice => progress.Above(() => Terminal.Warning(Terminal.Clean(notice))),
            OnAssociationEnded = (record, _) => progress.Above(() => Warn(record)),
            OnResult = result =>
            {
                progress.Advance(() => Print(result));
                return default;
            },
        };
        SendReport report = await Sender.SendAsync(files.Objects, peer.Endpoint, wired, null, stop);
        results.AddRange(report.Results);
        results.AddRange(files.Others);
        associations += report.Associations;
        failure ??= report.Failure;
        return report.Results;
    }

    /// <summary>Notes why the peer could not be worked with, for <see cref="FinishAsync"/> to report.</summary>
    public void Fail(Exception error) => failure ??= error;

    /// <summary>Prints the summary, or the JSON, and returns the exit code.</summary>
    /// <param name="whyNothing">The error if there was nothing to send.</param>
    /// <param name="moreJson">Adds members to the JSON.</param>
    public async Task<int> FinishAsync(string? whyNothing = null, Action<Utf8JsonWriter>? moreJson = null)
    {
        TimeSpan elapsed = Stopwatch.GetElapsedTime(started);
        bool nothing = Count(SendOutcome.Skipped) == results.Count;
        string? error = failure?.Message ?? (nothing ? whyNothing ?? "There is no DICOM object to send in the paths given." : null);
        if (error is not null)
        {
            Terminal.Error(error);
        }

        if (AsJson)
        {
            await SendJson.WriteAsync(results, elapsed, error, failure, moreJson);
        }
        else
        {
            // With no association at all, the one error says everything about every file.
            results.FindAll(result => result.Outcome == SendOutcome.NotSent && associations > 0)
                .ForEach(result => Print(result with { Message = null }));
            Console.WriteLine(Summary(elapsed));
        }

        return failure is not null && associations == 0 ? ExitCode.NoConnection
            : nothing || Count(SendOutcome.Failed) + Count(SendOutcome.NotSent) > 0 ? ExitCode.Failed
            : ExitCode.Success;
    }

    private int Count(SendOutcome outcome) => results.Count(result => result.Outcome == outcome);

    private string Summary(TimeSpan elapsed)
    {
        long bytes = 0;
        results.ForEach(result => bytes += result.Outcome == SendOutcome.Stored ? result.Bytes : 0);
        return string.Create(CultureInfo.InvariantCulture, $"{Count(SendOutcome.Stored)} stored")
            + Part(SendOutcome.Failed, "failed") + Part(SendOutcome.NotSent, "not sent") + Part(SendOutcome.Skipped, "skipped")
            + (bytes == 0 ? "." : $" ({ProgressBar.Size(bytes)} in {elapsed.TotalSeconds:0.00} s).");

        string Part(SendOutcome outcome, string words) => Count(outcome) is > 0 and int count ? $", {count} {words}" : "";
    }

    private void Warn(ConnectionRecord record)
    {
        foreach (string warning in record.Warnings.Where(warned.Add))
        {
            Terminal.Warning(Terminal.Clean(warning));
        }
    }

    private void Print(SendResult result)
    {
        if (AsJson)
        {
            return;
        }

        foreach (string warning in result.Source?.Warnings ?? [])
        {
            Terminal.Warning(Terminal.Clean($"{result.Name}: {warning}"));
        }

        string detail = result.Message is null ? "" : ": " + result.Message;
        if (result.Outcome != SendOutcome.Stored)
        {
            string word = result.Outcome switch { SendOutcome.Failed => "FAILED  ", SendOutcome.Skipped => "skipped ", _ => "not sent" };
            Console.WriteLine(Terminal.Clean($"{word} {result.Name}{detail}"));
        }
        else if (!Quiet || result.Message is not null)
        {
            string how = (result.SentAs == result.Source!.Syntax ? "" : $", converted to {result.SentAs!.Name}")
                + (result.Attempts > 1 ? $", attempt {result.Attempts}" : "");
            Console.WriteLine(
                Terminal.Clean($"stored   {result.Name} ({(long)Math.Ceiling(result.Elapsed.TotalMilliseconds)} ms{how}){detail}"));
        }
    }
}
