using MiniPacs.Harness.Reports;

namespace MiniPacs.Harness.Checks;

/// <summary>What became of one device.</summary>
/// <param name="Device">The device.</param>
/// <param name="Verdict">That of its report. Without one, skip or inconclusive.</param>
/// <param name="Summary">Why, in a line.</param>
/// <param name="Report">Null if the device was not contacted.</param>
public sealed record DeviceResult(SiteDevice Device, Verdict Verdict, string Summary, CheckReport? Report = null)
{
    /// <summary>The verdict in a word, which tells the pass of a partial run from a whole one.</summary>
    public string Label => this is { Verdict: Verdict.Pass, Report.Coverage.IsPartial: true } ? "partial" : Verdict.Name();
}

/// <summary>The outcome of checking a site.</summary>
/// <param name="Devices">In the order of the list.</param>
/// <param name="Started">When the run began.</param>
/// <param name="Duration">How long it took.</param>
public sealed record SiteReport(IReadOnlyList<DeviceResult> Devices, DateTimeOffset Started, TimeSpan Duration)
{
    internal const string NothingChecked = "No device was checked: none has both a port and TLS.";

    /// <summary>What has changed since an earlier report, if one was given.</summary>
    public BaselineComparison? Comparison { get; init; }

    /// <summary>A site passes only if some device was checked, and every one that was has passed.</summary>
    public Verdict Verdict
    {
        get
        {
            if (Count(Verdict.Fail) > 0)
            {
                return Verdict.Fail;
            }

            return Count(Verdict.Inconclusive) > 0 || IsAllSkipped ? Verdict.Inconclusive : Verdict.Pass;
        }
    }

    /// <summary>Whether a device that should be checked was not, or not with every check.</summary>
    public bool IsPartial => Devices.Any(result => result.Report?.Coverage.IsPartial ?? result.Verdict != Verdict.Skip);

    /// <summary>Such as "Pass (partial run)".</summary>
    public string Headline => IsPartial ? $"{Verdict} (partial run)" : $"{Verdict}";

    /// <summary>Such as "40 devices: 2 failed, 30 passed, 8 skipped."</summary>
    public string Summary
    {
        get
        {
            if (IsAllSkipped)
            {
                return NothingChecked;
            }

            (Verdict Verdict, string Label)[] labels =
                [(Verdict.Fail, "failed"), (Verdict.Inconclusive, "inconclusive"), (Verdict.Pass, "passed"), (Verdict.Skip, "skipped")];
            IEnumerable<string> counts = labels.Where(one => Count(one.Verdict) > 0).Select(one => $"{Count(one.Verdict)} {one.Label}");
            return $"{Devices.Count.Counted("device")}: {string.Join(", ", counts)}.";
        }
    }

    /// <summary>Such as "Since 2026-03-01 08:00 UTC". Null without a baseline.</summary>
    public string? ComparisonHeading => Comparison?.Heading();

    internal bool IsAllSkipped => Count(Verdict.Skip) == Devices.Count;

    internal double RoundedSeconds => Math.Round(Duration.TotalSeconds, digits: 3);

    private int Count(Verdict verdict) => Devices.Count(result => result.Verdict == verdict);
}
