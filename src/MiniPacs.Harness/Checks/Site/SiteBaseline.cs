using System.Text.Json;
using MiniPacs.Harness.Reports;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What an earlier report on a site says. Devices are recognized by their names, in any letter case.</summary>
internal sealed class SiteBaseline(string path, SiteJson earlier)
{
    private const string Advice = "Name a report that 'minipacs site check' wrote with --json.";
    private const int MostMegabytes = 128;

    /// <exception cref="TlsSettingsException">The file is no report on a site.</exception>
    public static SiteBaseline Load(string path)
    {
        using JsonDocument document = Baseline.ReadJson(path, MostMegabytes, Advice);
        if (SiteJsonReport.TryRead(document) is not { } earlier)
        {
            throw new TlsSettingsException($"'{path}' is JSON, but lacks the fields of a report on a site. {Advice}");
        }

        return new SiteBaseline(path, earlier);
    }

    /// <summary>Gives each device's report its own comparison, and the site the changes of all its devices.</summary>
    public SiteReport AddComparisonTo(SiteReport report)
    {
        DeviceResult[] results = [.. report.Devices.Select(WithComparison)];
        IEnumerable<BaselineChange> removed = earlier.Devices
            .Where(before => !results.Any(result => IsSame(before, result)))
            .Select(before => new BaselineChange(before.Name, before.Verdict, After: null));
        return report with
        {
            Devices = results,
            Comparison = new BaselineComparison(path, earlier.Started, [.. results.SelectMany(ChangesOf), .. removed]),
        };
    }

    private static bool IsSame(SiteDeviceJson before, DeviceResult result) =>
        before.Name.Equals(result.Device.Name, StringComparison.OrdinalIgnoreCase);

    private SiteDeviceJson? Find(DeviceResult result) => earlier.Devices.FirstOrDefault(before => IsSame(before, result));

    private DeviceResult WithComparison(DeviceResult result)
    {
        if (result.Report is not { } report || Find(result)?.Report is not { } before)
        {
            return result;
        }

        return result with { Report = report with { Comparison = new Baseline(path, before).CompareWith(report) } };
    }

    private IEnumerable<BaselineChange> ChangesOf(DeviceResult result)
    {
        string name = result.Device.Name;
        SiteDeviceJson? before = Find(result);
        if (before?.Verdict != result.Verdict.Name())
        {
            yield return new BaselineChange(name, before?.Verdict, result.Verdict.Name());
        }

        // When a device goes away or comes back, or its run is cut short, nearly every check changes. Its own report lists those.
        bool finishedBothTimes = before?.Report is { Problem: null, Coverage: null or { EndedEarly: false } }
            && result.Report is { Survey.Problem: null, Coverage.EndedEarly: false };
        IReadOnlyList<BaselineChange> details = finishedBothTimes ? result.Report!.Comparison!.Changes : [];
        foreach (BaselineChange change in details)
        {
            yield return change with { What = $"{name}: {change.What}" };
        }
    }
}
