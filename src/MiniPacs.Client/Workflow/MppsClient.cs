using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>The SCU of Modality Performed Procedure Step (PS3.4 F.7). Each message has an association of its own.</summary>
public static class MppsClient
{
    private const string SopClassUid = Uids.ModalityPerformedProcedureStep;

    // The step's ID is the end of its UID, since an ID may have no more than 16 characters.
    private const int StepIdLength = 12;

    // PS3.4 Table F.7.2-1 requires these attributes to be present even where their values are not known (type 2).
    private static readonly Tag[] EmptyInStep =
    [
        Tags.ReferencedPatientSequence,
        Tags.PerformedStationName,
        Tags.PerformedLocation,
        Tags.PerformedProcedureTypeDescription,
        Tags.ProcedureCodeSequence,
        Tags.PerformedProcedureStepEndDate,
        Tags.PerformedProcedureStepEndTime,
        Tags.PerformedProtocolCodeSequence,
        Tags.PerformedSeriesSequence,
    ];

    private static readonly Tag[] EmptyInScheduledStep = [Tags.ReferencedStudySequence, Tags.ScheduledProtocolCodeSequence];

    private static readonly Tag[] EmptyInSeries =
        [Tags.PerformingPhysicianName, Tags.OperatorsName, Tags.SeriesDescription, Tags.RetrieveAETitle];

    private static readonly Tag[] CopiedToScheduledStep =
    [
        Tags.AccessionNumber,
        Tags.RequestedProcedureID,
        Tags.RequestedProcedureDescription,
        Tags.ScheduledProcedureStepID,
        Tags.ScheduledProcedureStepDescription,
    ];

    /// <summary>Reports by N-CREATE that a step is in progress at the calling AE, and returns the peer's response.</summary>
    public static Task<DimseCommand> BeginAsync(RemoteAe peer, PerformedStep step, CancellationToken cancellationToken = default)
    {
        DataSet scheduled = step.Order.Copy(CopiedToScheduledStep).Set(Tags.StudyInstanceUID, step.StudyInstanceUid);
        AddEmpty(scheduled, EmptyInScheduledStep);

        DataSet attributes = step.Order.Copy(WorklistItem.PatientTags)
            .SetItems(Tags.ScheduledStepAttributesSequence, scheduled)
            .Set(Tags.Modality, step.Modality)
            .Set(Tags.StudyID, step.Order.Get(Tags.RequestedProcedureID))
            .Set(Tags.PerformedProcedureStepID, step.SopInstanceUid[^StepIdLength..])
            .Set(Tags.PerformedStationAETitle, peer.CallingAe)
            .Set(Tags.PerformedProcedureStepStartDate, step.Started)
            .Set(Tags.PerformedProcedureStepStartTime, step.Started)
            .Set(Tags.PerformedProcedureStepDescription, step.Order.Get(Tags.ScheduledProcedureStepDescription))
            .Set(Tags.PerformedProcedureStepStatus, MppsStatus.InProgress);
        AddEmpty(attributes, EmptyInStep);
        return SendAsync(peer, DimseField.NCreateRequest, step, attributes, cancellationToken);
    }

    /// <summary>Reports by N-SET how a step has ended, and returns the peer's response.</summary>
    public static Task<DimseCommand> EndAsync(
        RemoteAe peer, PerformedStep step, PerformedStepEnd end, CancellationToken cancellationToken = default)
    {
        DataSet series = new DataSet()
            .Set(Tags.ProtocolName, end.Series.ProtocolName)
            .Set(Tags.SeriesInstanceUID, end.Series.SeriesInstanceUid)
            .SetItems(Tags.ReferencedImageSequence, end.Series.Images.Select(image => image.ToItem()))
            .SetItems(Tags.ReferencedNonImageCompositeSOPInstanceSequence, end.Series.OtherInstances.Select(other => other.ToItem()));
        AddEmpty(series, EmptyInSeries);

        DataSet attributes = new DataSet()
            .Set(Tags.PerformedProcedureStepStatus, end.Status)
            .Set(Tags.PerformedProcedureStepEndDate, end.Ended)
            .Set(Tags.PerformedProcedureStepEndTime, end.Ended)
            .SetItems(Tags.PerformedSeriesSequence, series);
        return SendAsync(peer, DimseField.NSetRequest, step, attributes, cancellationToken);
    }

    private static async Task<DimseCommand> SendAsync(
        RemoteAe peer, DimseField field, PerformedStep step, DataSet attributes, CancellationToken cancellationToken)
    {
        var command = new DimseCommand(field) { SopClassUid = SopClassUid, SopInstanceUid = step.SopInstanceUid };
        await using Association association = await peer.ConnectAsync(peer.Propose(SopClassUid), cancellationToken);
        AcceptedContext context = association.RequireContext(SopClassUid);
        DimseResponse response = await association.RequestAsync(context, command, context.Encode(attributes), cancellationToken);
        await association.ReleaseAsync(cancellationToken);
        return response.Command;
    }

    private static void AddEmpty(DataSet dataSet, Tag[] tags)
    {
        foreach (Tag tag in tags)
        {
            dataSet.SetEmpty(tag);
        }
    }
}
