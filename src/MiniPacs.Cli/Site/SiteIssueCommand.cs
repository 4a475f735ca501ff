using System.CommandLine;
using MiniPacs.Cli.Authority;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Site;

/// <summary><c>minipacs site issue</c>.</summary>
internal sealed class SiteIssueCommand
{
    private const int MostRenewalDays = 365;

    private readonly Argument<string> list = Flag.Argument("DEVICES.csv", "The device list.");
    private readonly Option<string?> ca = Flag.One("--ca", "DIR", "The CA's folder, made by 'ca new'.").AsRequired();
    private readonly Option<string?> caPassword = Flag.One(
        "--ca-password-file", "FILE", $"The password of the CA's key. Otherwise it comes from {PasswordSource.CaVariable}, or a prompt.");
    private readonly Option<string?> output = Flag.One("--out", "DIR", "Where the bundles go, in a folder for each device.").AsRequired();
    private readonly Option<int?> days = CaFlags.Days("The lifetime of a new certificate (default: 730).");
    private readonly Option<int?> renewWithin = Flag
        .WholeNumber("--renew-within", $"Renew a certificate with fewer days left (default: {BundleOptions.DefaultRenewalDays}).")
        .WithRange(0, MostRenewalDays);
    private readonly Option<string?> passwordFile = Flag.One(
        "--password-file", "FILE",
        $"The password of the .p12 files. Otherwise it comes from {ExportedIdentity.PasswordVariable}, or each device gets a random one.");

    public Command Create()
    {
        var command = new Command("issue", "Write each device's key and certificates. Run it again to add new devices and to renew.");
        command.AddAll(list, ca, caPassword, output, days, renewWithin, passwordFile);
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs site issue --ca myca --out bundles devices.csv",
            "minipacs site issue --ca myca --out bundles --days 365 --renew-within 90 devices.csv");
    }

    private static void SayWaiting() => Console.Error.WriteLine("Waiting for another 'site issue' that uses this CA.");

    private async Task<int> RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        BundleOptions options = ReadOptions(parsed);
        DeviceList devices = SiteCommands.LoadList(parsed.GetRequiredValue(list));
        CaFolder authority = CaFlags.Open(parsed.GetRequiredValue(ca)!, parsed, caPassword);
        using BundleIssuer issuer = await BundleIssuer.OpenAsync(devices, authority, options, SayWaiting, cancellationToken);
        var table = new TextTable("NAME", "RESULT", "EXPIRES", "NOTE");
        var outcomes = new List<BundleOutcome>();
        foreach (Device device in devices.Devices.TakeWhile(_ => !cancellationToken.IsCancellationRequested))
        {
            BundleResult result = issuer.Update(device);
            outcomes.Add(result.Outcome);
            table.Add(device.Name, NameOf(result.Outcome), CaReport.Date(result.Expires), result.Note);
        }

        // What was done before an interruption is shown too, since the next run will call it unchanged.
        table.Write(Console.Out);
        cancellationToken.ThrowIfCancellationRequested();
        IEnumerable<string> counts = outcomes.Order().CountBy(NameOf).Select(count => $"{count.Value} {count.Key}");
        Console.WriteLine(Terminal.Clean($"Bundles in '{options.OutputFolder}': {string.Join(", ", counts)}."));
        if (outcomes.Exists(outcome => outcome is BundleOutcome.Issued or BundleOutcome.Renewed or BundleOutcome.Replaced))
        {
            CaOutput.PrintNextStep("install the new files on their devices. Each folder's README.txt says which file goes where.");
        }

        CaOutput.Warn(issuer.Warnings());
        return outcomes.Contains(BundleOutcome.Failed) ? ExitCode.Failed : ExitCode.Success;

        static string NameOf(BundleOutcome outcome) => outcome.ToString().ToLowerInvariant();
    }

    private BundleOptions ReadOptions(ParseResult parsed)
    {
        string folder = parsed.GetRequiredValue(output)!;
        if (string.IsNullOrWhiteSpace(folder))
        {
            throw new CommandException("--out is empty. Name a folder for the bundles.");
        }

        int renewalDays = parsed.GetValue(renewWithin) ?? BundleOptions.DefaultRenewalDays;
        if (parsed.GetValue(days) <= renewalDays)
        {
            Terminal.Warning($"Every run renews what has up to {renewalDays} days left. Raise --days, or lower --renew-within.");
        }

        return new BundleOptions(folder)
        {
            NotAfter = CaFlags.ReadEnd(parsed, days),
            RenewalDays = renewalDays,
            Password = PasswordSource.Given(parsed.GetValue(passwordFile), ExportedIdentity.PasswordVariable),
        };
    }
}
