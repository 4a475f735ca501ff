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
        XElement[] cases = [.. report.Checks.Select(check => TestCase(check, report))];
        var suite = new XElement(
            "testsuite",
            Totals(report, cases),
            new XAttribute("skipped", cases.Elements("skipped").Count()),
            new XAttribute("timestamp", report.Started.UtcDateTime.ToString("s", CultureInfo.InvariantCulture)),
            new XElement("properties", Properties(report)),
            cases,
            new XElement("system-out", string.Join('\n', report.ConnectionLog.Select(LogLine))));
        var declaration = new XDeclaration("1.0", "utf-8", standalone: null);
        var root = new XElement("testsuites", Totals(report, cases), suite);
        return $"{declaration}\n{root}\n";
    }

    private static XAttribute[] Totals(CheckReport report, XElement[] cases)
    {
        string scope = report.Coverage.IsPartial ? " (partial run)" : "";
        return
        [
            new("name", $"{report.Subject()}, {report.Standard()}{scope}".Printable()),
            new("tests", cases.Length),
            new("failures", cases.Elements("failure").Count()),
            new("errors", cases.Elements("error").Count()),
            new("time", report.RoundedSeconds()),
        ];
    }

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

    private static XElement TestCase(CheckResult check, CheckReport report)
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
        return new XElement(
            "testcase",
            new XAttribute("classname", $"minipacs.{report.Role.Name()}"),
            new XAttribute("name", check.Id),
            result,
            new XElement("system-out", details));
    }

    private static XElement Result(string name, string message, string? details = null) =>
        new(name, new XAttribute("message", message.Printable()), details);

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
