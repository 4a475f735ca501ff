using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list aside</c>.</summary>
internal sealed class ListAsideCommand
{
    private readonly Option<string?> patientId = Flag.One("--patient-id", "ID", "List only versions with this patient ID.");
    private readonly Option<string?> study = Flag.One("--study", "UID", "List only versions with this study UID.");
    private readonly Option<string?> instance = Flag.One("--instance", "UID", "List only versions of this instance.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new ListAsideCommand();
        var command = new Command("aside", "List the other versions of images that were sent twice. 'minipacs restore' makes one current.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.patientId, self.study, self.instance);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs list aside", "minipacs list aside --study 2.25.1234 --json");
    }

    /// <summary>A filter that was not given lets everything pass, and an empty one only what has no value.</summary>
    private static bool Passes(string? value, string? filter) => filter is null || filter.Trim() == (value ?? "");

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        bool IsWanted(StoredInstance version) =>
            Passes(version.PatientId, parsed.GetValue(patientId))
            && Passes(version.StudyInstanceUid, parsed.GetValue(study))
            && Passes(version.SopInstanceUid, parsed.GetValue(instance));

        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        IReadOnlyList<AsideVersion> versions = await archive.ListAsideAsync(IsWanted, cancellationToken);
        await Listings.Aside.PrintAsync(versions.ToAsyncEnumerable(), archiveFlags.AsJson(parsed), cancellationToken);
    }
}
