using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>The keys of a Modality Worklist. It hides which of them lie in the Scheduled Procedure Step Sequence.</summary>
public static class WorklistQuery
{
    private static readonly Tag[] NeededToPerform =
    [
        Tags.AccessionNumber, Tags.ReferringPhysicianName, Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.PatientSex,
        Tags.StudyInstanceUID, Tags.RequestedProcedureDescription, Tags.RequestedProcedureID,
        Tags.Modality, Tags.ScheduledStationAETitle, Tags.ScheduledProcedureStepStartDate, Tags.ScheduledProcedureStepStartTime,
        Tags.ScheduledPerformingPhysicianName, Tags.ScheduledProcedureStepDescription, Tags.ScheduledProcedureStepID,
    ];

    /// <summary>What a modality asks for in order to perform a step.</summary>
    internal static IEnumerable<IdentifierKey> ReturnKeys => NeededToPerform.Select(tag => Key(new IdentifierKey(tag)));

    /// <summary>A key as a worklist needs it: one that belongs to the scheduled step gets that sequence before its path.</summary>
    public static IdentifierKey Key(IdentifierKey key) =>
        IsInStep(key.Path[0]) ? key with { Path = [Tags.ScheduledProcedureStepSequence, .. key.Path] } : key;

    /// <summary>The value of an attribute of a match, or of its scheduled step.</summary>
    public static string? Get(DataSet match, Tag tag)
    {
        DataSet? holder = IsInStep(tag) ? match.GetItem(Tags.ScheduledProcedureStepSequence) : match;
        return holder?.GetString(tag);
    }

    /// <summary>Whether an attribute stands in the Scheduled Procedure Step Sequence (PS3.3 Table C.4-10).</summary>
    public static bool IsInStep(Tag tag) =>
        tag == Tags.Modality
        || tag == Tags.RequestedContrastAgent
        || tag == Tags.CommentsOnTheScheduledProcedureStep
        || (tag >= Tags.ScheduledStationAETitle && tag <= Tags.ScheduledProcedureStepStatus);
}
