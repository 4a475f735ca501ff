using System.Xml.Linq;
using MiniPacs.Harness.Checks;

namespace MiniPacs.Harness.Reports;

/// <summary>The report on a site for a CI server: a suite for each device, with a case for its verdict and one for each check.</summary>
public static class SiteJunitReport
{
    private const string ClassName = "minipacs.site";

    public static string Render(SiteReport report)
    {
        List<XElement> suites = [.. report.Devices.Select(Suite)];
        if (report.IsAllSkipped)
        {
            // A CI server would show skipped cases alone as a success.
            XElement error = JunitReport.TestCase(ClassName, "site", JunitReport.Result("error", SiteReport.NothingChecked));
            suites.Add(JunitReport.Suite("site", report: null, [error]));
        }

        string scope = report.IsPartial ? " (partial run)" : "";
        return JunitReport.Document($"DICOM TLS site{scope}", report.RoundedSeconds, [.. suites]);
    }

    private static XElement Suite(DeviceResult result)
    {
        string name = result.Device.Name;
        string className = $"{ClassName}.{name}";
        XElement? outcome = result.Verdict switch
        {
            Verdict.Fail => JunitReport.Result("failure", result.Summary),
            Verdict.Inconclusive => JunitReport.Result("error", result.Summary),
            Verdict.Skip => JunitReport.Result("skipped", result.Summary),
            _ => null,
        };
        XElement verdict = JunitReport.TestCase(className, name, outcome);
        if (result.Report is not { } report)
        {
            return JunitReport.Suite(name, report: null, [verdict]);
        }

        // A device that gave no TLS would repeat one message for every check.
        IEnumerable<XElement> checks = report.Survey.Problem is null ? JunitReport.TestCases(report, className) : [];
        return JunitReport.Suite(name, report, [verdict, .. checks]);
    }
}
