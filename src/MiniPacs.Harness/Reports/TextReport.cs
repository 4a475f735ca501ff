using System.Text;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Reports;

/// <summary>The report for a terminal: the verdict, what to fix, each check, the peer's parameters, and each profile's verdict.</summary>
public sealed class TextReport
{
    private const int LeastWidth = 80;
    private const int Indent = 2;
    private const int ColumnGap = 2;

    // The parameters of the ANSI sequence that sets a colour.
    private const string Bold = "1";
    private const string Faint = "2";
    private const string Green = "32";
    private const string BoldRed = "1;31";
    private const string BoldGreen = "1;32";
    private const string BoldYellow = "1;33";

    private static readonly Cell Empty = new("");

    private readonly StringBuilder text = new();
    private readonly int width;
    private readonly bool colour;

    private TextReport(int width, bool colour)
    {
        this.width = Math.Max(width, LeastWidth);
        this.colour = colour;
    }

    /// <param name="report">The report.</param>
    /// <param name="width">Where lines are wrapped.</param>
    /// <param name="colour">Whether to use ANSI colours.</param>
    public static string Render(CheckReport report, int width = 120, bool colour = false) => new TextReport(width, colour).Write(report);

    private static Cell Label(CheckResult check) => check.Waiver is null ? Label(check.Verdict) : new Cell("waived", Faint);

    private static Cell Label(ProfileResult result) => result.IsPartialPass ? new Cell(result.VerdictName(), Faint) : Label(result.Verdict);

    // What needs action is in capitals, so that it stands out without colour too.
    private static Cell Label(Verdict verdict) => verdict switch
    {
        Verdict.Pass => new Cell(verdict.Name(), Green),
        Verdict.Skip => new Cell(verdict.Name(), Faint),
        Verdict.Fail => new Cell(verdict.Name().ToUpperInvariant(), BoldRed),
        _ => new Cell(verdict.Name().ToUpperInvariant(), BoldYellow),
    };

    private string Write(CheckReport report)
    {
        WriteVerdict(report);
        if (report.Survey.Problem is not null)
        {
            return text.ToString();
        }

        WriteFixes(report);
        if (report.Comparison is { } comparison)
        {
            WriteChanges(comparison);
        }

        WriteChecks(report);
        WriteParameters(report);
        WriteProfiles(report);
        WriteTable("This run", [.. report.RunFacts()]);
        return text.ToString();
    }

    private void WriteVerdict(CheckReport report)
    {
        Cell verdict = report.Verdict == Verdict.Pass ? new Cell("PASS", BoldGreen) : Label(report.Verdict);
        string scope = report.Coverage.IsPartial ? "in part, by the rules of " : "";
        WriteRow([verdict], $"{report.Subject()}, {scope}{report.Standard()}", indent: 0);

        List<string> lines = [report.Survey.Problem ?? $"{report.Summary}; {report.Effort()}"];
        if (report.Omissions() is { } omissions)
        {
            lines.Add(omissions);
        }

        if (report.Survey.Problem is not null)
        {
            // No list of fixes follows, which is where the notes usually stand.
            lines.AddRange(report.Notes);
        }

        foreach (string line in lines)
        {
            WriteRow([Empty.PadTo(verdict.Width)], line, indent: 0);
        }
    }

    private void WriteFixes(CheckReport report)
    {
        IReadOnlyList<RecommendedFix> fixes = report.ToFix();
        if (fixes.Count == 0 && report.Notes.Count == 0)
        {
            return;
        }

        WriteHeading("To fix");
        var noteLabel = new Cell("note");
        int labelWidth = fixes.Select(fix => Label(fix.Verdict)).Append(noteLabel).Max(label => label.Width);
        foreach (RecommendedFix fix in fixes)
        {
            string ids = string.Join(", ", fix.Checks.Select(check => check.Id));
            string clauses = fix.Clauses.Length > 0 ? $" ({fix.Clauses})" : "";
            WriteRow([Label(fix.Verdict).PadTo(labelWidth)], fix.Advice);
            WriteRow([Empty.PadTo(labelWidth)], ids + clauses);
        }

        foreach (string note in report.Notes)
        {
            WriteRow([noteLabel.PadTo(labelWidth)], note);
        }
    }

    private void WriteChanges(BaselineComparison comparison)
    {
        string title = $"{comparison.Heading()} ({comparison.File.Printable()})";
        if (comparison.Changes.Count == 0)
        {
            WriteTable(title, [("Nothing has changed.", "")]);
            return;
        }

        WriteTable(title, [.. comparison.Changes.Select(change => (change.What.Printable(), change.Description))]);
    }

    private void WriteChecks(CheckReport report)
    {
        WriteHeading("Checks");
        int labelWidth = report.Checks.Max(check => Label(check).Width);
        int idWidth = report.Checks.Max(check => check.Id.Length);
        foreach (CheckResult check in report.Checks)
        {
            string? more = check switch
            {
                { Waiver: { } reason } => $"Waived: {reason}",
                { Verdict: Verdict.Skip } => check.Remedy,
                _ => null,
            };
            WriteRow([Label(check).PadTo(labelWidth), new Cell(check.Id).PadTo(idWidth)], $"{check.Evidence} {more}");
        }
    }

    private void WriteParameters(CheckReport report)
    {
        Survey survey = report.Survey;
        WriteHeading(report.Role == CertificateRole.Server ? "The server accepts" : "The client offers");
        foreach (VersionFacts facts in survey.Versions.Where(facts => facts.Suites.Count > 0))
        {
            string order = facts.HasOwnOrder is null ? "" : $" ({facts.Order()})";
            WriteParameter(TlsVersions.Title(facts.Version), string.Join(", ", facts.Suites) + order);
        }

        WriteParameter("Groups", survey.Groups.Count == 0 ? "none" : string.Join(", ", survey.Groups.Select(group => group.Name)));
        foreach ((int index, Certificate certificate) in survey.Chains.SelectMany(chain => chain.Index()))
        {
            WriteParameter(index == 0 ? "Chain" : "", $"{certificate.Subject}: {certificate.Describe()}");
        }
    }

    private void WriteParameter(string name, string value)
    {
        int longestName = TlsVersions.Title(TlsVersions.Tls13).Length;
        WriteRow([new Cell(name).PadTo(longestName)], value);
    }

    private void WriteProfiles(CheckReport report)
    {
        WriteHeading("By profile");
        int labelWidth = report.Profiles.Max(result => Label(result).Width);
        int nameWidth = report.Profiles.Max(result => result.Profile.Name.Length);
        int clauseWidth = report.Profiles.Max(result => result.Profile.Clause.Length);
        foreach (ProfileResult result in report.Profiles)
        {
            Cell[] cells =
            [
                Label(result).PadTo(labelWidth),
                new Cell(result.Profile.Name).PadTo(nameWidth),
                new Cell(result.Profile.Clause).PadTo(clauseWidth),
            ];
            WriteRow(cells, string.Join(", ", result.Failures.Select(check => check.Id)));
        }
    }

    private void WriteTable(string title, (string Name, string Value)[] rows)
    {
        WriteHeading(title);
        int nameWidth = rows.Max(row => row.Name.Length);
        foreach ((string name, string value) in rows)
        {
            WriteRow([new Cell(name).PadTo(nameWidth)], value);
        }
    }

    private void WriteHeading(string title) => text.AppendLine().AppendLine(Painted(new Cell(title, Bold)));

    /// <summary>Fixed columns, then text that wraps under itself.</summary>
    private void WriteRow(Cell[] cells, string last, int indent = Indent)
    {
        int margin = indent + cells.Sum(cell => cell.Width + ColumnGap);
        var line = new StringBuilder().Append(' ', indent);
        foreach (Cell cell in cells)
        {
            line.Append(Painted(cell)).Append(' ', cell.Width - cell.Text.Length + ColumnGap);
        }

        int column = margin;
        foreach (string word in last.Printable().Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            if (column > margin && column + word.Length > width)
            {
                text.AppendLine(line.ToString().TrimEnd());
                line.Clear().Append(' ', margin);
                column = margin;
            }

            line.Append(word).Append(' ');
            column += word.Length + 1;
        }

        text.AppendLine(line.ToString().TrimEnd());
    }

    private string Painted(Cell cell) => colour && cell.Colour is not null ? $"\e[{cell.Colour}m{cell.Text}\e[0m" : cell.Text;

    private sealed record Cell(string Text, string? Colour = null)
    {
        public int Width { get; private init; } = Text.Length;

        public Cell PadTo(int width) => this with { Width = width };
    }
}
