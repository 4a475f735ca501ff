using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Modality;

/// <summary>Judges the result of each client that the workflow uses, and puts it into a sentence.</summary>
internal static class StageOutcomes
{
    public static WorkflowOutcome OfWorklist(FindResult result, SimulationOptions simulation)
    {
        if (result.Final.Status.IsFailure)
        {
            return Failure(WorkflowStage.Worklist, $"The query failed with status {result.Final.StatusText}.");
        }

        if (result.MatchCount == 0)
        {
            return Failure(
                WorkflowStage.Worklist, $"No step is scheduled with the modality {simulation.Modality}. Add one to the peer's worklist.");
        }

        string steps = result.MatchCount == 1 ? "step is" : "steps are";
        string scheduled = $"{result.MatchCount} {simulation.Modality} {steps} scheduled";
        if (result.MatchCount < simulation.Studies)
        {
            return Failure(WorkflowStage.Worklist, $"Only {scheduled}, but {simulation.Studies} studies were asked for.");
        }

        return Success(WorkflowStage.Worklist, $"{scheduled}. {result.Warnings.FirstOrDefault()}".TrimEnd());
    }

    /// <summary>The outcome of asking the peer to give a step this status.</summary>
    public static WorkflowOutcome OfMpps(WorkflowStage stage, PerformedStep step, string stepStatus, DimseCommand response)
    {
        string accession = step.Order.Get(Tags.AccessionNumber);
        string name = accession.Length > 0 ? $"Step {step.SopInstanceUid} (accession {accession})" : $"Step {step.SopInstanceUid}";
        if (response.Status.IsFailure)
        {
            return Failure(stage, $"{name} could not be made {stepStatus}: status {response.StatusText}.");
        }

        string warning = response.Status.IsSuccess ? "" : $", with status {response.StatusText}";
        return Success(stage, $"{name} is {stepStatus}{warning}.");
    }

    public static WorkflowOutcome OfStore(int stored, int made) => new(WorkflowStage.Store, stored == made, $"{stored} of {made} stored.");

    public static WorkflowOutcome OfCommitment(
        CommitmentResult result, int asked, CommitmentClient client, ModalityWorkflowOptions options)
    {
        const WorkflowStage Stage = WorkflowStage.Commitment;
        if (result.Outcome == CommitmentOutcome.Refused)
        {
            return Failure(Stage, $"The peer refused the request with status {result.Response.StatusText}.");
        }

        if (result.Outcome != CommitmentOutcome.Reported)
        {
            string fact = result.Outcome == CommitmentOutcome.TimedOut
                ? $"No report came within {options.Commitment.ReportTimeout.TotalSeconds:0.###} s."
                : "The peer ended the association without a report.";
            return Failure(Stage, $"{fact} {AdviceOnMissingReport(client, options)}");
        }

        string count = $"{asked - result.Uncommitted.Count} of {asked} committed.";
        if (result.Uncommitted.Count == 0)
        {
            return Success(Stage, count);
        }

        UncommittedInstance first = result.Uncommitted[0];
        string reason = first.Reason?.Describe(DimseField.NEventReportRequest) ?? "the report gives no reason";
        return Failure(Stage, $"{count} The first that is not, {first.SopInstanceUid}: {reason}.");
    }

    public static WorkflowOutcome Failure(WorkflowStage stage, string message) => new(stage, Succeeded: false, message);

    private static WorkflowOutcome Success(WorkflowStage stage, string message) => new(stage, Succeeded: true, message);

    private static string AdviceOnMissingReport(CommitmentClient client, ModalityWorkflowOptions options)
    {
        if (client.ReportEndpoint is null)
        {
            return "If it reports on a new association, add --report-port.";
        }

        if (client.LastReportPortFailure is { } failure)
        {
            return $"A connection to the report port failed: {failure}";
        }

        string tls = options.Commitment.ReportTls is null ? "" : ", with TLS";
        return $"Check that the peer knows '{options.Peer.CallingAe}' at {client.ReportEndpoint}{tls}.";
    }
}
