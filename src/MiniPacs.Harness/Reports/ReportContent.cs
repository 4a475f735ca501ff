using System.Globalization;
using System.Text;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Reports;

/// <summary>One thing to do, and the findings that call for it.</summary>
internal sealed record RecommendedFix(Verdict Verdict, string Advice, IReadOnlyList<CheckResult> Checks)
{
    /// <summary>What is broken; empty if nothing was proved.</summary>
    public string Clauses => Verdict == Verdict.Inconclusive ? "" : string.Join("; ", Checks.Select(check => check.Clause).Distinct());
}

internal readonly record struct NumberRange(int First, int Last)
{
    public override string ToString() => First == Last ? $"{First}" : $"{First}-{Last}";
}

/// <summary>The wording and the order that all reports share.</summary>
internal static class ReportContent
{
    /// <summary>Spells out what a terminal would obey, a page would hide or XML would forbid, so that a peer's text stays text.</summary>
    public static string Printable(this string text)
    {
        var clean = new StringBuilder(text.Length);
        foreach (Rune rune in text.EnumerateRunes())
        {
            clean.Append(IsHidden(rune) ? $"\\u{rune.Value:x4}" : rune.ToString());
        }

        return clean.ToString();
    }

    public static string Subject(this CheckReport report) => $"DICOM TLS {report.Role.Name()} {report.Target}";

    public static string Standard(this CheckReport report) => $"profile {report.Profile} ({report.Profile.Clause})";

    public static string Effort(this CheckReport report) => $"{report.Connections.Counted("connection")} in {report.Duration.Seconds()}";

    /// <summary>The run's duration, to the millisecond.</summary>
    public static double RoundedSeconds(this CheckReport report) => Math.Round(report.Duration.TotalSeconds, digits: 3);

    /// <summary>Why the run is partial, in a sentence or two; null if it is whole.</summary>
    public static string? Omissions(this CheckReport report)
    {
        Coverage coverage = report.Coverage;
        if (!coverage.IsPartial)
        {
            return null;
        }

        return $"Partial run: {ReasonsForPartialRun(coverage, report.Settings).Listed()}. It cannot show that a profile is met.";
    }

    /// <summary>A profile's verdict in a word. One that would pass on the checks of a partial run is "partial".</summary>
    public static string VerdictName(this ProfileResult result) => result.IsPartialPass ? "partial" : result.Verdict.Name();

    /// <summary>What a filed report must say of the run itself.</summary>
    public static IEnumerable<(string Name, string Value)> RunFacts(this CheckReport report)
    {
        yield return ("Tool", $"MiniPacs {report.ToolVersion}");
        yield return ("Started", report.Started.Minute());
        yield return ("Options", string.Join(' ', report.Settings));
        if (report.Identification is { } peer)
        {
            yield return ("Titles", $"'{peer.CallingAe}' calling '{peer.CalledAe}'");
            if (peer.ImplementationClassUid is { } uid)
            {
                yield return ("Software", $"{peer.ImplementationVersion ?? "no version name"} (implementation class {uid})");
            }
        }

        if (report.Coverage.NotSelected.Count > 0)
        {
            yield return ("Not run", string.Join(", ", report.Coverage.NotSelected));
        }
    }

    public static string Minute(this DateTimeOffset time) =>
        time.UtcDateTime.ToString("yyyy-MM-dd HH:mm 'UTC'", CultureInfo.InvariantCulture);

    public static string Heading(this BaselineComparison comparison) => $"Since {comparison.Started.Minute()}";

    /// <summary>
    /// Numbers as ranges: 1, 2, 3 and 7 are 1-3 and 7. Sorted numbers are consecutive where each exceeds its index by the same amount.
    /// </summary>
    public static IEnumerable<NumberRange> Ranges(this IReadOnlyList<int> numbers) => numbers
        .Order()
        .Index()
        .GroupBy(pair => pair.Item - pair.Index, pair => pair.Item)
        .Select(consecutive => new NumberRange(consecutive.First(), consecutive.Last()));

    public static string Clock(this LoggedConnection connection) =>
        connection.Started.UtcDateTime.ToString("HH:mm:ss.fff", CultureInfo.InvariantCulture);

    /// <summary>What needs action, the most serious first. Findings with the same remedy are kept together.</summary>
    public static IReadOnlyList<RecommendedFix> ToFix(this CheckReport report)
    {
        bool noControl = report.Checks.Any(check => check is { Id: ControlCheck.Name, Verdict: Verdict.Fail });
        string Advice(CheckResult check) => check switch
        {
            { Verdict: Verdict.Inconclusive } when noControl => $"Check again once {ControlCheck.Name} passes.",
            { Verdict: Verdict.Inconclusive, Remedy: null } when report.Coverage.EndedEarly => "Check again, and let the run finish.",
            _ => check.Remedy ?? check.Evidence,
        };
        return
        [
            .. report.Checks
                .Where(check => check.IsOpen)
                .OrderByDescending(check => check.Verdict)
                .GroupBy(check => (check.Verdict, Advice: Advice(check)))
                .Select(same => new RecommendedFix(same.Key.Verdict, same.Key.Advice, [.. same])),
        ];
    }

    public static string Order(this VersionFacts facts) => facts.HasOwnOrder switch
    {
        true => "in its order of preference",
        false => "it follows the client's order",
        null => "",
    };

    public static string Describe(this Certificate certificate)
    {
        string names = certificate.Names.Count > 0 ? $", for {string.Join(", ", certificate.Names)}" : "";
        return $"{certificate.Key()}, {certificate.SignatureHash}, {certificate.NotBefore.Day()} to {certificate.NotAfter.Day()}{names}";
    }

    private static bool IsHidden(Rune rune) => Rune.GetUnicodeCategory(rune)
        is UnicodeCategory.Control
        or UnicodeCategory.Format
        or UnicodeCategory.LineSeparator
        or UnicodeCategory.ParagraphSeparator
        or UnicodeCategory.OtherNotAssigned;

    private static IEnumerable<string> ReasonsForPartialRun(Coverage coverage, IReadOnlyList<RunSetting> settings)
    {
        if (coverage.NotSelected.Count > 0)
        {
            string flags = string.Join(' ', settings.Where(setting => setting.SelectsChecks));
            yield return $"{coverage.NotSelected.Count} of {coverage.Total} checks were left out ({flags})";
        }

        if (coverage.WithoutCa.Count > 0)
        {
            yield return $"{coverage.WithoutCa.Count.Counted("check")} could not run without the CA's key (--ca)";
        }

        if (coverage.VersionsLeftOut.Count > 0)
        {
            yield return $"no defect was tried under {TlsVersions.Title(coverage.VersionsLeftOut)}";
        }

        if (coverage.SkippedCases > 0)
        {
            yield return $"the operator skipped {coverage.SkippedCases.Counted("case")}";
        }

        if (coverage.EndedEarly)
        {
            yield return "the run was ended early";
        }
    }
}
