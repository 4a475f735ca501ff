using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;

namespace MiniPacs.Testing;

/// <summary>What a check, or a whole run, says of the peer.</summary>
public enum TlsVerdict
{
    /// <summary>Nothing was proved, as when the peer cannot be reached or refuses even a good certificate.</summary>
    Inconclusive,

    /// <summary>The peer behaved well.</summary>
    Pass,

    /// <summary>The peer breaks a requirement.</summary>
    Fail,

    /// <summary>The peer ignores a recommendation.</summary>
    Warn,

    /// <summary>The check does not apply, or could not be set up.</summary>
    Skip,
}

/// <summary>The outcome of a run. Its text is the report of <c>minipacs check</c>, which makes a good assertion message.</summary>
public sealed class TlsCheckReport
{
    private readonly CheckReport report;

    internal TlsCheckReport(CheckReport report)
    {
        this.report = report;
        Checks = [.. report.Checks.Select(check => new TlsCheckResult(check))];
    }

    /// <summary>Pass, fail or inconclusive, for the checks that were selected.</summary>
    public TlsVerdict Verdict => TlsCheckResult.Translate(report.Verdict);

    /// <summary>Whether checks were left out. A pass then does not show that the profile is met.</summary>
    public bool IsPartial => report.Coverage.IsPartial;

    /// <summary>What has changed since <see cref="TlsCheckOptions.BaselineFile"/>, such as "cert.expired: was pass, is fail".</summary>
    public IReadOnlyList<string> Changes => [.. report.Comparison?.Changes.Select(change => $"{change.What}: {change.Description}") ?? []];

    /// <summary>Each check that was selected.</summary>
    public IReadOnlyList<TlsCheckResult> Checks { get; }

    /// <summary>The suites that a server accepts or a client offers, by version, such as "1.2".</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Suites => report.Suites;

    /// <summary>The check with an id such as "cert.expired".</summary>
    /// <exception cref="KeyNotFoundException">No such check was selected.</exception>
    public TlsCheckResult this[string id]
    {
        get
        {
            TlsCheckResult? found = Checks.FirstOrDefault(check => check.Id == id);
            if (found is null)
            {
                throw new KeyNotFoundException($"The report has no check '{id}'.");
            }

            return found;
        }
    }

    /// <summary>The report as <c>--json</c> writes it.</summary>
    public string ToJson() => JsonReport.Render(report);

    /// <summary>The report as <c>--junit</c> writes it.</summary>
    public string ToJUnitXml() => JunitReport.Render(report);

    /// <summary>The report as one self-contained page.</summary>
    public string ToHtml() => HtmlReport.Render(report);

    /// <summary>The verdict, what to fix, and the table of checks.</summary>
    public override string ToString() => TextReport.Render(report);
}

/// <summary>What one check found.</summary>
public sealed class TlsCheckResult
{
    private readonly CheckResult result;

    internal TlsCheckResult(CheckResult result) => this.result = result;

    /// <summary>The check's stable name.</summary>
    public string Id => result.Id;

    /// <summary>What a good peer does.</summary>
    public string Title => result.Title;

    /// <summary>Where that is demanded.</summary>
    public string Clause => result.Clause;

    /// <summary>Whether this peer does it.</summary>
    public TlsVerdict Verdict => Translate(result.Verdict);

    /// <summary>What was observed.</summary>
    public string Evidence => result.Evidence;

    /// <summary>What to fix, or how to enable the check.</summary>
    public string? Remedy => result.Remedy;

    /// <summary>Why the finding is accepted, if it is waived. It then has no say in the run's verdict.</summary>
    public string? Waiver => result.Waiver;

    /// <summary>The id, the verdict and the evidence.</summary>
    public override string ToString() => $"{Id}: {Verdict}. {Evidence}";

    internal static TlsVerdict Translate(Verdict verdict) => verdict switch
    {
        Harness.Checks.Verdict.Pass => TlsVerdict.Pass,
        Harness.Checks.Verdict.Fail => TlsVerdict.Fail,
        Harness.Checks.Verdict.Warn => TlsVerdict.Warn,
        Harness.Checks.Verdict.Skip => TlsVerdict.Skip,
        _ => TlsVerdict.Inconclusive,
    };
}
