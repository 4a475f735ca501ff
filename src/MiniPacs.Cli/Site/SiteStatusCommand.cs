using System.CommandLine;
using System.Globalization;
using System.Net;
using System.Text.Json.Serialization;
using MiniPacs.Archive;
using MiniPacs.Cli.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Site;

/// <summary><c>minipacs site status</c>.</summary>
internal sealed class SiteStatusCommand
{
    // More than this would scroll the listed devices out of sight.
    private const int MaxUnlistedShown = 100;

    private readonly ArchiveFlags archiveFlags = new();
    private readonly Argument<string?> devices =
        Flag.OptionalArgument("DEVICES.csv", "The device list. Without it, every caller is shown as not listed.");

    public static Command Create()
    {
        var self = new SiteStatusCommand();
        var command = new Command("status", "Show who is on TLS, who is plain, who fails, and whose certificate expires when.");
        self.archiveFlags.AddTo(command);
        command.AddAll(self.devices);
        command.SetAction(self.RunAsync);
        return command.WithExamples("minipacs site status devices.csv", "minipacs site status --store /var/lib/minipacs/pacs --json");
    }

    private static void Print(DeviceBoard board)
    {
        DeviceStatus[] shown = [.. board.Listed, .. board.Unlisted.Take(MaxUnlistedShown)];
        if (shown.Length > 0)
        {
            PrintTable(shown);
            Console.WriteLine();
        }

        foreach (DeviceStatus device in shown)
        {
            PrintExplanation(device);
        }

        if (board.Unlisted.Count > MaxUnlistedShown)
        {
            Console.WriteLine($"Only the latest {MaxUnlistedShown} callers that are not listed are shown. --json has them all.");
        }

        Console.WriteLine(board.Summary());
    }

    private static void PrintTable(DeviceStatus[] shown)
    {
        var table = new TextTable("NAME", "AET", "STATE", "TLS", "LAST SEEN", "ADDRESS", "CERTIFICATE EXPIRES", "CAUSE");
        foreach (DeviceStatus device in shown)
        {
            table.Add(
                device.Name ?? "(not listed)",
                device.Aet,
                device is { State: DeviceState.Plain, ListedAsTls: false } ? "plain (as listed)" : device.State,
                device.TlsVersion,
                LocalTime(device.LastSeen, "yyyy-MM-dd HH:mm"),
                device.Address,
                DescribeExpiry(device),
                device.Cause);
        }

        table.Write(Console.Out);
    }

    private static void PrintExplanation(DeviceStatus device)
    {
        string[] sentences = [.. new[] { device.Message, device.Remedy }.OfType<string>(), .. device.Notes];
        if (sentences.Length > 0)
        {
            Console.WriteLine(Terminal.Clean($"{device.Name ?? device.Aet ?? device.Address}: {string.Join(' ', sentences)}"));
            Console.WriteLine();
        }
    }

    private static string? DescribeExpiry(DeviceStatus device)
    {
        string? date = LocalTime(device.CertificateExpires, "yyyy-MM-dd");
        return device.CertificateState switch
        {
            CertificateState.Expired => $"{date} EXPIRED",
            CertificateState.Expiring => $"{date} SOON",
            _ => date,
        };
    }

    private static string? LocalTime(DateTimeOffset? time, string format) =>
        time?.ToLocalTime().ToString(format, CultureInfo.InvariantCulture);

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        DeviceList? list = parsed.GetValue(devices) is { } path ? SiteCommands.LoadList(path) : null;
        await using DicomArchive archive = await archiveFlags.OpenAsync(parsed);
        var hosts = new HostAddresses(Dns.GetHostAddressesAsync, TimeProvider.System);
        DeviceBoard board = await new BoardService(archive.Journal, hosts, TimeProvider.System).ReadAsync(list, cancellationToken);
        if (archiveFlags.AsJson(parsed))
        {
            await JsonOutput.WriteAsync([.. board.Listed, .. board.Unlisted], SiteStatusJsonContext.Default.DeviceStatusArray);
        }
        else
        {
            Print(board);
        }
    }
}

/// <summary>What <c>site status --json</c> prints. Scripts rely on the names, and on every field being present.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(DeviceStatus[]))]
internal sealed partial class SiteStatusJsonContext : JsonSerializerContext;
