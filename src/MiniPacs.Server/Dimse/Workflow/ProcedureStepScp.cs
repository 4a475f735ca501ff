using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Modality Performed Procedure Step N-CREATE and N-SET (PS3.4 F.7).</summary>
internal sealed class ProcedureStepScp(ProcedureStepService steps) : IScp
{
    // The Error ID that goes with a processing failure for a step that has ended (PS3.4 F.7.2.2).
    private const ushort NoLongerUpdatable = 0xA710;

    private static readonly DimseStatus MissingValue = new(0x0121);
    private static readonly DimseStatus AttributeListError = new(0x0107);

    public IReadOnlyCollection<string> SopClasses { get; } = [Uids.ModalityPerformedProcedureStep];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field is not (DimseField.NCreateRequest or DimseField.NSetRequest))
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "A procedure step takes only N-CREATE and N-SET");
        }

        if (WorkflowResponses.CheckSopClass(request) is { } refusal)
        {
            return refusal;
        }

        // PS3.7 10.1.5.1.4: the performer names an instance that the request did not.
        string uid = request.Command.SopInstanceUid ?? "";
        if (IsCreate(request) && uid.Length == 0)
        {
            uid = Uid.New();
        }

        if (!Uid.IsValidIgnoringLeadingZeros(uid))
        {
            return WorkflowResponses.Noted(request, DimseStatus.InvalidInstance, "The SOP Instance UID is not a UID");
        }

        StepResult result = await CreateOrUpdateAsync(request, uid, cancellationToken);
        if (result.Step is not { } step)
        {
            return Refusal(request, result);
        }

        request.AfterResponse(() => WarnOfOtherPatientAsync(request.Association, uid, step));
        DimseResponse response = Acknowledgement(request, result);
        return response with { Command = response.Command with { SopInstanceUid = uid } };
    }

    private static bool IsCreate(DimseRequest request) => request.Command.Field == DimseField.NCreateRequest;

    private static DimseResponse Acknowledgement(DimseRequest request, StepResult saved)
    {
        if (saved.IgnoredChanges.Count == 0)
        {
            return request.Reply(DimseStatus.Success);
        }

        string comment = $"{saved.IgnoredChanges[0].Keyword} cannot be changed";
        return WorkflowResponses.WithTags(request, AttributeListError, comment, saved.IgnoredChanges);
    }

    private static DimseResponse Refusal(DimseRequest request, StepResult result) => result.Outcome switch
    {
        StepOutcome.AlreadyExists => WorkflowResponses.Noted(request, DimseStatus.DuplicateInstance, "This procedure step exists already"),
        StepOutcome.NoSuchStep => WorkflowResponses.Noted(request, DimseStatus.NoSuchInstance, "No such procedure step was created"),
        StepOutcome.AlreadyEnded => RefusalOfEndedStep(request),
        StepOutcome.StatusNotAllowed => RefusalOfStatus(request, result.RefusedStatus),
        _ => WorkflowResponses.Noted(request, DimseStatus.ProcessingFailure, "The step could not be saved; see the server's log"),
    };

    private static DimseResponse RefusalOfEndedStep(DimseRequest request)
    {
        DimseResponse refusal =
            WorkflowResponses.Noted(request, DimseStatus.ProcessingFailure, "Performed Procedure Step Object may no longer be updated");
        return new DimseResponse(refusal.Command with { ErrorId = NoLongerUpdatable });
    }

    private static DimseResponse RefusalOfStatus(DimseRequest request, Element? stepStatus)
    {
        string comment = IsCreate(request)
            ? "PerformedProcedureStepStatus must be IN PROGRESS"
            : "The status must be IN PROGRESS, COMPLETED or DISCONTINUED";
        if (stepStatus is null)
        {
            return WorkflowResponses.WithTags(request, DimseStatus.MissingAttribute, comment, [Tags.PerformedProcedureStepStatus]);
        }

        DimseStatus status = stepStatus.GetString().Length == 0 ? MissingValue : DimseStatus.InvalidAttributeValue;
        return WorkflowResponses.WithValue(request, status, comment, stepStatus);
    }

    private async Task<StepResult> CreateOrUpdateAsync(DimseRequest request, string uid, CancellationToken cancellationToken)
    {
        Association association = request.Association;
        ReadOnlyMemory<byte> attributes = await request.ReadAllAsync();
        var message = new StepMessage(uid, association.Request.CallingAe, attributes, request.Context.Syntax, association.Warn);
        if (IsCreate(request))
        {
            return await steps.CreateAsync(message, cancellationToken);
        }

        return await steps.UpdateAsync(message, cancellationToken);
    }

    private async ValueTask WarnOfOtherPatientAsync(Association association, string uid, DataSet step)
    {
        if (await steps.NamesOtherPatientsStudyAsync(step))
        {
            association.Warn($"Procedure step {uid} names a Study Instance UID that another patient has in the archive.");
        }
    }
}
