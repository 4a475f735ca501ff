using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs discard</c>.</summary>
internal sealed class DiscardCommand
{
    private readonly Argument<string> destination = Flag.Argument("AET", "The destination.");
    private readonly Option<bool> parked = Flag.Switch("--parked", "Only its parked jobs.");
    private readonly Option<bool> yes = Flag.Switch("--yes", "Go ahead. Without it, the jobs are only counted.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new DiscardCommand();
        var command = new Command("discard", "Give up the outbox's jobs for a destination. Their objects stay in the archive.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.destination, self.parked, self.yes);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs discard OLDPACS --yes", "minipacs discard PACS --parked --yes");
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        string title = parsed.GetValue(destination)!;
        bool parkedOnly = parsed.GetValue(parked);
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        long count = await archive.Outbox.ReadAsync(new OutboxFilter { Destination = title }, cancellationToken)
            .LongCountAsync(job => !parkedOnly || job.State == JobState.Parked, cancellationToken);
        if (count > 0 && !parsed.GetValue(yes))
        {
            throw new CommandException($"This would give up {Quantity.Count(count, "job")} for '{title}'. Add --yes to go ahead.");
        }

        if (count > 0)
        {
            count = await archive.Outbox.DiscardAsync(title, parkedOnly, cancellationToken);
        }
        else if (!parkedOnly)
        {
            await RetryCommand.WarnOfOtherDestinationsAsync(archive, title, cancellationToken);
        }

        if (archiveFlags.AsJson(parsed))
        {
            await JsonOutput.WriteAsync(new JobCountJson(count), ArchiveCommandJsonContext.Default.JobCountJson);
        }
        else
        {
            Console.WriteLine($"Discarded {Quantity.Count(count, "job")}.");
        }
    }
}
