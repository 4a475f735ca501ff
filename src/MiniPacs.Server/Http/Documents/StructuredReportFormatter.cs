using System.Net;
using System.Text;
using MiniPacs.Dicom;

namespace MiniPacs.Server;

/// <summary>Writes a structured report as a document of its own, under its patient's name: one indented line for each item.</summary>
internal sealed class StructuredReportFormatter
{
    private readonly StringBuilder output = new();
    private readonly string indent;
    private readonly string lineEnd;
    private readonly Func<string, string> escape;

    private StructuredReportFormatter(string indent, string lineEnd, Func<string, string> escape)
    {
        this.indent = indent;
        this.lineEnd = lineEnd;
        this.escape = escape;
    }

    public static string ToPlainText(DataSet dataSet)
    {
        var formatter = new StructuredReportFormatter(indent: "  ", lineEnd: "\n", escape: text => text);
        return formatter.Format(dataSet);
    }

    public static string ToHtml(DataSet dataSet)
    {
        var formatter = new StructuredReportFormatter(indent: "&emsp;", lineEnd: "<br>\n", escape: IsolateInHtml);
        return $"<!doctype html>\n<meta charset=\"utf-8\">\n<title>Report</title>\n<div>{formatter.Format(dataSet)}</div>\n";
    }

    /// <summary>The bdi element keeps right-to-left text from reordering what stands beside it.</summary>
    private static string IsolateInHtml(string text) => $"<bdi>{WebUtility.HtmlEncode(text)}</bdi>";

    private string Format(DataSet dataSet)
    {
        var report = new StructuredReport(dataSet);
        AddLine(report.Title);
        AddLine("Patient", dataSet.GetString(Tags.PatientName)?.Replace('^', ' ').Trim());
        AddLine("Patient ID", dataSet.GetString(Tags.PatientID));
        AddLine("Status", string.Join(", ", report.Flags));
        output.Append(lineEnd);
        AddItems(report.Items, margin: "");
        if (report.IsCut)
        {
            AddLine("Further items are left out. Ask with contentType=application/dicom to get them all.");
        }

        return output.ToString();
    }

    private void AddItems(StructuredReport.Item[] items, string margin)
    {
        foreach (StructuredReport.Item item in items)
        {
            AddLine(item.Name, item.Value, margin);
            AddItems(item.Items, margin + indent);
        }
    }

    private void AddLine(string? name, string? value = null, string margin = "")
    {
        string?[] nameAndValue = [name, value];
        IEnumerable<string> present = nameAndValue.Where(text => !string.IsNullOrEmpty(text)).Select(text => FormatLines(text!, margin));
        output.Append(margin).AppendJoin(": ", present).Append(lineEnd);
    }

    /// <summary>The further lines of a text are indented twice, so that they cannot pass for items.</summary>
    private string FormatLines(string text, string margin)
    {
        string[] lines = text.ReplaceLineEndings("\n").Replace('\t', ' ').Split('\n');
        return string.Join(lineEnd + margin + indent + indent, lines.Select(line => escape(Sanitizer.WithoutControls(line))));
    }
}
