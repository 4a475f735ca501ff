using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>A worklist item being performed: the data sets of its MPPS (PS3.4 Table F.7.2-1), and what its instances inherit.</summary>
public sealed class ProcedureStep(DataSet order, string modality, string stationAe, DateTime started)
{
    private static readonly Tag[] Patient = [Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.PatientSex];

    private readonly string _studyUid = order.GetString(Tags.StudyInstanceUID) is { Length: > 0 } given ? given : Dicom.Uid.New();

    public string Uid { get; } = Dicom.Uid.New();

    public string Accession => Ordered(Tags.AccessionNumber);

    private string Description => Ordered(Tags.ScheduledProcedureStepDescription);

    /// <summary>An item that refers to one instance.</summary>
    public static DataSet Reference(string sopClassUid, string sopInstanceUid) =>
        new DataSet().Set(Tags.ReferencedSOPClassUID, sopClassUid).Set(Tags.ReferencedSOPInstanceUID, sopInstanceUid);

    /// <summary>The patient, the order and this step, as they appear in each instance.</summary>
    public DataSet ForInstances(bool isReport)
    {
        DataSet attributes = Copy([.. Patient, Tags.AccessionNumber, Tags.ReferringPhysicianName])
            .Set(Tags.StudyInstanceUID, _studyUid)
            .Set(Tags.StudyID, Ordered(Tags.RequestedProcedureID))
            .Set(Tags.StudyDescription, Ordered(Tags.RequestedProcedureDescription) is { Length: > 0 } text ? text : Description)
            .SetItems(Tags.ReferencedPerformedProcedureStepSequence, Reference(Uids.ModalityPerformedProcedureStep, Uid));
        foreach (Tag tag in (Tag[])[Tags.StudyDate, Tags.StudyTime, Tags.SeriesDate, Tags.SeriesTime, Tags.ContentDate, Tags.ContentTime])
        {
            attributes.Set(tag, started);
        }

        Tag[] request = [Tags.RequestedProcedureID, Tags.ScheduledProcedureStepID, Tags.ScheduledProcedureStepDescription];
        DataSet known = Copy(request.Where(tag => Ordered(tag).Length > 0));
        return isReport || known.Count == 0 ? attributes : attributes.SetItems(Tags.RequestAttributesSequence, known);
    }

    /// <summary>For N-CREATE.</summary>
    public DataSet Begin()
    {
        DataSet scheduled = Copy(
            [
                Tags.AccessionNumber, Tags.RequestedProcedureID, Tags.RequestedProcedureDescription, Tags.ScheduledProcedureStepID,
                Tags.ScheduledProcedureStepDescription,
            ])
            .Set(Tags.StudyInstanceUID, _studyUid)
            .SetEmpty(Tags.ReferencedStudySequence)
            .SetEmpty(Tags.ScheduledProtocolCodeSequence);
        DataSet step = Copy(Patient)
            .SetItems(Tags.ScheduledStepAttributesSequence, scheduled)
            .Set(Tags.Modality, modality)
            .Set(Tags.StudyID, Ordered(Tags.RequestedProcedureID))
            .Set(Tags.PerformedProcedureStepID, Uid[^12..])
            .Set(Tags.PerformedStationAETitle, stationAe)
            .Set(Tags.PerformedProcedureStepStartDate, started)
            .Set(Tags.PerformedProcedureStepStartTime, started)
            .Set(Tags.PerformedProcedureStepDescription, Description)
            .Set(Tags.PerformedProcedureStepStatus, "IN PROGRESS");
        return WithEmpty(
            step,
            Tags.ReferencedPatientSequence,
            Tags.PerformedStationName,
            Tags.PerformedLocation,
            Tags.PerformedProcedureTypeDescription,
            Tags.ProcedureCodeSequence,
            Tags.PerformedProcedureStepEndDate,
            Tags.PerformedProcedureStepEndTime,
            Tags.PerformedProtocolCodeSequence,
            Tags.PerformedSeriesSequence);
    }

    /// <summary>For the last N-SET.</summary>
    public DataSet End(string status, string seriesUid, IEnumerable<SopReference> stored, bool isReport, DateTime ended)
    {
        DataSet series = WithEmpty(
                [],
                Tags.PerformingPhysicianName,
                Tags.OperatorsName,
                Tags.SeriesDescription,
                Tags.RetrieveAETitle,
                Tags.ReferencedImageSequence,
                Tags.ReferencedNonImageCompositeSOPInstanceSequence)
            .Set(Tags.ProtocolName, $"Simulated {modality}")
            .Set(Tags.SeriesInstanceUID, seriesUid)
            .SetItems(
                isReport ? Tags.ReferencedNonImageCompositeSOPInstanceSequence : Tags.ReferencedImageSequence,
                stored.Select(instance => Reference(instance.SopClassUid, instance.SopInstanceUid)));
        return new DataSet()
            .Set(Tags.PerformedProcedureStepStatus, status)
            .Set(Tags.PerformedProcedureStepEndDate, ended)
            .Set(Tags.PerformedProcedureStepEndTime, ended)
            .SetItems(Tags.PerformedSeriesSequence, series);
    }

    private static DataSet WithEmpty(DataSet dataSet, params Tag[] tags) => tags.Aggregate(dataSet, (all, tag) => all.SetEmpty(tag));

    private string Ordered(Tag tag) => WorklistQuery.Get(order, tag) ?? "";

    private DataSet Copy(IEnumerable<Tag> tags) => tags.Aggregate(new DataSet(), (all, tag) => all.Set(tag, Ordered(tag)));
}
