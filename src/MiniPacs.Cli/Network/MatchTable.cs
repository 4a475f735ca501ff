using MiniPacs.Client;
using MiniPacs.CommandLine;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Network;

/// <summary>The table that find prints: a row for each match, and a column for each key.</summary>
internal static class MatchTable
{
    private static readonly Tag[] PatientColumns =
        [Tags.PatientID, Tags.PatientName, Tags.PatientBirthDate, Tags.PatientSex, Tags.NumberOfPatientRelatedStudies];

    private static readonly Tag[] StudyColumns =
    [
        Tags.StudyDate, Tags.PatientID, Tags.PatientName, Tags.ModalitiesInStudy, Tags.NumberOfStudyRelatedInstances,
        Tags.StudyDescription, Tags.StudyInstanceUID,
    ];

    private static readonly Tag[] SeriesColumns =
        [Tags.SeriesNumber, Tags.Modality, Tags.NumberOfSeriesRelatedInstances, Tags.SeriesDescription, Tags.SeriesInstanceUID];

    private static readonly Tag[] ImageColumns = [Tags.InstanceNumber, Tags.SOPClassUID, Tags.SOPInstanceUID];

    public static IReadOnlyList<Tag> WorklistColumns { get; } =
    [
        Tags.ScheduledProcedureStepStartDate, Tags.ScheduledProcedureStepStartTime, Tags.Modality, Tags.ScheduledStationAETitle,
        Tags.PatientName, Tags.PatientID, Tags.AccessionNumber, Tags.ScheduledProcedureStepDescription,
    ];

    public static IReadOnlyList<Tag> ColumnsOf(QueryRetrieveLevel level) => level switch
    {
        QueryRetrieveLevel.Patient => PatientColumns,
        QueryRetrieveLevel.Study => StudyColumns,
        QueryRetrieveLevel.Series => SeriesColumns,
        _ => ImageColumns,
    };

    /// <summary>Prints the table, or nothing if there is no match.</summary>
    public static void Print(List<DataSet> matches, IEnumerable<IdentifierKey> keys)
    {
        if (matches.Count == 0)
        {
            return;
        }

        IdentifierKey[] columns = [.. keys.DistinctBy(KeyArguments.PathOf)];
        var table = new TextTable([.. columns.Select(column => Heading(column.Tag))]);
        foreach (DataSet match in matches)
        {
            table.Add([.. columns.Select(column => Cell(column.FindIn(match)))]);
        }

        table.Write(Console.Out);
    }

    /// <summary>The attribute's keyword, shortened where it would be much wider than the values.</summary>
    private static string Heading(Tag tag)
    {
        if (tag.Keyword is not { } keyword)
        {
            return tag.ToString();
        }

        if (tag == Tags.ModalitiesInStudy)
        {
            return "Modalities";
        }

        // NumberOfStudyRelatedInstances becomes Instances.
        bool countsRelated =
            keyword.StartsWith("NumberOf", StringComparison.Ordinal) && keyword.Contains("Related", StringComparison.Ordinal);
        if (countsRelated)
        {
            return keyword.Split("Related", count: 2)[1];
        }

        return keyword.Replace("ScheduledProcedure", "", StringComparison.Ordinal).Replace("Scheduled", "", StringComparison.Ordinal);
    }

    private static string? Cell(Element? element) => element is { Vr: Vr.SQ } ? $"({element.Items.Count} items)" : element?.GetString();
}
