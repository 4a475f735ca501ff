using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>What PS3.4 Table F.7.2-1 requires of the attributes of a performed procedure step.</summary>
internal static class StepRules
{
    public const string InProgress = "IN PROGRESS";

    private static readonly Tag[] NeededAtStart =
    [
        Tags.ScheduledStepAttributesSequence, Tags.PerformedProcedureStepID, Tags.PerformedStationAETitle,
        Tags.PerformedProcedureStepStartDate, Tags.PerformedProcedureStepStartTime, Tags.Modality,
    ];

    private static readonly Tag[] NeededAtEnd =
        [Tags.PerformedProcedureStepEndDate, Tags.PerformedProcedureStepEndTime, Tags.PerformedSeriesSequence];

    private static readonly (Tag Sequence, Tag Tag)[] NeededInItems =
    [
        (Tags.ScheduledStepAttributesSequence, Tags.StudyInstanceUID),
        (Tags.PerformedSeriesSequence, Tags.SeriesInstanceUID),
        (Tags.PerformedSeriesSequence, Tags.ProtocolName),
    ];

    private static readonly Tag[] SetOnlyAtStart =
    [
        .. NeededAtStart, Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.PatientSex, Tags.ReferencedPatientSequence,
        Tags.PerformedStationName, Tags.PerformedLocation, Tags.StudyID, Tags.IssuerOfPatientID,
        Tags.IssuerOfPatientIDQualifiersSequence, Tags.AdmissionID, Tags.IssuerOfAdmissionIDSequence,
    ];

    public static string? StatusOf(DataSet step) => step.GetString(Tags.PerformedProcedureStepStatus);

    public static bool IsFinal(string status) => status is "COMPLETED" or "DISCONTINUED";

    /// <summary>The names of the attributes that a new step should have a value for, but has not.</summary>
    public static IEnumerable<string> MissingAtStart(DataSet step) => Missing(step, NeededAtStart);

    /// <summary>The same for a step that has ended.</summary>
    public static IEnumerable<string> MissingAtEnd(DataSet step) => Missing(step, NeededAtEnd);

    /// <summary>Makes the changes that are allowed, and returns the attributes whose change is not.</summary>
    public static Tag[] Apply(DataSet changes, DataSet step)
    {
        foreach (Element element in changes)
        {
            // The changes are decoded already, and the step keeps the character set that it is written in.
            if (!SetOnlyAtStart.Contains(element.Tag) && element.Tag != Tags.SpecificCharacterSet)
            {
                step.Set(element);
            }
        }

        // Many modalities repeat the first values in each message, which is no attempt to change them.
        return [.. SetOnlyAtStart.Where(tag => changes[tag] is { } sent && !HasSameValue(step[tag], sent))];
    }

    private static IEnumerable<string> Missing(DataSet step, Tag[] needed)
    {
        foreach (Tag tag in needed.Where(tag => Lacks(step, tag)))
        {
            yield return tag.Describe();
        }

        foreach ((Tag sequence, Tag tag) in NeededInItems)
        {
            if (needed.Contains(sequence) && step.GetItems(sequence).Any(item => Lacks(item, tag)))
            {
                yield return $"{tag.Describe()} in {sequence.Keyword}";
            }
        }
    }

    private static bool Lacks(DataSet item, Tag tag) => item[tag] is null or { IsEmpty: true };

    private static bool HasSameValue(Element? kept, Element sent)
    {
        if (kept is null)
        {
            return sent.IsEmpty;
        }

        // DICOM JSON is the same whatever the padding, the character set and the transfer syntax, also for whole sequences.
        return DicomJson.ToJson(new DataSet().Set(kept)) == DicomJson.ToJson(new DataSet().Set(sent));
    }
}
