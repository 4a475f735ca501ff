using System.CommandLine;
using MiniPacs.Cli.Checks;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Site;

/// <summary><c>minipacs site check</c>.</summary>
internal sealed class SiteCheckCommand
{
    private const int MostParallel = 64;

    private readonly CheckFlags flags = new(CertificateRole.Server);
    private readonly ServerCheckFlags server = new();
    private readonly ReportFlags reports = new();
    private readonly Argument<string?> list = Flag.OptionalArgument("DEVICES.csv", "The device list.");
    private readonly Option<int?> parallel = Flag
        .WholeNumber("--parallel", $"How many devices are checked at once (default: {SiteCheckRequest.DefaultParallel}).")
        .WithRange(1, MostParallel);
    private readonly Option<string?> timeLimit = Flag.One(
        "--time-limit", "SECONDS", $"How long one device's run may take (default: {SiteCheckRequest.DefaultTimeLimitSeconds}).");

    public Command Create()
    {
        var command = new Command("check", "Test every listening device of the list, and give one summary.") { list };
        command.AddAll(parallel, timeLimit, server.Calling, server.Store);
        reports.AddTo(command);
        flags.AddTo(command);
        ServerCheckFlags.AddNameFlags(command, flags.Tls);
        flags.Tls.Profile.Description = "The profile of the devices whose row names none (default: 8996).";
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs site check --ca myca --html site.html devices.csv",
            "minipacs site check --ca myca --baseline last.json --json last.json devices.csv");
    }

    private static SiteDevice ToSiteDevice(Device device) => new(device.Name, device.AeTitle)
    {
        Endpoint = device is { Host: { } host, Port: { } port } ? new DicomEndpoint(HostNames.ToAscii(host), port) : null,
        UsesTls = device.UsesTls,
        Profile = device.Profile,
    };

    private static string Render(SiteReport report, ReportFormat format) => format switch
    {
        ReportFormat.Json => SiteJsonReport.Render(report),
        ReportFormat.Junit => SiteJunitReport.Render(report),
        _ => SiteHtmlReport.Render(report),
    };

    private static void PrintTable(SiteReport report)
    {
        var table = new TextTable("VERDICT", "NAME", "AE TITLE", "ADDRESS", "FINDINGS");
        foreach (DeviceResult result in report.Devices)
        {
            // What needs action is in capitals, as in the report on one device.
            string verdict = result.Verdict >= Verdict.Inconclusive ? result.Label.ToUpperInvariant() : result.Label;
            table.Add(verdict, result.Device.Name, result.Device.AeTitle, result.Device.Endpoint, result.Summary);
        }

        Console.WriteLine($"{report.Headline.ToUpperInvariant()}  {report.Summary}");
        Console.WriteLine();
        table.Write(Console.Out);
        if (report.Comparison is { } comparison)
        {
            Console.WriteLine();
            Console.WriteLine(report.ComparisonHeading + (comparison.Changes.Count > 0 ? ":" : ", nothing has changed."));
            foreach (BaselineChange change in comparison.Changes)
            {
                Console.WriteLine(Terminal.Clean($"  {change.What}: {change.Description}"));
            }
        }
    }

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        if (parsed.GetValue(flags.List))
        {
            return flags.PrintList(parsed);
        }

        if (parsed.GetValue(list) is not { } path)
        {
            throw new CommandException("Name the device list, such as: minipacs site check --ca myca devices.csv");
        }

        SiteDevice[] devices = [.. SiteCommands.LoadList(path).Devices.Select(ToSiteDevice)];
        var request = new SiteCheckRequest(flags.Read(parsed, server.Read(parsed, flags.Tls) with { Stop = cancellationToken }), devices);
        request = request with
        {
            Parallel = parsed.GetValue(parallel) ?? request.Parallel,
            TimeLimit = parsed.Seconds(timeLimit) ?? request.TimeLimit,
        };
        IReadOnlyList<ReportTarget> targets = reports.Read(parsed);
        if (targets.Any(target => Path.GetFullPath(target.Path) == Path.GetFullPath(path)))
        {
            throw new CommandException($"'{path}' is the device list. Give the report a name of its own.");
        }

        int finished = 0;
        SiteReport report = await request.RunAsync(result => Console.Error.WriteLine(
            Terminal.Clean($"[{Interlocked.Increment(ref finished)}/{devices.Length}] {result.Device.Name}: {result.Label}")));
        if (targets.Any(target => target.ReplacesTable))
        {
            await Console.Error.WriteLineAsync($"{report.Headline}: {report.Summary}");
        }
        else
        {
            PrintTable(report);
        }

        foreach (ReportTarget target in targets)
        {
            await ReportOutput.WriteAsync(target, Render(report, target.Format));
        }

        return ReportOutput.ExitCodeOf(report.Verdict);
    }
}
