using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list steps</c>. A file that cannot be read is reported, and the other steps are listed all the same.</summary>
internal sealed class ListStepsCommand
{
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new ListStepsCommand();
        var command = new Command("steps", "List the procedure steps (MPPS) that modalities have reported.");
        self.archiveFlags.AddTo(command);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs list steps", "minipacs list steps --json");
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        var steps = new List<StoredStep>();
        int exitCode = ExitCode.Success;
        foreach (string path in new ProcedureStepStore(archive.Store).Files())
        {
            try
            {
                steps.Add(StoredStep.Read(path));
            }
            catch (Exception e) when (e is DicomFormatException or IOException)
            {
                Terminal.Error($"{path}: {e.Message}");
                exitCode = ExitCode.Failed;
            }
        }

        IEnumerable<StoredStep> oldestFirst = steps.OrderBy(step => step.Started, StringComparer.Ordinal).ThenBy(step => step.SavedAt);
        await Listings.Steps.PrintAsync(oldestFirst.ToAsyncEnumerable(), archiveFlags.AsJson(parsed), cancellationToken);
        return exitCode;
    }
}
