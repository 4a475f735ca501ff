using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Reports;

namespace MiniPacs.Cli.Checks;

/// <summary>Where the reports go.</summary>
internal sealed class ReportFlags
{
    private readonly Option<string?> json = Flag.One(
        "--json", "FILE", "Write the report as JSON. With -, it goes to stdout in place of the table.");
    private readonly Option<string?> junit = Flag.One("--junit", "FILE", "Write the report as JUnit XML, for a CI server.");
    private readonly Option<string?> html = Flag.One("--html", "FILE", "Write the report as one self-contained web page.");

    public void AddTo(Command command) => command.AddAll(json, junit, html);

    /// <summary>The reports that were asked for. It fails before the run if one could not be written after it.</summary>
    public IReadOnlyList<ReportTarget> Read(ParseResult parsed)
    {
        var targets = new List<ReportTarget>();
        AddIfGiven(json, ReportFormat.Json);
        AddIfGiven(junit, ReportFormat.Junit);
        AddIfGiven(html, ReportFormat.Html);
        if (targets.Count(target => target.IsStdout) > 1)
        {
            throw new CommandException("Only one report can go to stdout. Name a file for the others.");
        }

        Flag.RefuseUnknown(targets.Select(target => target.Path));
        ReportFile.CheckTargets(targets.Where(target => !target.IsStdout).Select(target => target.Path));
        return targets;

        void AddIfGiven(Option<string?> flag, ReportFormat format)
        {
            if (parsed.GetValue(flag) is { } path)
            {
                targets.Add(new ReportTarget(path, format));
            }
        }
    }
}
