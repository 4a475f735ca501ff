using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>A match from a worklist: one scheduled step, with its patient and its order.</summary>
public sealed class WorklistItem(DataSet match)
{
    /// <summary>The patient's attributes, which both the performed step and its instances repeat.</summary>
    public static IReadOnlyList<Tag> PatientTags { get; } = [Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.PatientSex];

    /// <summary>The date and time for which it is scheduled, in a form that sorts as text.</summary>
    public string ScheduledStart => Get(Tags.ScheduledProcedureStepStartDate) + Get(Tags.ScheduledProcedureStepStartTime);

    /// <summary>An attribute of the order or of its step; empty if the peer returned none.</summary>
    public string Get(Tag tag) => WorklistQuery.Get(match, tag) ?? "";

    /// <summary>A new data set with these attributes, all at its top level.</summary>
    public DataSet Copy(params IEnumerable<Tag> tags)
    {
        var copy = new DataSet();
        foreach (Tag tag in tags)
        {
            copy.Set(tag, Get(tag));
        }

        return copy;
    }
}
