using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list instances</c>.</summary>
internal sealed class ListInstancesCommand
{
    private readonly Option<string?> patientId = Flag.One("--patient-id", "ID", "List only this patient.");
    private readonly Option<string?> study = Flag.One("--study", "UID", "List only this study.");
    private readonly Option<string?> series = Flag.One("--series", "UID", "List only this series.");
    private readonly Option<string?> callingAe = Flag.One("--calling-ae", "TITLE", "List only what this AE title sent.");
    private readonly ArchiveFlags archiveFlags = new();

    public static Command Create()
    {
        var self = new ListInstancesCommand();
        var command = new Command("instances", "List instances and their files. Filters match exactly, without wildcards.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.patientId, self.study, self.series, self.callingAe);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs list instances --json", "minipacs list instances --study 2.25.1234");
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        var filter = new InstanceFilter
        {
            PatientId = parsed.GetValue(patientId),
            StudyInstanceUid = parsed.GetValue(study),
            SeriesInstanceUid = parsed.GetValue(series),
            CallingAe = parsed.GetValue(callingAe),
        };
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        IAsyncEnumerable<StoredInstance> instances = archive.Instances.ReadAsync(filter, cancellationToken);
        await Listings.Instances.PrintAsync(instances, archiveFlags.AsJson(parsed), cancellationToken);
        await ListCommand.WarnIfStudyIsSharedAsync(archive, filter.StudyInstanceUid, cancellationToken);
        await ListCommand.WarnIfSeriesIsSharedAsync(archive, filter.SeriesInstanceUid, cancellationToken);
    }
}
