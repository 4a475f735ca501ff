using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs retry</c>.</summary>
internal sealed class RetryCommand
{
    private readonly Argument<string?> destination = Flag.OptionalArgument("AET", "The destination. Without it, all are retried.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new RetryCommand();
        var command = new Command("retry", "Have the server try the outbox's jobs again at once, the parked ones too.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.destination);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs retry", "minipacs retry PACS --store /var/lib/minipacs/pacs");
    }

    /// <summary>For a title that no job has, which may be misspelled.</summary>
    public static async Task WarnOfOtherDestinationsAsync(DicomArchive archive, string title, CancellationToken cancellationToken)
    {
        IReadOnlyList<OutboxSummary> others = await archive.Outbox.SummarizeAsync(cancellationToken);
        if (others.Count > 0)
        {
            string titles = string.Join(", ", others.Select(other => other.Destination));
            Terminal.Warning($"No job is for '{title}'. There are jobs for: {titles}.");
        }
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        string? title = parsed.GetValue(destination);
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        long count = await archive.Outbox.RetryAsync(title, cancellationToken);
        if (count == 0 && title is not null)
        {
            await WarnOfOtherDestinationsAsync(archive, title, cancellationToken);
        }

        if (archiveFlags.AsJson(parsed))
        {
            await JsonOutput.WriteAsync(new JobCountJson(count), ArchiveCommandJsonContext.Default.JobCountJson);
        }
        else
        {
            Console.WriteLine(count == 0 ? "There is nothing to retry." : $"The server will try {Quantity.Count(count, "job")} again.");
        }
    }
}
