using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A run against each device of a site. The files are read once, and the runs share their test keys.</summary>
/// <param name="Common">
/// What all runs have in common, with <see cref="ServerCheckOptions"/>. Its baseline is an earlier report on the site.
/// </param>
/// <param name="Devices">Those without TLS or without a port are skipped.</param>
public sealed record SiteCheckRequest(CheckRequest Common, IReadOnlyList<SiteDevice> Devices)
{
    public const int DefaultParallel = 8;
    public const int DefaultTimeLimitSeconds = 120;

    /// <summary>How many devices are checked at once.</summary>
    public int Parallel { get; init; } = DefaultParallel;

    /// <summary>How long one device's run may take. The checks that are then left are inconclusive.</summary>
    public TimeSpan TimeLimit { get; init; } = TimeSpan.FromSeconds(DefaultTimeLimitSeconds);

    /// <summary><see cref="CheckOptions.Stop"/> ends the run early, with a report.</summary>
    /// <param name="finished">Told of each device as its result is known, from any thread.</param>
    /// <exception cref="TlsSettingsException">The request cannot work.</exception>
    /// <exception cref="PkiException">A file cannot be used.</exception>
    public async Task<SiteReport> RunAsync(Action<DeviceResult>? finished = null)
    {
        (CheckOptions options, IReadOnlyList<RunSetting> files) = Common.ReadFiles();
        var common = (ServerCheckOptions)options;

        // A wrong selection is reported even if no device is checked.
        _ = common.Selection.Apply(CertificateRole.Server);
        SiteBaseline? baseline = Common.BaselineFile is { } file ? SiteBaseline.Load(file) : null;
        DateTimeOffset started = common.Time.GetUtcNow();
        using var turns = new EndpointTurns(Parallel, common.Timeout);
        DeviceResult[] results = await Task.WhenAll(Devices.Select(CheckAndTellAsync));
        var report = new SiteReport(results, started, common.Time.GetUtcNow() - started);
        return baseline?.AddComparisonTo(report) ?? report;

        async Task<DeviceResult> CheckAndTellAsync(SiteDevice device)
        {
            DeviceResult result = await CheckAsync(device, common, files, turns);
            finished?.Invoke(result);
            return result;
        }
    }

    private static string Summarize(CheckReport report)
    {
        if (report.Survey.Problem is { } problem)
        {
            return problem;
        }

        // The most serious findings are named, but inconclusive ones mostly have one cause, which the first of them states.
        IGrouping<Verdict, CheckResult>? worst =
            report.Checks.Where(check => check.IsOpen).GroupBy(check => check.Verdict).MaxBy(same => same.Key);
        return worst?.Key switch
        {
            null => $"{report.Summary}.",
            Verdict.Warn => $"{report.Summary}. Warned: {worst.Select(check => check.Id).Listed()}.",
            Verdict.Fail when report.Verdict == Verdict.Fail => $"{report.Summary}. Failed: {worst.Select(check => check.Id).Listed()}.",
            _ => $"{report.Summary}. {worst.First().Id}: {worst.First().Evidence}",
        };
    }

    private async Task<DeviceResult> CheckAsync(
        SiteDevice device, ServerCheckOptions common, IReadOnlyList<RunSetting> files, EndpointTurns turns)
    {
        if (!device.UsesTls)
        {
            return new DeviceResult(device, Verdict.Skip, "It is listed without TLS.");
        }

        if (device.Endpoint is not { } endpoint)
        {
            return new DeviceResult(device, Verdict.Skip, "It has no port. Check it with: minipacs check client");
        }

        try
        {
            return await turns.RunAsync(endpoint, () => RunOneAsync(device, endpoint, common, files), common.Stop);
        }
        catch (OperationCanceledException) when (common.Stop.IsCancellationRequested)
        {
            return new DeviceResult(device, Verdict.Inconclusive, "The run was ended before this device's turn.");
        }
    }

    private async Task<DeviceResult> RunOneAsync(
        SiteDevice device, DicomEndpoint endpoint, ServerCheckOptions common, IReadOnlyList<RunSetting> files)
    {
        using var deadline = new CancellationTokenSource(TimeLimit, common.Time);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(deadline.Token, common.Stop);
        CheckReport report = await CheckRun.RunAsync(common with
        {
            Host = endpoint.Host,
            Port = endpoint.Port,
            CalledAe = device.AeTitle,
            Profile = device.Profile ?? common.Profile,
            Skipper = new CaseSkipper(),
            Stop = stop.Token,
        });
        report = report with { Settings = [.. files, .. report.Settings] };
        if (!report.Coverage.EndedEarly)
        {
            return new DeviceResult(device, report.Verdict, Summarize(report), report);
        }

        string why = deadline.IsCancellationRequested
            ? $"The device's run was ended after {TimeLimit.Seconds()}. If it is only slow, raise --time-limit."
            : "The run was ended early.";
        string summary = report.Verdict == Verdict.Fail ? $"{Summarize(report)} {why}" : why;
        return new DeviceResult(device, report.Verdict, summary, report with { Notes = [.. report.Notes, why] });
    }
}
