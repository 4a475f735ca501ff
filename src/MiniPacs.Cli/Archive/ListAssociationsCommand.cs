using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list associations</c>.</summary>
internal sealed class ListAssociationsCommand
{
    private static readonly string[] Outcomes =
    [
        AssociationOutcome.Open, AssociationOutcome.Released, AssociationOutcome.Aborted, AssociationOutcome.Rejected,
        AssociationOutcome.Failed, AssociationOutcome.Interrupted, AssociationOutcome.Deleted, AssociationOutcome.Restored,
    ];

    private readonly Option<string?> callingAe = Flag.One("--calling-ae", "TITLE", "List only connections from this AE title.");
    private readonly Option<string?> outcome =
        Flag.One("--outcome", "OUTCOME", "List only one of: open, released, aborted, rejected, failed, interrupted, deleted or restored.")
            .AcceptOnlyFromAmong(Outcomes);
    private readonly Option<string?> cause = Flag.One("--cause", "CAUSE", "List only failures with this cause, such as expired.");
    private readonly Option<int?> last = Flag.WholeNumber("--last", "List only the newest N entries.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new ListAssociationsCommand();
        var command =
            new Command("associations", "List the journal: connections, failed handshakes and deletions. The JSON has every detail.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.callingAe, self.outcome, self.cause, self.last);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs list associations --last 10", "minipacs list associations --outcome failed --json");
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        var query = new JournalQuery
        {
            CallingAe = parsed.GetValue(callingAe),
            Outcome = parsed.GetValue(outcome),
            Cause = parsed.GetValue(cause),
        };
        int? count = parsed.GetValue(last);
        if (count < 1)
        {
            throw new CommandException("--last takes a number above zero.");
        }

        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        IAsyncEnumerable<AssociationRecord> oldestFirst;
        if (count is null)
        {
            oldestFirst = archive.Journal.ReadAllAsync(query, cancellationToken);
        }
        else
        {
            JournalQuery limited = query with { Limit = count.Value };
            IEnumerable<AssociationRecord> newestFirst = await archive.Journal.ReadAsync(limited, cancellationToken);
            oldestFirst = newestFirst.Reverse().ToAsyncEnumerable();
        }

        await Listings.Associations.PrintAsync(oldestFirst, archiveFlags.AsJson(parsed), cancellationToken);
    }
}
