using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>Modality Performed Procedure Step N-CREATE and N-SET (PS3.4 F.7).</summary>
internal sealed class ProcedureStepService(ProcedureSteps steps, StudyReader studies, ReadOptions options, ILogger logger) : IDicomService
{
    private const string InProgress = "IN PROGRESS";
    private const ushort NoLongerUpdatable = 0xA710;

    private static readonly DimseStatus MissingValue = new(0x0121);
    private static readonly DimseStatus AttributeListError = new(0x0107);

    // The attributes of PS3.4 Table F.7.2-1 that need a value at the start, those that need one at the end, and those set only once.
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

    private static readonly Tag[] SetOnce =
    [
        .. NeededAtStart, Tags.PatientName, Tags.PatientID, Tags.PatientBirthDate, Tags.PatientSex, Tags.ReferencedPatientSequence,
        Tags.PerformedStationName, Tags.PerformedLocation, Tags.StudyID, Tags.IssuerOfPatientID,
        Tags.IssuerOfPatientIDQualifiersSequence, Tags.AdmissionID, Tags.IssuerOfAdmissionIDSequence,
    ];

    public IReadOnlyCollection<string> SopClasses { get; } = [Uids.ModalityPerformedProcedureStep];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        bool creates = request.Command.Field == DimseField.NCreateRequest;
        if (!creates && request.Command.Field != DimseField.NSetRequest)
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "A procedure step takes only N-CREATE and N-SET");
        }

        if (Refusals.OfOtherClass(request) is { } refusal)
        {
            return refusal;
        }

        // PS3.7 10.1.5.1.4: the performer names an instance that the request did not.
        string uid = request.Command.SopInstanceUid ?? "";
        if (creates && uid.Length == 0)
        {
            uid = Uid.New();
        }

        if (!ProcedureSteps.IsUsable(uid))
        {
            return Refusals.Note(request, DimseStatus.InvalidInstance, "The SOP Instance UID is not a UID");
        }

        ReadOnlyMemory<byte> bytes = await request.ReadAllAsync();
        try
        {
            using IDisposable held = await steps.LockAsync(cancellationToken);
            DataSet? step = steps.Read(uid, options);
            DataSet attributes = Parse(request, bytes, creates ? null : step);
            DimseResponse response = creates ? Create(request, uid, step, attributes) : Update(request, uid, step, attributes);
            return response.Status.IsFailure ? response : response with { Command = response.Command with { SopInstanceUid = uid } };
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            logger.StepNotSaved(uid, e.Message);
            return Refusals.Note(request, DimseStatus.ProcessingFailure, "The step could not be saved; see the server's log");
        }
    }

    private static void NoteMissing(DimseRequest request, DataSet step, Tag[] needed)
    {
        IEnumerable<string> inItems = NeededInItems
            .Where(key => needed.Contains(key.Sequence) && step.GetItems(key.Sequence).Any(item => Lacks(item, key.Tag)))
            .Select(key => $"{key.Tag.Describe()} in {key.Sequence.Keyword}");
        foreach (string missing in needed.Where(tag => Lacks(step, tag)).Select(tag => tag.Describe()).Concat(inItems))
        {
            request.Association.Warn($"A procedure step that is {step.GetString(Tags.PerformedProcedureStepStatus)} lacks {missing}.");
        }

        static bool Lacks(DataSet item, Tag tag) => item[tag]?.IsEmpty != false;
    }

    private static bool HasUndecodedText(DataSet item) => item.Any(element => element.Vr.UsesCharacterSet()
        ? element.GetString().Contains('\uFFFD', StringComparison.Ordinal)
        : element.Items.Any(HasUndecodedText));

    private static DimseResponse RefuseStatus(DimseRequest request, DataSet attributes, string comment) =>
        attributes[Tags.PerformedProcedureStepStatus] switch
        {
            null => Refusals.WithTags(request, DimseStatus.MissingAttribute, comment, Tags.PerformedProcedureStepStatus),
            var empty when empty.GetString().Length == 0 => Refusals.WithValue(request, MissingValue, comment, empty),
            var wrong => Refusals.WithValue(request, DimseStatus.InvalidAttributeValue, comment, wrong),
        };

    private static bool Same(Element? kept, Element sent) =>
        kept is null ? sent.IsEmpty : DicomJson.ToJson(new DataSet().Set(kept)) == DicomJson.ToJson(new DataSet().Set(sent));

    // An N-SET that declares no character set is in that of its N-CREATE (PS3.4 F.7.2.2.1). A step may have been saved in UTF-8
    // although it came in another set, which shows when the text does not decode.
    private DataSet Parse(DimseRequest request, ReadOnlyMemory<byte> bytes, DataSet? step)
    {
        ReadOptions ofStep = ReadOptions.WithFallback(step?.GetString(Tags.SpecificCharacterSet));
        bool fits = ofStep.FallbackCharacterSet != CharacterSet.Default && !HasUndecodedText(Read(ofStep, null));
        return Read(fits ? ofStep : options, request.Association.Warn);

        DataSet Read(ReadOptions reading, Action<string>? warn) =>
            bytes.IsEmpty ? [] : DataSetReader.Read(bytes.Span, request.Context.Syntax, reading, warn);
    }

    private DimseResponse Create(DimseRequest request, string uid, DataSet? existing, DataSet step)
    {
        if (existing is not null)
        {
            return Refusals.Note(request, DimseStatus.DuplicateInstance, "This procedure step exists already");
        }

        if (step.GetString(Tags.PerformedProcedureStepStatus) != InProgress)
        {
            return RefuseStatus(request, step, "PerformedProcedureStepStatus must be IN PROGRESS");
        }

        NoteMissing(request, step, NeededAtStart);
        Save(request, uid, step);
        return request.Reply(DimseStatus.Success);
    }

    private DimseResponse Update(DimseRequest request, string uid, DataSet? step, DataSet changes)
    {
        if (step is null)
        {
            return Refusals.Note(request, DimseStatus.NoSuchInstance, "No such procedure step was created");
        }

        if (step.GetString(Tags.PerformedProcedureStepStatus) != InProgress)
        {
            DimseResponse refusal =
                Refusals.Note(request, DimseStatus.ProcessingFailure, "Performed Procedure Step Object may no longer be updated");
            return new DimseResponse(refusal.Command with { ErrorId = NoLongerUpdatable });
        }

        string status = changes.GetString(Tags.PerformedProcedureStepStatus) ?? InProgress;
        if (status is not (InProgress or "COMPLETED" or "DISCONTINUED"))
        {
            return RefuseStatus(request, changes, "The status must be IN PROGRESS, COMPLETED or DISCONTINUED");
        }

        Tag[] unchanged = [.. SetOnce.Where(tag => changes[tag] is { } sent && !Same(step[tag], sent))];
        foreach (Element element in changes.Where(element => !SetOnce.Contains(element.Tag) && element.Tag != Tags.SpecificCharacterSet))
        {
            step.Set(element);
        }

        NoteMissing(request, step, status == InProgress ? [] : NeededAtEnd);
        Save(request, uid, step);
        if (unchanged is [var first, ..])
        {
            return Refusals.WithTags(request, AttributeListError, $"{first.Keyword} cannot be changed", unchanged);
        }

        return request.Reply(DimseStatus.Success);
    }

    private void Save(DimseRequest request, string uid, DataSet step)
    {
        string status = step.GetString(Tags.PerformedProcedureStepStatus)!;
        steps.Write(uid, step, request.Association.Request.CallingAe);
        logger.StepChanged(request.Association.Request.CallingAe, uid, status);
        request.AfterResponse(() => NoteOtherPatientsAsync(request, uid, step));
    }

    // A step belongs to its own patient's study only. The modality does not wait for the index to say so.
    private async ValueTask NoteOtherPatientsAsync(DimseRequest request, string uid, DataSet step)
    {
        try
        {
            foreach (string study in step.GetItems(Tags.ScheduledStepAttributesSequence)
                .Select(order => order.GetString(Tags.StudyInstanceUID)).OfType<string>().Distinct())
            {
                if ((await studies.WithUidAsync(study)).Count > (await studies.OfPatientAsync(study, step)).Count)
                {
                    request.Association.Warn($"Procedure step {uid} names a Study Instance UID that another patient has in the archive.");
                }
            }
        }
        catch (ArchiveException)
        {
            // The step is saved, and what needs the index reports its failure.
        }
    }
}
