using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>Builds Modality Worklist identifiers and reads their matches, hiding which keys lie in the step's sequence.</summary>
public static class WorklistQuery
{
    private static readonly Tag[] StepKeys =
    [
        Tags.Modality, Tags.ScheduledStationAETitle, Tags.ScheduledProcedureStepStartDate, Tags.ScheduledProcedureStepStartTime,
        Tags.ScheduledPerformingPhysicianName, Tags.ScheduledProcedureStepDescription, Tags.ScheduledProcedureStepID,
    ];

    private static readonly Tag[] OrderKeys =
    [
        Tags.AccessionNumber, Tags.ReferringPhysicianName, Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.PatientSex,
        Tags.StudyInstanceUID, Tags.RequestedProcedureDescription, Tags.RequestedProcedureID,
    ];

    /// <summary>The keys that make a useful table.</summary>
    public static IReadOnlyList<Tag> Columns { get; } =
    [
        Tags.ScheduledProcedureStepStartDate, Tags.ScheduledProcedureStepStartTime, Tags.Modality, Tags.ScheduledStationAETitle,
        Tags.PatientName, Tags.PatientID, Tags.AccessionNumber, Tags.ScheduledProcedureStepDescription,
    ];

    /// <summary>A query that matches every step, and asks for what a modality needs to perform one.</summary>
    public static DataSet Create()
    {
        var query = new DataSet();
        foreach (Tag tag in OrderKeys.Concat(StepKeys))
        {
            Set(query, tag, "");
        }

        return query;
    }

    public static void Set(DataSet query, Tag tag, string? value)
    {
        if (IsInStep(tag) && query.GetItem(Tags.ScheduledProcedureStepSequence) is null)
        {
            query.SetItems(Tags.ScheduledProcedureStepSequence, new DataSet());
        }

        (IsInStep(tag) ? query.GetItem(Tags.ScheduledProcedureStepSequence)! : query).Set(tag, value);
    }

    public static string? Get(DataSet match, Tag tag) =>
        (IsInStep(tag) ? match.GetItem(Tags.ScheduledProcedureStepSequence) : match)?.GetString(tag);

    /// <summary>Whether an attribute stands in the Scheduled Procedure Step Sequence (PS3.3 Table C.4-10).</summary>
    public static bool IsInStep(Tag tag) => tag == Tags.Modality || tag == Tags.RequestedContrastAgent
        || tag == Tags.CommentsOnTheScheduledProcedureStep
        || (tag >= Tags.ScheduledStationAETitle && tag <= Tags.ScheduledProcedureStepStatus);
}
