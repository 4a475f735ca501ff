using MiniPacs.Client;
using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>What the instances of a step take from the worklist, in place of the simulator's invented patient and study.</summary>
internal static class OrderedAttributes
{
    private static readonly Tag[] RequestAttributes =
        [Tags.RequestedProcedureID, Tags.ScheduledProcedureStepID, Tags.ScheduledProcedureStepDescription];

    /// <summary>The patient, the order and the step, as they appear in each instance.</summary>
    public static DataSet Of(PerformedStep step, bool isImage)
    {
        WorklistItem order = step.Order;
        var stepReference = new SopReference(Uids.ModalityPerformedProcedureStep, step.SopInstanceUid);
        DataSet attributes = order.Copy([.. WorklistItem.PatientTags, Tags.AccessionNumber, Tags.ReferringPhysicianName])
            .Set(Tags.StudyInstanceUID, step.StudyInstanceUid)
            .Set(Tags.StudyID, order.Get(Tags.RequestedProcedureID))
            .Set(Tags.StudyDescription, StudyDescription(order))
            .SetItems(Tags.ReferencedPerformedProcedureStepSequence, stepReference.ToItem());
        foreach (Tag tag in SimulatedStudy.StartTags)
        {
            attributes.Set(tag, step.Started);
        }

        // The series module of a structured report has no Request Attributes Sequence.
        DataSet request = order.Copy(RequestAttributes.Where(tag => order.Get(tag).Length > 0));
        if (isImage && request.Count > 0)
        {
            attributes.SetItems(Tags.RequestAttributesSequence, request);
        }

        return attributes;
    }

    private static string StudyDescription(WorklistItem order)
    {
        string requested = order.Get(Tags.RequestedProcedureDescription);
        return requested.Length > 0 ? requested : order.Get(Tags.ScheduledProcedureStepDescription);
    }
}
