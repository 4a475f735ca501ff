using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs reindex</c>.</summary>
internal sealed class ReindexCommand
{
    private readonly ArchiveFlags archiveFlags =
        new(indexDescription: "Build the index in this PostgreSQL database. Without it, the index is built in SQLite.");
    private readonly Option<string?> fromIndex =
        Flag.One("--from-index", "POSTGRES-URL", "The PostgreSQL database that held the index until now. Its journal is copied.");

    public static Command Create()
    {
        var self = new ReindexCommand();
        var command =
            new Command("reindex", "Rebuild the index from the files, or move it between SQLite and PostgreSQL. Stop the servers first.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.fromIndex);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs reindex --store pacs",
            "minipacs reindex --store pacs --index postgres://pacs@db/pacs",
            "minipacs reindex --store pacs --from-index postgres://pacs@db/pacs");
    }

    private static void WarnOfLosses(ReindexReport report)
    {
        if (report.JournalNote is not null)
        {
            Terminal.Warning(report.JournalNote);
        }

        if (report.Dropped.Count > 0)
        {
            string instances = Quantity.Count(report.Dropped.Count, "instance");
            Terminal.Warning($"The old index had {instances} with no file, which the new one leaves out.");
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        ArchiveOptions options = archiveFlags.Read(parsed);
        ReindexReport report;
        using (var counter = new FileCounter())
        {
            report = await ArchiveMaintenance.ReindexAsync(options, parsed.GetValue(fromIndex), counter, cancellationToken);
        }

        WarnOfLosses(report);
        FileProblem[] problems = [.. report.Dropped, .. report.Problems];
        if (archiveFlags.AsJson(parsed))
        {
            var json = new ReindexJson(report.Instances, report.JournalEntries, [.. problems.Select(FileProblemJson.From)]);
            await JsonOutput.WriteAsync(json, ArchiveCommandJsonContext.Default.ReindexJson);
        }
        else
        {
            FileProblems.Print(problems);
            string instances = Quantity.Count(report.Instances, "instance");
            string entries = Quantity.Count(report.JournalEntries, "entry", "entries");
            Console.WriteLine($"Indexed {instances} in {report.Index}. The journal has {entries}.");
        }

        return report.Problems.Count == 0 ? ExitCode.Success : ExitCode.Failed;
    }
}
