using System.CommandLine;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Modality;

namespace MiniPacs.CommandLine;

/// <summary><c>--workflow</c>: its flags, its progress lines and its part of the JSON.</summary>
internal sealed class SendWorkflow
{
    private readonly Option<bool> workflow = Flag.Switch(
        "--workflow", "With --simulate: take the patient from the peer's worklist, report MPPS, and ask for storage commitment.");

    private readonly Option<string?> reportPort =
        Flag.One("--report-port", "N", "With --workflow: listen here for a commitment report that comes on a new association.");

    public void AddTo(Command command) => command.AddAll(workflow, reportPort);

    /// <exception cref="CommandException">A flag is given without the one that it belongs to.</exception>
    public bool IsWanted(ParseResult parsed, bool simulates)
    {
        bool isWanted = parsed.GetValue(workflow);
        if (isWanted && !simulates)
        {
            throw new CommandException("--workflow belongs to --simulate. Add that, as in --simulate CT.");
        }

        if (!isWanted && parsed.IsGiven(reportPort))
        {
            throw new CommandException("--report-port belongs to --workflow. Add that.");
        }

        return isWanted;
    }

    public async Task<int> RunAsync(
        ParseResult parsed, SimulationOptions simulation, ReadOptions reading, SendRun run, CancellationToken cancellationToken)
    {
        var stages = new List<WorkflowStageJson>();

        // Each stage has its own association, which would repeat the warnings that the run prints once as it sends.
        RemoteAe peer = run.Peer with { OnWarning = null };
        var options = new ModalityWorkflowOptions(peer, run.SendAsync, NoteOutcome)
        {
            Reading = reading,
            Commitment = CommitmentOptions.Matching(peer, parsed.Number(reportPort, 1, ushort.MaxValue, verb: "must be")),
        };

        bool stageFailed = false;
        try
        {
            stageFailed = !await new ModalityWorkflow(options).RunAsync(simulation, cancellationToken);
        }
        catch (Exception e) when (ConnectionFailure.Is(e))
        {
            run.Totals.AddFailure(e);
        }

        int exitCode = await run.FinishAsync(stages);
        return stageFailed ? ExitCode.Failed : exitCode;

        void NoteOutcome(WorkflowOutcome outcome)
        {
            stages.Add(new WorkflowStageJson(NameOf(outcome.Stage), outcome.Succeeded, outcome.Message));
            Print(outcome, run);
        }
    }

    private static void Print(WorkflowOutcome outcome, SendRun run)
    {
        if (run.AsJson || (run.Quiet && outcome.Succeeded))
        {
            return;
        }

        string label = outcome.Succeeded ? "done    " : "FAILED  ";
        Console.WriteLine(Terminal.Clean($"{label} {NameOf(outcome.Stage)}: {outcome.Message}"));
    }

    private static string NameOf(WorkflowStage stage) => stage switch
    {
        WorkflowStage.Worklist => "worklist",
        WorkflowStage.StepStarted => "mpps-start",
        WorkflowStage.Store => "store",
        WorkflowStage.StepEnded => "mpps-end",
        _ => "commitment",
    };
}
