using System.CommandLine;
using System.CommandLine.Parsing;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Modality;

namespace MiniPacs.CommandLine;

/// <summary><c>dicomsend</c>, which is also <c>minipacs send</c>.</summary>
public sealed class SendCommand
{
    private const int MaxParallel = 256;
    private const int MaxWindow = 256;
    private const int MaxRetries = 1000;
    private const int MissingPathsShown = 3;

    private readonly PeerOptions peerFlags = new();
    private readonly SendSimulationFlags simulationFlags = new();
    private readonly SendWorkflow workflow = new();

    private readonly Argument<string[]> paths = Flag.OptionalArguments("PATH", "Files, and folders to search through.");
    private readonly Option<string?> parallel =
        Flag.One("--parallel", "N", "How many associations to use at once (default: up to 4, depending on the files).");
    private readonly Option<string?> window =
        Flag.One("--window", "N", "How many objects may await their answer at once, if the peer agrees (default: 32).");
    private readonly Option<string?> retries =
        Flag.One("--retries", "N", "How often to try again after a temporary failure, with growing pauses (default: 3).");
    private readonly Option<string?> charset = FallbackCharsetFlag.Create();
    private readonly Option<bool> json = Flag.Switch("--json", "Print the results as JSON.");
    private readonly Option<bool> quiet = Flag.Switch("--quiet", "List only the files that were not stored.").WithAlias("-q");

    private SendCommand()
    {
    }

    /// <param name="name">The command's name.</param>
    /// <param name="typed">What the user types to run it, for the examples.</param>
    public static Command Create(string name, string typed)
    {
        var self = new SendCommand();
        var command = new Command(name, "Send DICOM files, or a simulated study, to a peer.");
        command.AddAll(self.parallel, self.window, self.retries, self.charset, self.json, self.quiet);
        command.AddAll([.. self.simulationFlags.All]);
        self.workflow.AddTo(command);
        self.peerFlags.AddTo(command);
        command.AddAll(self.paths);

        // With --out there is no peer, so RequirePeer checks for one in the parser's stead.
        self.peerFlags.Host.Arity = ArgumentArity.ZeroOrOne;
        self.peerFlags.Port.Arity = ArgumentArity.ZeroOrOne;
        command.Validators.Add(self.RequirePeer);
        command.SetAction(self.RunAsync);
        return command.WithExamples(
            $"{typed} --tls localhost 2762 sample-images",
            $"{typed} --tls --cert ct1.pem --key ct1.key --trust cacert.pem --aet CT1 --call PACS pacs.example.org 2762 study/",
            $"{typed} --json localhost 11112 a.dcm b.dcm",
            $"{typed} --tls --simulate CT --count 100 localhost 2762",
            $"{typed} --tls --simulate CT --count 20 --workflow --aet CT1 localhost 2762",
            $"{typed} --simulate MR --count 20 --seed 7 --out phantom");
    }

    private static void RequireFilesOrSimulation(string[] namedPaths, bool simulates)
    {
        if (!simulates && namedPaths.Length == 0)
        {
            throw new CommandException("Name the files or folders to send after HOST and PORT, or use --simulate.");
        }

        if (simulates && namedPaths.Length > 0)
        {
            throw new CommandException($"--simulate makes its own images, so '{namedPaths[0]}' would not be sent. Give one or the other.");
        }
    }

    /// <summary>A missing path among others fails by itself. If all are missing, the command line is wrong.</summary>
    private static void RequireAnyPath(string[] namedPaths)
    {
        if (!Array.Exists(namedPaths, Path.Exists))
        {
            IEnumerable<string> quoted = namedPaths.Take(MissingPathsShown).Select(path => $"'{path}'");
            throw new CommandException($"There is no file or folder {string.Join(" or ", quoted)}.");
        }
    }

    private void RequirePeer(CommandResult result)
    {
        bool writesFiles = result.GetResult(simulationFlags.Folder) is not null;
        bool hasPort = result.GetResult(peerFlags.Port) is { Tokens.Count: > 0 };
        if (!writesFiles && !hasPort)
        {
            result.AddError("Name the peer by its HOST and PORT, followed by the files or folders to send.");
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        string[] namedPaths = parsed.All(paths);
        Flag.RefuseUnknown([parsed.GetValue(peerFlags.Host), parsed.GetValue(peerFlags.Port), .. namedPaths]);
        SimulationOptions? simulation = simulationFlags.Read(parsed);
        bool simulates = simulation is not null;
        bool runsWorkflow = workflow.IsWanted(parsed, simulates);
        if (simulation is not null && parsed.GetValue(simulationFlags.Folder) is { } folder)
        {
            return await WriteFilesAsync(parsed, simulation, folder, cancellationToken);
        }

        RequireFilesOrSimulation(namedPaths, simulates);
        SendOptions options = ReadSendOptions(parsed);
        ReadOptions reading = FallbackCharsetFlag.Read(parsed.GetValue(charset));
        if (simulates && !runsWorkflow && parsed.IsGiven(charset))
        {
            throw new CommandException("--fallback-charset is for files and worklists, so with --simulate alone it would have no effect.");
        }

        // The files are examined while the certificates load.
        Task<FileSelection> scanning = Task.Run(() => FileSelection.Scan(namedPaths, reading, cancellationToken), cancellationToken);
        RemoteAe peer = peerFlags.ReadPeer(parsed);
        var run = new SendRun(peer, options) { AsJson = parsed.GetValue(json), Quiet = parsed.GetValue(quiet) };
        if (simulation is null)
        {
            RequireAnyPath(namedPaths);
            await run.SendAsync(await scanning, cancellationToken);
            return await run.FinishAsync();
        }

        if (runsWorkflow)
        {
            return await workflow.RunAsync(parsed, simulation, reading, run, cancellationToken);
        }

        await run.SendAsync([.. Simulator.Plan(simulation).Select(instance => instance.ToOutgoing())], cancellationToken);
        return await run.FinishAsync();
    }

    private SendOptions ReadSendOptions(ParseResult parsed)
    {
        var defaults = new SendOptions();
        return defaults with
        {
            Parallel = parsed.Number(parallel, 1, MaxParallel, verb: "must be"),
            Window = (ushort)(parsed.Number(window, 1, MaxWindow, verb: "must be") ?? defaults.Window),
            Retries = parsed.Number(retries, 0, MaxRetries, verb: "must be") ?? defaults.Retries,
        };
    }

    private async Task<int> WriteFilesAsync(
        ParseResult parsed, SimulationOptions simulation, string folder, CancellationToken cancellationToken)
    {
        if (FindWordOnlyForSending(parsed) is { } word)
        {
            throw new CommandException($"--out writes files and sends nothing, so '{word}' would have no effect.");
        }

        if (folder.Length == 0 || File.Exists(folder))
        {
            throw new CommandException($"--out takes a folder, and '{folder}' is not one.");
        }

        IReadOnlyList<string> written = await Simulator.WriteAsync(simulation, folder, cancellationToken);
        if (parsed.GetValue(json))
        {
            await JsonOutput.WriteAsync(new WrittenFilesJson(SendJson.CurrentSchema, written), SendJsonContext.Default.WrittenFilesJson);
        }
        else
        {
            string files = written.Count == 1 ? written[0] : $"{written.Count} files, {written[0]} to {written[^1]}";
            Console.WriteLine(Terminal.Clean($"Wrote {files}."));
        }

        return ExitCode.Success;
    }

    /// <summary>The host, or else the first flag on the command line that means nothing when files are written instead.</summary>
    private string? FindWordOnlyForSending(ParseResult parsed)
    {
        Option[] forWriting = [.. simulationFlags.All, json, quiet];
        OptionResult? forSending = parsed.CommandResult.Children
            .OfType<OptionResult>()
            .FirstOrDefault(given => !given.Implicit && !forWriting.Contains(given.Option));
        return parsed.GetValue(peerFlags.Host) ?? forSending?.Option.Name;
    }
}
