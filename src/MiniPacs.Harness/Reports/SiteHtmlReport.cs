using System.Xml.Linq;
using MiniPacs.Harness.Checks;
using static MiniPacs.Harness.Reports.HtmlElements;

namespace MiniPacs.Harness.Reports;

/// <summary>The report on a site as one page: a line for each device, and each one's full report, folded, below.</summary>
public static class SiteHtmlReport
{
    private const string Subject = "DICOM TLS of the site";

    public static string Render(SiteReport report)
    {
        // What needs action comes first, and what was skipped last.
        (int Index, DeviceResult Result)[] ordered =
        [
            .. report.Devices.Index().OrderBy(one => one.Item.Verdict == Verdict.Skip).ThenByDescending(one => one.Item.Verdict),
        ];
        XElement devices = Section("Devices", Table(ordered.Select(one => DeviceRow(one.Result, DeviceId(one.Index)))));
        XElement[] reports =
            [.. ordered.Where(one => one.Result.Report is not null).Select(one => FullReport(one.Result, DeviceId(one.Index)))];
        XElement? folded = reports.Length > 0 ? Element("section", Element("h2", "Full reports"), reports) : null;
        return HtmlReport.Page($"{report.Headline}: {Subject}", [Header(report), devices, HtmlReport.Changes(report.Comparison), folded]);
    }

    private static string DeviceId(int index) => $"device-{index + 1}";

    private static XElement Header(SiteReport report) => Element(
        "header",
        Class(report is { Verdict: Verdict.Pass, IsPartial: true } ? "partial" : report.Verdict.Name()),
        Paragraph(Class("verdict"), report.Headline),
        Element("h1", Subject),
        Paragraph(report.Summary),
        Quiet($"{report.Started.Minute()}; {report.Duration.Seconds()}"));

    private static XElement DeviceRow(DeviceResult result, string id)
    {
        SiteDevice device = result.Device;
        object name = result.Report is null ? device.Name : Element("a", new XAttribute("href", $"#{id}"), device.Name);
        return Row(
            HtmlReport.StateCell(HtmlReport.Badge(result.Label)),
            Cell(Class("device"), Paragraph(Class("strong"), name), Quiet(Identifier(device.AeTitle), device.Endpoint?.ToString())),
            Cell(Paragraph(result.Summary), result.Report?.Omissions() is { } omissions ? Quiet(omissions) : null));
    }

    private static XElement FullReport(DeviceResult result, string id)
    {
        XElement body = Element("div", HtmlReport.Sections(result.Report!).AsEnumerable());

        // Every report has the same ids for its checks and connections.
        foreach (XAttribute target in body.Descendants().Attributes("id"))
        {
            target.Value = $"{id}-{target.Value}";
        }

        foreach (XAttribute link in body.Descendants().Attributes("href"))
        {
            link.Value = $"#{id}-{link.Value.TrimStart('#')}";
        }

        // A browser unfolds the report when a link leads inside it.
        body.Add(Id(id));
        return Element("details", Class("report"), Element("summary", HtmlReport.Badge(result.Label), result.Device.Name), body);
    }
}
