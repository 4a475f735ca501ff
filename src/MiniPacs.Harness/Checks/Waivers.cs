using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// Known findings that are accepted for now. In text, each line has a check's id or pattern, then the reason. A line that could
/// waive more than its writer meant is refused.
/// </summary>
internal sealed class Waivers
{
    private readonly List<Entry> entries = [];

    private Waivers()
    {
    }

    public static Waivers None { get; } = new();

    /// <exception cref="TlsSettingsException">The file is no list of waivers.</exception>
    public static Waivers Load(string path) => Parse(CheckInputFile.Read(path, "waiver file", mostMegabytes: 1, WaiverLine.Form), path);

    /// <param name="text">The lines. One that starts with # is a comment.</param>
    /// <param name="source">What to call the text in a message.</param>
    /// <exception cref="TlsSettingsException">A line names no check, or may not mean what it says.</exception>
    public static Waivers Parse(string text, string source = "waivers")
    {
        var waivers = new Waivers();
        WaiverLine? above = null;
        foreach ((int index, string raw) in text.ReplaceLineEndings("\n").Split('\n').Index())
        {
            WaiverLine? line = WaiverLine.Split(raw);
            if (line is not null)
            {
                if (line.FindProblem(above) is { } problem)
                {
                    throw new TlsSettingsException($"{source}, line {index + 1}: {problem}");
                }

                string reason = line.Reason.Length > 0 ? line.Reason : "No reason is given.";
                waivers.entries.Add(new Entry(line.Pattern.ToLowerInvariant(), reason));
            }

            above = line;
        }

        return waivers;
    }

    /// <summary>A check that proved nothing cannot be waived: there is no finding to accept.</summary>
    internal CheckResult Apply(CheckResult result)
    {
        if (result.Verdict is not (Verdict.Fail or Verdict.Warn))
        {
            return result;
        }

        Entry? waiver = entries.Find(entry => CheckSelection.Matches(entry.Pattern, result.Id));
        return result with { Waiver = waiver?.Reason };
    }

    /// <summary>The patterns whose checks all ran and passed.</summary>
    internal IEnumerable<string> Needless(IReadOnlyList<CheckResult> results) =>
        entries.Select(entry => entry.Pattern).Distinct().Where(pattern => AllPassed(pattern, results));

    private static bool AllPassed(string pattern, IReadOnlyList<CheckResult> results)
    {
        CheckResult[] matching = [.. results.Where(result => CheckSelection.Matches(pattern, result.Id))];
        return matching.Length > 0 && matching.All(result => result.Verdict == Verdict.Pass);
    }

    private sealed record Entry(string Pattern, string Reason);
}
