using MiniPacs.CommandLine;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;

namespace MiniPacs.Cli.Checks;

internal enum ReportFormat
{
    Json,
    Junit,
    Html,
}

/// <summary>One report that the user asked for.</summary>
/// <param name="Path">A file, or "-" for stdout.</param>
/// <param name="Format">What to write there.</param>
internal sealed record ReportTarget(string Path, ReportFormat Format)
{
    public bool IsStdout => Path == "-";

    /// <summary>Whether it goes to stdout under either name, so that the table must not.</summary>
    public bool ReplacesTable => IsStdout || Path == "/dev/stdout";
}

/// <summary>Prints the outcome of a run, and writes its reports.</summary>
internal static class ReportOutput
{
    private const int WidestLine = 140;

    /// <returns>The exit code.</returns>
    public static async Task<int> PublishAsync(CheckReport report, IReadOnlyList<ReportTarget> targets)
    {
        if (targets.Any(target => target.ReplacesTable))
        {
            string scope = report.Coverage.IsPartial ? " (partial run)" : "";
            await Console.Error.WriteLineAsync($"{report.Verdict}{scope}: {Terminal.Clean(report.Survey.Problem ?? report.Summary)}");
        }
        else
        {
            Console.Write(RenderTable(report));
        }

        foreach (ReportTarget target in targets)
        {
            await WriteAsync(target, Render(report, target.Format));
        }

        return ExitCodeOf(report.Verdict);
    }

    public static int ExitCodeOf(Verdict verdict) => verdict switch
    {
        Verdict.Pass => ExitCode.Success,
        Verdict.Fail => ExitCode.Failed,
        _ => ExitCode.NoConnection,
    };

    public static async Task WriteAsync(ReportTarget target, string text)
    {
        if (!target.IsStdout)
        {
            ReportFile.Write(target.Path, text);
            return;
        }

        // A report is UTF-8, whatever the console's encoding is.
        await using var writer = new StreamWriter(Console.OpenStandardOutput());
        await writer.WriteAsync(text);
    }

    private static string Render(CheckReport report, ReportFormat format) => format switch
    {
        ReportFormat.Json => JsonReport.Render(report),
        ReportFormat.Junit => JunitReport.Render(report),
        _ => HtmlReport.Render(report),
    };

    private static string RenderTable(CheckReport report)
    {
        bool isTerminal = !Console.IsOutputRedirected && Console.WindowWidth > 0;
        if (!isTerminal)
        {
            return TextReport.Render(report);
        }

        bool isColourUnwanted = !string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"));
        bool colour = !isColourUnwanted && !RunConsole.IsDumbTerminal;
        return TextReport.Render(report, Math.Min(Console.WindowWidth - 1, WidestLine), colour);
    }
}
