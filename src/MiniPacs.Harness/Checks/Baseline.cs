using System.Text.Json;
using MiniPacs.Harness.Reports;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What an earlier JSON report says. It needs only fields that every report of schema 1 has.</summary>
internal sealed class Baseline
{
    private const string Advice = "Name a report that 'minipacs check' wrote with --json.";
    private const string NotRun = "not run";

    private const int MostMegabytes = 16;
    private const char ByteOrderMark = '\ufeff';
    private const char DosEndOfFile = '\u001a';

    private readonly string path;
    private readonly ReportJson earlier;

    public Baseline(string path, ReportJson earlier)
    {
        this.path = path;
        this.earlier = earlier;
    }

    /// <exception cref="TlsSettingsException">The file is no report, or one of the other role.</exception>
    public static Baseline Load(string path, CertificateRole peer)
    {
        using JsonDocument document = ReadJson(path, MostMegabytes, Advice);
        if (JsonReport.TryRead(document) is not { } earlier)
        {
            throw new TlsSettingsException($"'{path}' is JSON, but lacks the fields of a report. {Advice}");
        }

        if (earlier.Role != peer.Name())
        {
            throw new TlsSettingsException($"'{path}' is not a report on a {peer.Name()}. Name one of 'minipacs check {peer.Name()}'.");
        }

        return new Baseline(path, earlier);
    }

    public BaselineComparison CompareWith(CheckReport report)
    {
        List<BaselineChange> changes = [new("target", earlier.Target, report.Target), new("profile", earlier.Profile, report.Profile.Name)];
        foreach (CheckResult check in report.Checks)
        {
            CheckJson? before = earlier.Checks.LastOrDefault(one => one.Id == check.Id);
            string was = before is null ? NotRun : Label(before.Verdict, before.Waiver);
            changes.Add(new BaselineChange(check.Id, was, Label(check.Verdict.Name(), check.Waiver)));
        }

        // What a run did not get to see has neither gone nor come.
        bool bothSawEverything = earlier is { Problem: null, Gap: null } && report.Survey.Gap is null;
        if (bothSawEverything)
        {
            changes.AddRange(ChangesOfSurvey(report.Survey));
        }

        return new BaselineComparison(path, earlier.Started, [.. changes.Where(change => change.Before != change.After)]);
    }

    /// <exception cref="TlsSettingsException">The file is missing or is not JSON.</exception>
    public static JsonDocument ReadJson(string path, int mostMegabytes, string advice)
    {
        string text = CheckInputFile.Read(path, "report", mostMegabytes, advice).Trim(ByteOrderMark, DosEndOfFile);
        try
        {
            return JsonDocument.Parse(text, new JsonDocumentOptions { AllowTrailingCommas = true });
        }
        catch (JsonException e)
        {
            throw new TlsSettingsException($"'{path}' is not JSON, from line {e.LineNumber + 1} on. {advice}");
        }
    }

    private static string Label(string verdict, string? waiver) => waiver is null ? verdict : $"{verdict} (waived)";

    private static string Identify(string subject, string sha256) => $"{subject} (SHA-256 {sha256.ToUpperInvariant()})";

    private static IEnumerable<BaselineChange> Differences(string what, IReadOnlyList<string> before, IReadOnlyList<string> after)
    {
        string[] gone = [.. before.Except(after)];
        if (gone.Length > 0)
        {
            yield return new BaselineChange(what, gone.Listed(), After: null);
        }

        string[] added = [.. after.Except(before)];
        if (added.Length > 0)
        {
            yield return new BaselineChange(what, Before: null, added.Listed());
        }
    }

    /// <summary>The first release, whose reports name no tool, offered a server no hybrid group, and so could not see one.</summary>
    private string[] ComparableGroups(Survey survey)
    {
        bool hybridsWereNotOffered = earlier.Tool is null && earlier.Role == CertificateRole.Server.Name();
        string[] unseen = hybridsWereNotOffered ? KeyGroups.Hybrids : [];
        return [.. survey.Groups.Select(group => group.Name).Except(unseen)];
    }

    private List<BaselineChange> ChangesOfSurvey(Survey survey)
    {
        var changes = new List<BaselineChange>();
        foreach (string version in TlsVersions.All)
        {
            IReadOnlyList<string> suitesBefore = earlier.Suites.GetValueOrDefault(version, []);
            changes.AddRange(Differences($"suites of {TlsVersions.Title(version)}", suitesBefore, survey[version].Suites));
        }

        changes.AddRange(Differences("groups", earlier.Groups, ComparableGroups(survey)));

        string[] sentBefore = [.. earlier.Chains.SelectMany(chain => chain).Select(one => Identify(one.Subject, one.Sha256))];
        string[] sent = [.. survey.Chains.SelectMany(chain => chain).Select(one => Identify(one.Subject, one.Fingerprint))];
        changes.AddRange(Differences("certificates", sentBefore, sent));
        return changes;
    }
}
