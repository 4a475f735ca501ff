using System.Globalization;
using System.Xml.Linq;
using MiniPacs.Harness.Checks;

namespace MiniPacs.Harness.Reports;

/// <summary>
/// The report for a CI server, with a test case for each check. Inconclusive is an error, a waived finding is skipped, and a warning
/// passes.
/// </summary>
public static class JunitReport
{
    public static string Render(CheckReport report)
    {
        XElement[] cases = [.. TestCases(report, $"minipacs.{report.Role.Name()}")];
        return Document(SuiteName(report), report.RoundedSeconds(), [Suite(SuiteName(report), report, cases)]);
    }

    internal static string Document(string name, double seconds, XElement[] suites)
    {
        var declaration = new XDeclaration("1.0", "utf-8", standalone: null);
        var root = new XElement("testsuites", Totals(name, seconds, [.. suites.Elements("testcase")]), suites);
        return $"{declaration}\n{root}\n";
    }

    internal static string SuiteName(CheckReport report)
    {
        string scope = report.Coverage.IsPartial ? " (partial run)" : "";
        return $"{report.Subject()}, {report.Standard()}{scope}";
    }

    /// <summary>Without a report, the suite has only its cases.</summary>
    internal static XElement Suite(string name, CheckReport? report, XElement[] cases)
    {
        var suite = new XElement(
            "testsuite",
            Totals(name, report?.RoundedSeconds() ?? 0, cases),
            new XAttribute("skipped", cases.Elements("skipped").Count()),
            cases);
        if (report is not null)
        {
            suite.Add(new XAttribute("timestamp", report.Started.UtcDateTime.ToString("s", CultureInfo.InvariantCulture)));
            suite.AddFirst(new XElement("properties", Properties(report)));
            suite.Add(new XElement("system-out", string.Join('\n', report.ConnectionLog.Select(LogLine))));
        }

        return suite;
    }

    internal static IEnumerable<XElement> TestCases(CheckReport report, string className) =>
        report.Checks.Select(check => TestCase(check, className));

    internal static XElement TestCase(string className, string name, params XElement?[] content) =>
        new("testcase", new XAttribute("classname", className.Printable()), new XAttribute("name", name.Printable()), content);

    internal static XElement Result(string name, string message, string? details = null) =>
        new(name, new XAttribute("message", message.Printable()), details);

    private static XAttribute[] Totals(string name, double seconds, XElement[] cases) =>
    [
        new("name", name.Printable()),
        new("tests", cases.Length),
        new("failures", cases.Elements("failure").Count()),
        new("errors", cases.Elements("error").Count()),
        new("time", seconds),
    ];

    private static XElement[] Properties(CheckReport report)
    {
        IReadOnlyList<BaselineChange> changes = report.Comparison?.Changes ?? [];
        return
        [
            Property("Coverage", report.Omissions() ?? $"All {report.Coverage.Total} checks."),
            .. report.RunFacts().Select(fact => Property(fact.Name, fact.Value)),
            .. report.Notes.Select(note => Property("Note", note)),
            .. changes.Select(change => Property($"Changed: {change.What}", change.Description)),
        ];
    }

    private static XElement Property(string name, string value) =>
        new("property", new XAttribute("name", name.Printable()), new XAttribute("value", value.Printable()));

    private static string LogLine(LoggedConnection connection) =>
        $"{connection.Number} {connection.Clock()} {connection.Purpose}: {connection.Result}".Printable();

    private static XElement TestCase(CheckResult check, string className)
    {
        string details = Details(check);
        XElement? result = check switch
        {
            { Waiver: { } reason } => Result("skipped", $"Waived: {reason}"),
            { Verdict: Verdict.Fail } => Result("failure", check.Evidence, details),
            { Verdict: Verdict.Inconclusive } => Result("error", check.Evidence, details),
            { Verdict: Verdict.Skip } => Result("skipped", $"{check.Evidence} {check.Remedy}".TrimEnd()),
            _ => null,
        };
        return TestCase(className, check.Id, result, new XElement("system-out", details));
    }

    private static string Details(CheckResult check)
    {
        List<string> lines = [$"{check.Title}: {check.Verdict.Name()}", check.Evidence];
        if (check.Remedy is not null)
        {
            lines.Add(check.Remedy);
        }

        lines.Add($"See {check.Clause}.");
        if (check.Connections.Count > 0)
        {
            lines.Add($"Connections: {string.Join(", ", check.Connections.Ranges())}.");
        }

        return string.Join('\n', lines.Select(line => line.Printable()));
    }
}
