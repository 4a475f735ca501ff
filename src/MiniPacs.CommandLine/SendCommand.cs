using System.CommandLine;
using System.CommandLine.Parsing;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Modality;

namespace MiniPacs.CommandLine;

/// <summary><c>dicomsend</c>, which is also <c>minipacs send</c>.</summary>
public sealed class SendCommand
{
    private readonly PeerOptions peer = new();
    private readonly SendWorkflow workflow = new();

    private readonly Argument<string[]> paths = new("PATH")
    {
        Description = "Files, and folders to search through.",
        Arity = ArgumentArity.ZeroOrMore,
    };

    private readonly Option<string?> parallel =
        Flag.One("--parallel", "N", "Associations at once (default: up to 4, by the amount of work).");
    private readonly Option<string?> window =
        Flag.One("--window", "N", "Objects under way at once on an association, if the peer agrees (default: 32).");
    private readonly Option<string?> retries =
        Flag.One("--retries", "N", "How often to retry a passing failure, waiting longer each time (default: 3).");
    private readonly Option<string?> charset = FallbackCharsetFlag.Create();
    private readonly Option<bool> json = new("--json") { Description = "Print the results as JSON." };
    private readonly Option<bool> quiet = new("--quiet", "-q") { Description = "List only the files that were not stored." };
    private readonly Option<string?> simulate =
        Flag.One("--simulate", "CT|MR|US|DX|SC|SR", "Send a phantom study of an invented patient instead of files.");
    private readonly Option<string?> count = Flag.One("--count", "N", "With --simulate: how many instances (default: 1).");
    private readonly Option<string?> studies =
        Flag.One("--studies", "N", "With --simulate: spread them over this many patients and studies (default: 1).");
    private readonly Option<string?> seed =
        Flag.One("--seed", "N", "With --simulate: the same seed gives the same bytes (default: new ones each time).");
    private readonly Option<string?> size =
        Flag.One("--size", "N", "With --simulate: rows and columns (default: 512; 256 for MR, 1024 for DX).");
    private readonly Option<string?> folder =
        Flag.One("--out", "DIR", "With --simulate: write files to this folder instead of sending. Give no HOST or PORT.");

    private SendCommand()
    {
    }

    /// <param name="name">The command's name.</param>
    /// <param name="typed">What the user types to run it, for the examples.</param>
    public static Command Create(string name, string typed)
    {
        var self = new SendCommand();
        var command = new Command(name, "Send DICOM files, or a simulated study, to a peer.")
        {
            self.parallel,
            self.window,
            self.retries,
            self.charset,
            self.json,
            self.quiet,
            self.simulate,
            self.count,
            self.studies,
            self.seed,
            self.size,
            self.folder,
        };
        self.workflow.AddTo(command);
        self.peer.AddTo(command);
        self.peer.Host.Arity = self.peer.Port.Arity = ArgumentArity.ZeroOrOne;
        command.Arguments.Add(self.paths);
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

    private void RequirePeer(CommandResult result)
    {
        if (result.GetResult(folder) is null && result.GetResult(peer.Port) is not { Tokens.Count: > 0 })
        {
            result.AddError("Name the peer by its HOST and PORT, followed by the files or folders to send.");
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        string[] named = parsed.GetValue(paths) ?? [];
        PeerOptions.RefuseUnknownFlags([parsed.GetValue(peer.Host), parsed.GetValue(peer.Port), .. named]);
        SimulationOptions? simulation = ReadSimulation(parsed);
        bool playsWorkflow = workflow.IsWanted(parsed, simulation is not null);
        if (simulation is not null && parsed.GetValue(folder) is { } target)
        {
            return await WriteAsync(parsed, simulation, target, cancellationToken);
        }

        if ((simulation is null) == (named.Length == 0))
        {
            throw new CommandException(simulation is null
                ? "Name the files or folders to send after HOST and PORT, or use --simulate."
                : $"--simulate makes its own images, so '{named[0]}' would not be sent. Give one or the other.");
        }

        var options = new SendOptions { Parallel = PeerOptions.ReadNumber(parsed, parallel, 1, 256) };
        options = options with
        {
            Window = (ushort)(PeerOptions.ReadNumber(parsed, window, 1, 256) ?? options.Window),
            Retries = PeerOptions.ReadNumber(parsed, retries, 0, 1000) ?? options.Retries,
        };

        ReadOptions reading = FallbackCharsetFlag.Read(parsed.GetValue(charset));
        if (simulation is not null && !playsWorkflow && parsed.GetValue(charset) is not null)
        {
            throw new CommandException("--fallback-charset is for files and worklists, so with --simulate alone it would have no effect.");
        }

        // The files are examined while the certificates load.
        Task<FileSelection> scanning = Task.Run(() => FileSelection.Scan(named, reading, cancellationToken), cancellationToken);
        PeerSettings settings = peer.Read(parsed);
        var run = new SendRun(settings, options) { AsJson = parsed.GetValue(json), Quiet = parsed.GetValue(quiet) };
        if (playsWorkflow)
        {
            return await workflow.RunAsync(parsed, settings, simulation!, reading, run, cancellationToken);
        }

        if (simulation is not null)
        {
            await run.SendAsync(Simulator.Plan(simulation), cancellationToken);
        }
        else if (Array.Exists(named, Path.Exists))
        {
            await run.SendAsync(await scanning, cancellationToken);
        }
        else
        {
            throw new CommandException($"There is no file or folder {string.Join(" or ", named.Take(3).Select(path => $"'{path}'"))}.");
        }

        return await run.FinishAsync();
    }

    private SimulationOptions? ReadSimulation(ParseResult parsed)
    {
        if (parsed.GetValue(simulate) is not { } kind)
        {
            return Array.Find([count, studies, seed, size, folder], option => parsed.GetValue(option) is not null) is { } stray
                ? throw new CommandException($"{stray.Name} belongs to --simulate. Add that, as in --simulate CT.")
                : null;
        }

        if (!kind.All(char.IsAsciiLetter) || !Enum.TryParse(kind, ignoreCase: true, out SimulatedModality modality))
        {
            throw new CommandException($"--simulate takes CT, MR, US, DX, SC or SR, not '{kind}'.");
        }

        var options = new SimulationOptions(modality)
        {
            Count = PeerOptions.ReadNumber(parsed, count, 1, SimulationOptions.MaxCount) ?? 1,
            Studies = PeerOptions.ReadNumber(parsed, studies, 1, SimulationOptions.MaxCount) ?? 1,
            Seed = PeerOptions.ReadNumber(parsed, seed, int.MinValue, int.MaxValue),
            Size = PeerOptions.ReadNumber(parsed, size, SimulationOptions.MinSize, SimulationOptions.MaxSize),
        };
        return options.Problems().FirstOrDefault() is { } problem ? throw new CommandException(problem) : options;
    }

    private async Task<int> WriteAsync(ParseResult parsed, SimulationOptions simulation, string target, CancellationToken cancellationToken)
    {
        Option[] meaningful = [simulate, count, studies, seed, size, folder, json, quiet];
        string? stray = parsed.GetValue(peer.Host) ?? parsed.CommandResult.Children.OfType<OptionResult>()
            .FirstOrDefault(given => !given.Implicit && !meaningful.Contains(given.Option))?.Option.Name;
        if (stray is not null || target.Length == 0 || File.Exists(target))
        {
            throw new CommandException(stray is null
                ? $"--out takes a folder, and '{target}' is not one."
                : $"--out writes files and sends nothing, so '{stray}' would have no effect.");
        }

        IReadOnlyList<string> written = await Simulator.WriteAsync(simulation, target, cancellationToken);
        if (parsed.GetValue(json))
        {
            await SendJson.WriteFilesAsync(written);
        }
        else
        {
            Console.WriteLine(Terminal.Clean(
                written.Count == 1 ? $"Wrote {written[0]}." : $"Wrote {written.Count} files, {written[0]} to {written[^1]}."));
        }

        return ExitCode.Success;
    }
}
