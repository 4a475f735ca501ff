using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs verify</c>.</summary>
internal sealed class VerifyCommand
{
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new VerifyCommand();
        var command =
            new Command("verify", "Read every stored file, and report those that are missing, changed or stray. It changes nothing.");
        self.archiveFlags.AddTo(command);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            "minipacs verify --store pacs", "minipacs verify --store /mnt/pacs --index postgres://pacs@db/pacs --json");
    }

    private static void Print(VerifyReport report)
    {
        FileProblems.Print(report.Problems);
        IGrouping<ProblemKind, FileProblem>[] kinds = [.. report.Problems.GroupBy(problem => problem.Kind).OrderBy(kind => kind.Key)];
        IEnumerable<string> counts = kinds.Select(kind => $"{kind.Count():N0} {FileProblems.Name(kind.Key)}");
        string verdict = kinds.Length == 0 ? "all intact" : string.Join(", ", counts);
        Console.WriteLine($"Checked {Quantity.InstancesAndVersions(report.Instances, report.AsideFiles)}: {verdict}.");
        if (report.Unsettled > 0)
        {
            string files = Quantity.Count(report.Unsettled, "file");
            Console.WriteLine($"Passed over {files} still arriving, or left for the server's next start.");
        }

        foreach (string remedy in kinds.Select(kind => RemedyFor(kind.Key)).Distinct())
        {
            Console.WriteLine(remedy);
        }
    }

    private static string RemedyFor(ProblemKind kind) => kind switch
    {
        ProblemKind.Stray => "To keep a stray DICOM file, send it to the server; then remove it.",
        ProblemKind.Unreadable => "Check the permissions and the disk of each unreadable file.",
        _ => "Restore those files from a backup, or have their instances sent again.",
    };

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        VerifyReport report;
        using (var counter = new FileCounter())
        {
            report = await archive.VerifyAsync(counter, cancellationToken);
        }

        if (archiveFlags.AsJson(parsed))
        {
            FileProblemJson[] problems = [.. report.Problems.Select(FileProblemJson.From)];
            var json = new VerifyJson(report.Instances, report.AsideFiles, report.Unsettled, problems);
            await JsonOutput.WriteAsync(json, ArchiveCommandJsonContext.Default.VerifyJson);
        }
        else
        {
            Print(report);
        }

        return report.Problems.Count == 0 ? ExitCode.Success : ExitCode.Failed;
    }
}
