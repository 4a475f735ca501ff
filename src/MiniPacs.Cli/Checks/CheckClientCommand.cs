using System.CommandLine;
using System.CommandLine.Parsing;
using System.Net;
using MiniPacs.Cli.Serve;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Checks;

/// <summary><c>minipacs check client</c>.</summary>
internal sealed class CheckClientCommand
{
    private readonly CheckFlags flags = new(CertificateRole.Client);
    private readonly ReportFlags reports = new();
    private readonly Argument<string[]> words = Flag.OptionalArguments(
        "COMMAND",
        "After --, a command that sends one C-ECHO. It runs once for each case, without a shell, and {port} in it is replaced. " +
        "Without one, you are told when to press echo on the device.");

    private readonly Option<string?> port = Flag.One(
        "--port", "N", "The port to listen on (default: a free one for a command with {port}, else 2762).");
    private readonly Option<string?> bind = Flag.One(
        "--bind", "ADDR", "The address to listen on (default: 127.0.0.1 with a command, else 0.0.0.0).");
    private readonly Option<string[]> names = Flag.Many(
        "--san", "NAME-OR-IP", "A name by which the client calls this machine, besides its host name and addresses. Repeatable.");
    private readonly Option<string?> wait =
        Flag.One("--wait", "SECONDS", "How long one case may take (default: 30 with a command, else 300).");
    private readonly Option<string?> from = Flag.One(
        "--from", "ADDR", "The device's address. Other callers are ignored (default: the first caller that speaks TLS or DICOM).");
    private readonly Option<string?> watch = Flag.One(
        "--watch", "SECONDS",
        "How long to watch for a fallback after each refusal (default: 3 to 7; with a command, only after the first refusals).");

    public Command Create()
    {
        var command =
            new Command("client", "Test a modality: play its server with one defect after another, and see what it accepts.") { words };
        command.AddAll(port, bind, from, names, wait, watch);
        reports.AddTo(command);
        flags.AddTo(command);
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs check client --ca clinic-ca --port 2762 --html report.html",
            "minipacs check client -- minipacs echo --tls localhost {port}",
            "minipacs check client --ca certs/ca -- echoscu +tls certs/client.key certs/client.pem +cf certs/ca/cacert.pem " +
            "localhost {port}");
    }

    private static IPAddress? ReadAddress(ParseResult parsed, Option<string?> flag) =>
        parsed.GetValue(flag) is { } text ? ListenerFlags.Resolve(flag.Name, text) : null;

    private static ClientCheckOptions WithPrompts(ClientCheckOptions options) => options with
    {
        CaseStarted = clientCase => Prompt(clientCase, options.Endpoint.Address),
        CaseEnded = (_, result) => Console.Error.WriteLine($"  {Terminal.Clean(result)}"),
    };

    private static void Prompt(ClientCase clientCase, IPAddress address)
    {
        if (clientCase.Number == 1)
        {
            Console.Error.WriteLine($"Listening on {new IPEndPoint(address, clientCase.Port)}");
            Console.Error.WriteLine("Point the device at this port, with TLS on and any AE title. Nothing is stored.");
            Console.Error.WriteLine("In many cases the device should report a failure. A case with a good certificate follows each,");
            Console.Error.WriteLine("to show that it is still willing. Enter skips a case. Ctrl-C ends the run with a report so far.");
        }

        string progress = clientCase.Progress is { } check ? $" (check {check.Number} of {check.Total})" : "";
        Console.Error.WriteLine($"Case {clientCase.Number}: {Terminal.Clean(clientCase.Description)}. Press echo on the device.{progress}");
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        string[] line = parsed.GetValue(words) ?? [];
        Flag.RefuseUnknown(line.Take(1));
        if (parsed.GetValue(flags.List))
        {
            return flags.PrintList(parsed);
        }

        RefuseFlagsAfterCommand(parsed);
        CheckRequest request = flags.Read(parsed, ReadOptions(parsed, line) with { Stop = cancellationToken });
        IReadOnlyList<ReportTarget> targets = reports.Read(parsed);
        CheckReport report = await RunConsole.RunAsync(request);
        return await ReportOutput.PublishAsync(report, targets);
    }

    /// <summary>Without <c>--</c>, a flag among the command's words would be taken for ours, and the command run without it.</summary>
    private void RefuseFlagsAfterCommand(ParseResult parsed)
    {
        if (parsed.GetResult(words)?.Tokens is not [var program, ..])
        {
            return;
        }

        Token? taken = parsed.Tokens.SkipWhile(token => !ReferenceEquals(token, program))
            .FirstOrDefault(token => token.Type == TokenType.Option);
        if (taken is not null)
        {
            throw new CommandException(
                $"'{taken.Value}' may be meant for '{program.Value}' or for this check. " +
                "Put the check's flags first, then --, then the command.");
        }
    }

    private ClientCheckOptions ReadOptions(ParseResult parsed, string[] line)
    {
        IPAddress? address = ReadAddress(parsed, bind);
        int? number = parsed.Number(port, 0, ushort.MaxValue);
        ClientCheckOptions options = line.Length > 0
            ? ClientCheckOptions.ForCommand(new ClientCommand(line), address, number, parsed.List(names))
            : WithPrompts(ClientCheckOptions.ForPerson(address, number, parsed.List(names)));
        return options with
        {
            CaseTimeout = parsed.Seconds(wait) ?? options.CaseTimeout,
            From = ReadAddress(parsed, from),
            Watch = parsed.Seconds(watch),
        };
    }
}
