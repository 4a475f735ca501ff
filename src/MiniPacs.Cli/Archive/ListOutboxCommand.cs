using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list outbox</c>.</summary>
internal sealed class ListOutboxCommand
{
    private readonly Option<string?> destination = Flag.One("--to", "AET", "Only the jobs for this destination.");
    private readonly Option<bool> parked = Flag.Switch("--parked", "Only the jobs that wait for 'minipacs retry'.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new ListOutboxCommand();
        var command = new Command("outbox", "List the objects and commitment reports that are not delivered yet, each with its cause.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.destination, self.parked);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs list outbox", "minipacs list outbox --to PACS --parked --json");
    }

    private static ValueTask<bool> HasJobsAsync(DicomArchive archive, string title, CancellationToken cancellationToken) =>
        archive.ReadAllJobsAsync(new OutboxFilter { Destination = title, Limit = 1 }, cancellationToken).AnyAsync(cancellationToken);

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        string? state = parsed.GetValue(parked) ? JobState.Parked : null;
        var filter = new OutboxFilter { Destination = parsed.GetValue(destination), State = state };
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        IAsyncEnumerable<OutboxJob> jobs = archive.ReadAllJobsAsync(filter, cancellationToken);
        await Listings.Outbox.PrintAsync(jobs, archiveFlags.AsJson(parsed), cancellationToken);
        if (filter.Destination is { } title && !await HasJobsAsync(archive, title, cancellationToken))
        {
            await RetryCommand.WarnOfOtherDestinationsAsync(archive, title, cancellationToken);
        }
    }
}
