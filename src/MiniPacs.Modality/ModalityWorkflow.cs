using System.Net;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Modality;

/// <summary>
/// Works as a modality does: it queries the worklist and, for each step it takes, reports the start, stores, reports the end and asks
/// for commitment. A stage that fails is reported, and the later ones are still tried.
/// </summary>
public sealed class ModalityWorkflow(ModalityWorkflowOptions options)
{
    private bool allSucceeded = true;

    private DateTime Now => options.Peer.Association.Time.GetLocalNow().DateTime;

    /// <summary>Performs the earliest <see cref="SimulationOptions.Studies"/> steps of the modality.</summary>
    /// <returns>Whether every stage succeeded.</returns>
    /// <exception cref="DicomNetworkException">The worklist could not be queried, or the report port could not be opened.</exception>
    public async Task<bool> RunAsync(SimulationOptions simulation, CancellationToken cancellationToken = default)
    {
        var orders = new List<WorklistItem>();
        FindResult worklist = await WorklistClient.FindStepsAsync(
            options.Peer,
            simulation.Modality.ToString(),
            options.Reading,
            item => KeepEarliest(orders, item, simulation.Studies),
            cancellationToken);
        Report(StageOutcomes.OfWorklist(worklist, simulation));

        IPAddress ownAddress = worklist.Connection.Local?.Address ?? IPAddress.Loopback;
        await using var commitment = new CommitmentClient(options.Peer, options.Commitment with { ReportAddress = ownAddress });
        int instancesLeft = simulation.Count;
        for (int i = 0; i < orders.Count; i++)
        {
            int ordersLeft = orders.Count - i;
            int count = instancesLeft / ordersLeft;
            instancesLeft -= count;
            await PerformAsync(orders[i], simulation with { Count = count, Studies = 1 }, commitment, cancellationToken);
        }

        return allSucceeded;
    }

    /// <summary>Inserts an item by its start and drops the latest beyond the limit, so that a long worklist takes no memory.</summary>
    private static void KeepEarliest(List<WorklistItem> earliest, WorklistItem item, int limit)
    {
        int lastNotLater = earliest.FindLastIndex(kept => string.CompareOrdinal(kept.ScheduledStart, item.ScheduledStart) <= 0);
        earliest.Insert(lastNotLater + 1, item);
        if (earliest.Count > limit)
        {
            earliest.RemoveAt(limit);
        }
    }

    private async Task PerformAsync(
        WorklistItem order, SimulationOptions simulation, CommitmentClient commitment, CancellationToken cancellationToken)
    {
        bool makesImages = simulation.Modality != SimulatedModality.SR;
        var step = new PerformedStep(order, simulation.Modality.ToString(), Now);
        DataSet ordered = OrderedAttributes.Of(step, makesImages);
        IReadOnlyList<SimulatedInstance> instances = Simulator.Plan(simulation with { Overrides = ordered });

        bool begun = await RunStageAsync(WorkflowStage.StepStarted, () => BeginStepAsync(step, cancellationToken));
        SopReference[] stored = await StoreAsync(instances, cancellationToken);
        if (begun)
        {
            var series = new PerformedSeries(instances[0].SeriesInstanceUid, $"Simulated {step.Modality}")
            {
                Images = makesImages ? stored : [],
                OtherInstances = makesImages ? [] : stored,
            };
            string status = stored.Length == instances.Count ? MppsStatus.Completed : MppsStatus.Discontinued;
            var end = new PerformedStepEnd(status, Now, series);
            await RunStageAsync(WorkflowStage.StepEnded, () => EndStepAsync(step, end, cancellationToken));
        }

        if (stored.Length > 0)
        {
            await RunStageAsync(WorkflowStage.Commitment, () => CommitAsync(commitment, stored, cancellationToken));
        }
    }

    private async Task<WorkflowOutcome> BeginStepAsync(PerformedStep step, CancellationToken cancellationToken)
    {
        DimseCommand response = await MppsClient.BeginAsync(options.Peer, step, cancellationToken);
        return StageOutcomes.OfMpps(WorkflowStage.StepStarted, step, MppsStatus.InProgress, response);
    }

    /// <summary>Returns the instances that the peer stored. A sender has its failures in its report, and throws none.</summary>
    private async Task<SopReference[]> StoreAsync(IReadOnlyList<SimulatedInstance> instances, CancellationToken cancellationToken)
    {
        SendReport report = await options.Send([.. instances.Select(instance => instance.ToOutgoing())], cancellationToken);
        SopReference[] stored =
        [
            .. report.Results
                .Where(result => result.Outcome == SendOutcome.Stored)
                .Select(result => new SopReference(result.Source!.SopClassUid, result.Source.SopInstanceUid)),
        ];
        Report(StageOutcomes.OfStore(stored.Length, instances.Count));
        return stored;
    }

    private async Task<WorkflowOutcome> EndStepAsync(PerformedStep step, PerformedStepEnd end, CancellationToken cancellationToken)
    {
        DimseCommand response = await MppsClient.EndAsync(options.Peer, step, end, cancellationToken);
        return StageOutcomes.OfMpps(WorkflowStage.StepEnded, step, end.Status, response);
    }

    private async Task<WorkflowOutcome> CommitAsync(CommitmentClient client, SopReference[] stored, CancellationToken cancellationToken)
    {
        CommitmentResult result = await client.CommitAsync(stored, cancellationToken);
        return StageOutcomes.OfCommitment(result, stored.Length, client, options);
    }

    /// <summary>Runs a stage, reports it and returns whether it succeeded. A connection that fails only fails this stage.</summary>
    private async Task<bool> RunStageAsync(WorkflowStage stage, Func<Task<WorkflowOutcome>> run)
    {
        WorkflowOutcome outcome;
        try
        {
            outcome = await run();
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            outcome = StageOutcomes.Failure(stage, e.Message);
        }

        Report(outcome);
        return outcome.Succeeded;
    }

    private void Report(WorkflowOutcome outcome)
    {
        allSucceeded &= outcome.Succeeded;
        options.OnOutcome(outcome);
    }
}
