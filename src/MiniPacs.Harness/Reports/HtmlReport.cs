using System.Security.Cryptography;
using System.Text;
using System.Xml.Linq;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;
using MiniPacs.Tls;
using static MiniPacs.Harness.Reports.HtmlElements;

namespace MiniPacs.Harness.Reports;

/// <summary>The report as one page without scripts or outside resources. It is built as a tree, so no text can become markup.</summary>
public static class HtmlReport
{
    private const int CheckColumns = 3;

    /// <summary>The heading under which each group of checks is listed.</summary>
    private static readonly Dictionary<string, string> GroupHeadings = new()
    {
        ["version"] = "Versions",
        ["cipher"] = "Cipher suites",
        ["group"] = "Handshake",
        ["signature"] = "Handshake",
        ["extension"] = "Handshake",
        ["handshake"] = "Handshake",
        ["chain"] = "Its own certificate",
        ["cert"] = "Certificates that it was shown",
        ["dicom"] = "DICOM",
    };

    public static string Render(CheckReport report) => Page($"{Headline(report)}: {report.Subject()}", Sections(report));

    internal static XElement?[] Sections(CheckReport report)
    {
        XElement?[] findings = report.Survey.Problem is null
            ? [ToFix(report), Changes(report.Comparison), Checks(report), Parameters(report), Profiles(report)]
            : [];
        return [Header(report), .. findings, Run(report), Connections(report)];
    }

    internal static string Page(string title, XElement?[] sections)
    {
        string style = ReadStyle();
        string styleHash = Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(style)));
        string policy = $"default-src 'none'; style-src 'sha256-{styleHash}'";
        string madeBy = $"Made by MiniPacs {CheckReport.CurrentVersion}. A pass always means that the peer behaved well.";
        XElement main = Element("main", sections, Element("footer", madeBy));
        return $"""
            <!DOCTYPE html>
            <html lang="en">
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="{policy}">
            {Element("title", title)}
            <style>{style}</style>
            {main.ToString(SaveOptions.DisableFormatting)}
            </html>

            """;
    }

    private static string ReadStyle()
    {
        using var reader = new StreamReader(typeof(HtmlReport).Assembly.GetManifestResourceStream("report.css")!);
        return reader.ReadToEnd().ReplaceLineEndings("\n");
    }

    private static string Headline(CheckReport report) => report.Coverage.IsPartial ? $"{report.Verdict} (partial)" : $"{report.Verdict}";

    internal static XElement Badge(string verdict) => Element("span", Class($"badge {verdict}"), verdict);

    private static XElement PlainBadge(string text) => Element("span", Class("badge"), text);

    internal static XElement StateCell(object content) => Cell(Class("state"), content);

    private static XElement Fact(string name, params object?[] value) => Row(Element("th", Class("state"), name), Cell(value));

    private static XElement Header(CheckReport report)
    {
        bool isPartialPass = report is { Verdict: Verdict.Pass, Coverage.IsPartial: true };
        return Element(
            "header",
            Class(isPartialPass ? "partial" : report.Verdict.Name()),
            Paragraph(Class("verdict"), Headline(report)),
            Element("h1", report.Subject()),
            Paragraph(report.Survey.Problem ?? $"{report.Summary}, under the {report.Standard()}"),
            report.Omissions() is { } omissions ? Strong(omissions) : null,
            Quiet($"{report.Started.Minute()}; {report.Effort()}"));
    }

    private static XElement? ToFix(CheckReport report)
    {
        IReadOnlyList<RecommendedFix> fixes = report.ToFix();
        if (fixes.Count == 0 && report.Notes.Count == 0)
        {
            return null;
        }

        return Section("To fix", Table(fixes.Select(FixRow), report.Notes.Select(NoteRow)));
    }

    private static XElement FixRow(RecommendedFix fix)
    {
        XElement advice = Cell(Strong(fix.Advice));
        if (fix.Checks is [{ Remedy: not null } only])
        {
            advice.Add(Paragraph($"Expected: {only.Title}. Found: {only.Evidence}"));
        }

        advice.Add(Quiet(fix.Checks.Select(check => Link(check.Id, check.Id)), fix.Clauses));
        return Row(StateCell(Badge(fix.Verdict.Name())), advice);
    }

    private static XElement NoteRow(string note) => Row(StateCell(PlainBadge("note")), Cell(note));

    internal static XElement? Changes(BaselineComparison? comparison)
    {
        if (comparison is null)
        {
            return null;
        }

        string file = comparison.Changes.Count > 0 ? comparison.File : $"{comparison.File}. Nothing has changed.";
        IEnumerable<XElement> changes = comparison.Changes.Select(change => Fact(change.What, change.Description));
        return Section(comparison.Heading(), Table(Fact("Baseline", file), changes));
    }

    private static XElement Checks(CheckReport report)
    {
        XElement table = Table();
        foreach (IGrouping<string, CheckResult> group in report.Checks.GroupBy(check => GroupHeadings[Check.GroupOf(check.Id)]))
        {
            XElement heading = Row(Element("th", Class("band"), new XAttribute("colspan", CheckColumns), group.Key));
            table.Add(Element("tbody", heading, group.Select(CheckRow)));
        }

        return Section("Checks", table);
    }

    private static XElement CheckRow(CheckResult check)
    {
        XElement found = Cell(Paragraph(check.Evidence));
        if (check.Remedy is not null)
        {
            found.Add(Quiet(check.Remedy));
        }

        if (check.Waiver is not null)
        {
            found.Add(Quiet($"Waived: {check.Waiver}"));
        }

        if (check.Connections.Count > 0)
        {
            IEnumerable<XElement> links = check.Connections.Ranges().Select(range => Link(ConnectionId(range.First), range.ToString()));
            found.Add(Quiet("Connections ", links));
        }

        XElement badge = check.Waiver is null ? Badge(check.Verdict.Name()) : PlainBadge("waived");
        XElement expected = Cell(Class("what"), Strong(check.Title), Quiet(Identifier(check.Id), check.Clause));
        return Row(Id(check.Id), StateCell(badge), expected, found);
    }

    private static XElement Parameters(CheckReport report)
    {
        Survey survey = report.Survey;
        XElement table = Table(
            survey.Versions.Where(facts => facts.Suites.Count > 0).Select(VersionRow),
            Fact("Groups", Code(survey.Groups.Select(group => group.Name).Listed())),
            survey.Chains.Select(chain => Fact("Chain", Element("ol", chain.Select(CertificateItem)))));
        return Section(report.Role == CertificateRole.Server ? "What the server accepts" : "What the client offers", table);
    }

    private static XElement VersionRow(VersionFacts facts)
    {
        string list = facts.HasOwnOrder == true ? "ol" : "ul";
        XElement suites = Element(list, facts.Suites.Select(suite => Element("li", Code(suite))));
        XElement? order = facts.HasOwnOrder is null ? null : Quiet(facts.Order().Sentence());
        return Fact(TlsVersions.Title(facts.Version), suites, order);
    }

    private static XElement CertificateItem(Certificate certificate) => Element(
        "li",
        Strong(certificate.Subject),
        Paragraph($"Issued by {certificate.Issuer}; {certificate.Describe()}"),
        Quiet(Code($"SHA-256 {certificate.Fingerprint}")));

    private static XElement Profiles(CheckReport report) => Section("By profile", Table(report.Profiles.Select(ProfileRow)));

    private static XElement ProfileRow(ProfileResult result)
    {
        TlsProfile profile = result.Profile;
        string title = profile.IsRetired ? $"{profile.Title} (retired)" : profile.Title;
        return Row(
            StateCell(Badge(result.VerdictName())),
            Cell(Class("what"), Strong(title), Quiet(Identifier(profile.Name), profile.Clause)),
            Cell(result.Failures.Select(FailureDetails)));
    }

    private static XElement FailureDetails(CheckResult check) =>
        Element("details", Element("summary", Identifier(check.Id)), Paragraph($"{check.Evidence} See {check.Clause}."));

    private static XElement Run(CheckReport report) =>
        Section("This run", Table(report.RunFacts().Select(fact => Fact(fact.Name, fact.Value))));

    private static XElement Connections(CheckReport report) =>
        Section("Connections", Table(Class("log"), report.ConnectionLog.Select(ConnectionRow)));

    private static XElement ConnectionRow(LoggedConnection connection) => Row(
        Id(ConnectionId(connection.Number)),
        StateCell($"{connection.Number}"),
        StateCell(connection.Clock()),
        Cell(Class("what"), connection.Purpose),
        Cell(connection.Result));

    private static string ConnectionId(int number) => $"connection-{number}";
}
