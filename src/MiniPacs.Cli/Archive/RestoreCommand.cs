using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs restore</c>.</summary>
internal sealed class RestoreCommand
{
    private readonly Argument<string> version = Flag.Argument(
        "VERSION", "The version's name or file from 'minipacs list aside'. If an image has only one, its SOP Instance UID works too.");
    private readonly Option<bool> force =
        Flag.Switch("--force", "Restore it even if its UID now belongs to an instance of another patient and another study.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new RestoreCommand();
        var command = new Command(
            "restore", "Bring back another version of an image, and keep the current one aside. It works while the server runs.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.version, self.force);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs restore c75b3d62068e", "minipacs restore 2.25.5 --store /srv/pacs");
    }

    private static string Describe(IngestOutcome outcome, string uid) => outcome switch
    {
        IngestOutcome.Duplicate => $"Instance {uid} has these bytes already, so nothing changed.",
        IngestOutcome.Replaced => $"Restored instance {uid} in place of the version that was current.",
        _ => $"Restored instance {uid}.",
    };

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        var service = new RestoreService(archiveFlags.Read(parsed), ArchiveFlags.Logger);
        IngestResult result;
        try
        {
            result = await service.RestoreAsync(parsed.GetRequiredValue(version), parsed.GetValue(force), cancellationToken);
        }
        catch (MaintenanceException e)
        {
            throw new CommandException(e.Message, ExitCode.Failed, e);
        }

        StoredInstance restored = result.Instance!;
        if (archiveFlags.AsJson(parsed))
        {
            await JsonOutput.WriteAsync(InstanceJson.From(restored), ArchiveJsonContext.Default.InstanceJson);
        }
        else
        {
            Console.WriteLine(Terminal.Clean(Describe(result.Outcome, restored.SopInstanceUid)));
        }

        return ExitCode.Success;
    }
}
