using System.CommandLine;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Archive;

/// <summary><c>minipacs list studies</c> and <c>list series</c>, which are the same query at two levels.</summary>
internal sealed class ListMatchesCommand(QueryLevel level)
{
    private readonly Option<string?> patientId = Flag.One("--patient-id", "ID", "List only this patient.");
    private readonly Option<string?> patientName =
        Flag.One("--patient-name", "NAME", "List only patients with this name, as FAMILY^GIVEN.");
    private readonly Option<string?> date =
        Flag.One("--date", "RANGE", "List only this study date (YYYYMMDD), or a range: FROM-TO, FROM- or -TO.");
    private readonly Option<string?> accession = Flag.One("--accession", "NUMBER", "List only this accession number.");
    private readonly Option<string?> modality = Flag.One("--modality", "CODE", "List only this modality, such as CT.");
    private readonly Option<string?> study = Flag.One("--study", "UID", "List only this study.");
    private readonly ArchiveFlags archiveFlags = new();

    private bool ListsStudies => level == QueryLevel.Study;

    public static Command CreateForStudies() => Create("studies", QueryLevel.Study)
        .WithExamples("minipacs list studies", "minipacs list studies --patient-name 'doe*' --date 20260101- --json");

    public static Command CreateForSeries() => Create("series", QueryLevel.Series)
        .WithExamples("minipacs list series --modality CT", "minipacs list series --study 2.25.1234");

    private static Command Create(string name, QueryLevel level)
    {
        var self = new ListMatchesCommand(level);
        var command = new Command(name, $"List {name}. Filters match as in C-FIND: * and ? are wildcards, and names match in any case.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.patientId, self.patientName, self.date, self.accession, self.modality, self.study);
        command.SetAction(self.RunAsync);
        return command;
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        DataSet keys = ReadKeys(parsed);
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        Matches matches;
        try
        {
            matches = new QueryService(archive).Find(new ArchiveQuery(level, keys));
        }
        catch (QueryException e)
        {
            throw new CommandException(e.Message, inner: e);
        }

        if (ListsStudies)
        {
            await Listings.Studies.PrintAsync(matches, archiveFlags.AsJson(parsed), cancellationToken);
        }
        else
        {
            await Listings.Series.PrintAsync(matches, archiveFlags.AsJson(parsed), cancellationToken);
        }

        await ListCommand.WarnIfStudyIsSharedAsync(archive, keys.GetString(Tags.StudyInstanceUID), cancellationToken);
    }

    private DataSet ReadKeys(ParseResult parsed)
    {
        var keys = new DataSet();
        foreach (Tag tag in ListsStudies ? ListedStudyJson.Keys : ListedSeriesJson.Keys)
        {
            keys.SetEmpty(tag);
        }

        return keys
            .Set(Tags.PatientID, parsed.GetValue(patientId))
            .Set(Tags.PatientName, parsed.GetValue(patientName))
            .Set(Tags.StudyDate, parsed.GetValue(date))
            .Set(Tags.AccessionNumber, parsed.GetValue(accession))
            .Set(ListsStudies ? Tags.ModalitiesInStudy : Tags.Modality, parsed.GetValue(modality))
            .Set(Tags.StudyInstanceUID, parsed.GetValue(study));
    }
}
