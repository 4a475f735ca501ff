using System.CommandLine;
using System.Text.Json;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Modality;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.CommandLine;

/// <summary><c>--workflow</c>: its flags, its progress lines and its part of the JSON.</summary>
internal sealed class SendWorkflow
{
    private readonly Option<bool> workflow = new("--workflow")
    {
        Description = "With --simulate: take the patient from the peer's worklist, report MPPS, and ask for storage commitment.",
    };

    private readonly Option<string?> reportPort = new("--report-port")
    {
        HelpName = "N",
        Description = "With --workflow: listen here for a commitment report that comes on a new association.",
    };

    public void AddTo(Command command)
    {
        command.Options.Add(workflow);
        command.Options.Add(reportPort);
    }

    /// <exception cref="CommandException">A flag is given without the one that it belongs to.</exception>
    public bool IsWanted(ParseResult parsed, bool simulating) => parsed.GetValue(workflow)
        ? simulating ? true : throw new CommandException("--workflow belongs to --simulate. Add that, as in --simulate CT.")
        : parsed.GetValue(reportPort) is null ? false : throw new CommandException("--report-port belongs to --workflow. Add that.");

    public async Task<int> RunAsync(
        ParseResult parsed, PeerSettings peer, SimulationOptions simulation, ReadOptions reading, SendRun run, CancellationToken stop)
    {
        var outcomes = new List<WorkflowOutcome>();
        var day = new ModalityWorkflow(ReadSettings(parsed, peer) with { Reading = reading }, SendAsync, Note);
        bool failed = false;
        try
        {
            failed = !await day.RunAsync(simulation, stop);
        }
        catch (Exception e) when (e is DicomNetworkException or TlsFailureException)
        {
            run.Fail(e);
        }

        int code = await run.FinishAsync("No worklist step was performed.", json => Write(json, outcomes));
        return failed ? ExitCode.Failed : code;

        async Task<IReadOnlySet<string>> SendAsync(IReadOnlyList<SimulatedInstance> instances, CancellationToken token) =>
            (await run.SendAsync(instances, token)).Where(result => result.Outcome == SendOutcome.Stored)
                .Select(result => result.Source!.SopInstanceUid).ToHashSet();

        void Note(WorkflowOutcome outcome)
        {
            outcomes.Add(outcome);
            if (!run.AsJson && !(run.Quiet && outcome.Succeeded))
            {
                Console.WriteLine(
                    Terminal.Clean($"{(outcome.Succeeded ? "done    " : "FAILED  ")} {NameOf(outcome.Stage)}: {outcome.Message}"));
            }
        }
    }

    private static string NameOf(WorkflowStage stage) => stage switch
    {
        WorkflowStage.Worklist => "worklist",
        WorkflowStage.StepStarted => "mpps-start",
        WorkflowStage.Store => "store",
        WorkflowStage.StepEnded => "mpps-end",
        _ => "commitment",
    };

    private static void Write(Utf8JsonWriter json, List<WorkflowOutcome> outcomes)
    {
        json.WriteStartArray("workflow");
        foreach (WorkflowOutcome outcome in outcomes)
        {
            json.WriteStartObject();
            json.WriteString("stage", NameOf(outcome.Stage));
            json.WriteBoolean("succeeded", outcome.Succeeded);
            json.WriteString("message", outcome.Message);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private WorkflowSettings ReadSettings(ParseResult parsed, PeerSettings peer)
    {
        int? port = PeerOptions.ReadNumber(parsed, reportPort, 1, ushort.MaxValue);
        TlsSettings? tls = port is null ? null : peer.Endpoint.Tls?.Settings;
        return new WorkflowSettings(peer.Endpoint, peer.CallingAe, peer.CalledAe)
        {
            Association = peer.Association,
            ReportPort = port,
            ReportTimeout = peer.Association.DimseTimeout,
            ReportTls = tls is null ? null : TlsAcceptor.Create(tls with { ClientAuth = ClientAuth.Require }, peer.Association.Logger),
        };
    }
}
