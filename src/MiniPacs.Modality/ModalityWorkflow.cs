using System.Net;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Modality;

/// <summary>
/// Plays a modality's day: it queries the worklist and, for each step it takes, reports the start, stores, reports the end and asks for
/// commitment. A stage that fails is reported, and the later ones are still tried.
/// </summary>
public sealed class ModalityWorkflow(WorkflowSettings settings, InstanceSender send, Action<WorkflowOutcome> report)
{
    private bool _succeeded = true;

    private DateTime Now => settings.Association.Time.GetLocalNow().DateTime;

    /// <summary>
    /// Performs the earliest <see cref="SimulationOptions.Studies"/> steps of the modality. True if every stage succeeded.
    /// </summary>
    /// <exception cref="DicomNetworkException">The worklist could not be queried, or the report port could not be opened.</exception>
    public async Task<bool> RunAsync(SimulationOptions simulation, CancellationToken cancellationToken = default)
    {
        (List<DataSet> orders, IPAddress local) = await QueryAsync(simulation, cancellationToken);
        await using var commitment = new CommitmentClient(settings, local);
        int left = simulation.Count;
        for (int i = 0; i < orders.Count; i++)
        {
            int count = left / (orders.Count - i);
            left -= count;
            await PerformAsync(orders[i], simulation with { Count = count, Studies = 1 }, commitment, cancellationToken);
        }

        return _succeeded;
    }

    private async Task<(List<DataSet> Orders, IPAddress Local)> QueryAsync(
        SimulationOptions simulation, CancellationToken cancellationToken)
    {
        const string Worklist = Uids.ModalityWorklistInformationModelFind;
        DataSet query = WorklistQuery.Create();
        WorklistQuery.Set(query, Tags.Modality, simulation.Modality.ToString());
        await using Association association = await settings.ConnectAsync(Worklist, null, cancellationToken);
        AcceptedContext context = association.Contexts is [var accepted] ? accepted : throw new DicomNetworkException(
            $"The peer offers no Modality Worklist: {association.Refusal(Worklist)}. For MiniPacs, start it with: serve --worklist DIR",
            ConnectionOutcome.Rejected);

        var orders = new List<DataSet>();
        int found = 0;
        string? tolerated = null;
        var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = Worklist };
        DimseOperation find = await association.StartAsync(context, command, context.Encode(query), Keep, cancellationToken);
        DimseResponse last = await find.Response.WaitAsync(cancellationToken);
        await association.ReleaseAsync(cancellationToken);

        string scheduled = $"{found} {simulation.Modality} {(found == 1 ? "step is" : "steps are")} scheduled";
        Report(
            WorkflowStage.Worklist,
            !last.Status.IsFailure && found >= simulation.Studies,
            last.Status.IsFailure ? $"The query failed with status {last.Command.StatusText}."
            : found == 0 ? $"No step is scheduled with the modality {simulation.Modality}. Add one to the peer's worklist."
            : found < simulation.Studies ? $"Only {scheduled}, but {simulation.Studies} studies were asked for."
            : $"{scheduled}. {tolerated}".TrimEnd());
        return (orders, association.Record.Local?.Address ?? IPAddress.Loopback);

        ValueTask Keep(DimseResponse pending)
        {
            if (!pending.Data.IsEmpty)
            {
                DataSet order = DataSetReader.Read(pending.Data.Span, context.Syntax, settings.Reading, warning => tolerated ??= warning);
                found++;
                orders.Insert(orders.FindLastIndex(kept => string.CompareOrdinal(StartOf(kept), StartOf(order)) <= 0) + 1, order);
                orders.RemoveRange(Math.Min(orders.Count, simulation.Studies), Math.Max(0, orders.Count - simulation.Studies));
            }

            return default;
        }

        static string StartOf(DataSet order) =>
            WorklistQuery.Get(order, Tags.ScheduledProcedureStepStartDate) + WorklistQuery.Get(order, Tags.ScheduledProcedureStepStartTime);
    }

    private async Task PerformAsync(
        DataSet order, SimulationOptions simulation, CommitmentClient commitment, CancellationToken cancellationToken)
    {
        bool isReport = simulation.Modality == SimulatedModality.SR;
        var step = new ProcedureStep(order, simulation.Modality.ToString(), settings.CallingAe, Now);
        IReadOnlyList<SimulatedInstance> instances = Simulator.Plan(simulation with { Overrides = step.ForInstances(isReport) });
        bool begun =
            await TryAsync(WorkflowStage.StepStarted, () => TellAsync(step, WorkflowStage.StepStarted, step.Begin(), cancellationToken));

        SopReference[] stored = [];
        await TryAsync(WorkflowStage.Store, async () =>
        {
            IReadOnlySet<string> uids = await send(instances, cancellationToken);
            stored = [.. instances.Where(instance => uids.Contains(instance.SopInstanceUid)).Select(instance => instance.Reference)];
            return new WorkflowOutcome(
                WorkflowStage.Store, stored.Length == instances.Count, $"{stored.Length} of {instances.Count} stored.");
        });

        if (begun)
        {
            string status = stored.Length == instances.Count ? "COMPLETED" : "DISCONTINUED";
            DataSet end = step.End(status, instances[0].SeriesInstanceUid, stored, isReport, Now);
            await TryAsync(WorkflowStage.StepEnded, () => TellAsync(step, WorkflowStage.StepEnded, end, cancellationToken));
        }

        if (stored.Length > 0)
        {
            await TryAsync(WorkflowStage.Commitment, () => commitment.CommitAsync(stored, cancellationToken));
        }
    }

    private async Task<WorkflowOutcome> TellAsync(
        ProcedureStep step, WorkflowStage stage, DataSet attributes, CancellationToken cancellationToken)
    {
        var command = new DimseCommand(stage == WorkflowStage.StepStarted ? DimseField.NCreateRequest : DimseField.NSetRequest)
        {
            SopClassUid = Uids.ModalityPerformedProcedureStep,
            SopInstanceUid = step.Uid,
        };
        await using Association association = await settings.ConnectAsync(Uids.ModalityPerformedProcedureStep, null, cancellationToken);
        AcceptedContext context = association.RequireContext(Uids.ModalityPerformedProcedureStep);
        DimseResponse response = await association.RequestAsync(context, command, context.Encode(attributes), cancellationToken);
        await association.ReleaseAsync(cancellationToken);

        string what = $"Step {step.Uid}{(step.Accession.Length > 0 ? $" (accession {step.Accession})" : "")}";
        string? status = attributes.GetString(Tags.PerformedProcedureStepStatus);
        return response.Status.IsFailure
            ? new WorkflowOutcome(stage, false, $"{what} could not be made {status}: status {response.Command.StatusText}.")
            : new WorkflowOutcome(
                stage, true, $"{what} is {status}{(response.Status.IsSuccess ? "" : $", with status {response.Command.StatusText}")}.");
    }

    private async Task<bool> TryAsync(WorkflowStage stage, Func<Task<WorkflowOutcome>> run)
    {
        try
        {
            WorkflowOutcome outcome = await run();
            return Report(stage, outcome.Succeeded, outcome.Message);
        }
        catch (Exception e) when (e is DicomNetworkException or TlsFailureException)
        {
            return Report(stage, false, e.Message);
        }
    }

    private bool Report(WorkflowStage stage, bool succeeded, string message)
    {
        _succeeded &= succeeded;
        report(new WorkflowOutcome(stage, succeeded, message));
        return succeeded;
    }
}

/// <summary>Sends instances, and gives the SOP Instance UIDs of those that the peer stored.</summary>
public delegate Task<IReadOnlySet<string>> InstanceSender(IReadOnlyList<SimulatedInstance> instances, CancellationToken cancellationToken);
