using System.CommandLine;
using System.Globalization;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Checks;

/// <summary><c>minipacs check server</c>.</summary>
internal sealed class CheckServerCommand
{
    private readonly CheckFlags flags = new(CertificateRole.Server);
    private readonly ReportFlags reports = new();
    private readonly Argument<string?> host = Flag.OptionalArgument("HOST", "The server's name or address.");
    private readonly Argument<string?> port = Flag.OptionalArgument("PORT", "Its TLS port, commonly 2762.");
    private readonly ServerCheckFlags server = new();
    private readonly Option<string?> called = Flag.One("--call", "TITLE", "The server's AE title (default: MINIPACS).");

    public Command Create()
    {
        var command = new Command(
            "server", "Test a PACS: its versions, suites and chain, and what it makes of defective certificates.") { host, port };

        // The parser takes an unknown flag for HOST, and would blame the real PORT for being one word too many.
        command.TreatUnmatchedTokensAsErrors = false;
        command.AddAll(server.Calling, called, server.Store);
        reports.AddTo(command);
        flags.AddTo(command);
        ServerCheckFlags.AddNameFlags(command, flags.Tls);
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs check server localhost 2762",
            "minipacs check server --ca clinic-ca --call ARCHIVE --html report.html pacs.example.org 2762",
            "minipacs check server --profile 8996-mod --waivers waivers.txt --junit tls.xml localhost 2762",
            "minipacs check server --only version,cipher pacs.example.org 2762");
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        Flag.RefuseUnknown([parsed.GetValue(host), parsed.GetValue(port), .. parsed.UnmatchedTokens]);
        if (parsed.UnmatchedTokens is [var extra, ..])
        {
            throw new CommandException($"'{extra}' is one word too many: a run checks one HOST and PORT.");
        }

        if (parsed.GetValue(flags.List))
        {
            return flags.PrintList(parsed);
        }

        CheckRequest request = flags.Read(parsed, ReadOptions(parsed) with { Stop = cancellationToken });
        IReadOnlyList<ReportTarget> targets = reports.Read(parsed);
        CheckReport report = await RunConsole.RunAsync(request);
        return await ReportOutput.PublishAsync(report, targets);
    }

    private ServerCheckOptions ReadOptions(ParseResult parsed)
    {
        string? name = parsed.GetValue(host);
        bool isNumber = ushort.TryParse(parsed.GetValue(port), CultureInfo.InvariantCulture, out ushort number);
        if (string.IsNullOrEmpty(name) || !isNumber || number == 0)
        {
            throw new CommandException(
                "Name the server by its HOST and a PORT from 1 to 65535, such as: minipacs check server localhost 2762");
        }

        // An IPv6 address may be given in brackets.
        ServerCheckOptions options = server.Read(parsed, flags.Tls) with { Host = name.Trim('[', ']'), Port = number };
        return options with { CalledAe = parsed.Title(called) ?? options.CalledAe };
    }
}
