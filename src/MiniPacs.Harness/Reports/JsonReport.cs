using System.Text.Encodings.Web;
using System.Text.Json;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;

namespace MiniPacs.Harness.Reports;

/// <summary>The report for programs. <see cref="ReportJson"/> has its fields.</summary>
public static class JsonReport
{
    internal const int Schema = 1;

    internal static readonly ReportJsonContext Context = new(new JsonSerializerOptions
    {
        PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
        WriteIndented = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        AllowTrailingCommas = true,
        RespectNullableAnnotations = true,
        Converters = { new LenientTimeConverter() },
    });

    public static string Render(CheckReport report) => JsonSerializer.Serialize(Create(report), Context.ReportJson) + "\n";

    /// <summary>The report as a record, which a larger JSON document can hold.</summary>
    public static ReportJson Create(CheckReport report) => new()
    {
        Schema = Schema,
        Verdict = report.Verdict.Name(),
        Partial = report.Coverage.IsPartial,
        Coverage = ToJson(report.Coverage),
        Tool = new ToolJson("MiniPacs", report.ToolVersion),
        Options = report.Settings,
        Role = report.Role.Name(),
        Target = report.Target,
        CallingAe = report.Identification?.CallingAe,
        CalledAe = report.Identification?.CalledAe,
        ImplementationClassUid = report.Identification?.ImplementationClassUid,
        ImplementationVersion = report.Identification?.ImplementationVersion,
        Profile = report.Profile.Name,
        Started = report.Started,
        Seconds = report.RoundedSeconds(),
        Connections = report.Connections,
        Problem = report.Survey.Problem,
        Gap = report.Survey.Gap,
        Notes = report.Notes,
        Versions = [.. report.Survey.Versions.Where(facts => facts.IsSupported == true).Select(facts => facts.Version)],
        Suites = report.Suites,
        OwnOrder = report.Suites.Keys.ToDictionary(version => version, version => report.Survey[version].HasOwnOrder),
        Groups = [.. report.Survey.Groups.Select(group => group.Name)],
        Chains = [.. report.Survey.Chains.Select(chain => chain.Select(ToJson).ToArray())],
        Checks = [.. report.Checks.Select(ToJson)],
        Profiles = [.. report.Profiles.Select(result => ToJson(result, report.Coverage))],
        Baseline = report.Comparison is { } comparison ? ToJson(comparison) : null,
        ConnectionLog = [.. report.ConnectionLog.Select(ToJson)],
    };

    /// <summary>Reads an earlier report; null if the document lacks a required field, or has a value of the wrong type.</summary>
    internal static ReportJson? TryRead(JsonDocument document)
    {
        try
        {
            ReportJson? report = document.Deserialize(Context.ReportJson);
            return report is not null && HasWholeLists(report) ? report : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    /// <summary>The serializer refuses null for a required field, but not for an item of a list.</summary>
    internal static bool HasWholeLists(ReportJson report)
    {
        static bool IsWhole(IEnumerable<object?>? list) => list is not null && list.All(item => item is not null);

        return IsWhole(report.Groups) && IsWhole(report.Checks) && report.Chains.All(IsWhole) && report.Suites.Values.All(IsWhole);
    }

    private static CoverageJson ToJson(Coverage coverage) => new(
        coverage.Total, coverage.NotSelected, coverage.WithoutCa, coverage.VersionsLeftOut, coverage.EndedEarly, coverage.SkippedCases);

    private static CheckJson ToJson(CheckResult check) =>
        new(check.Id, check.Verdict.Name(), check.Evidence, check.Title, check.Clause, check.Remedy, check.Waiver, check.Connections);

    private static ProfileResultJson ToJson(ProfileResult result, Coverage coverage) =>
        new(result.Profile.Name, result.Profile.Clause, result.Verdict.Name(), coverage.IsPartial, [.. result.Failures.Select(ToJson)]);

    internal static BaselineJson ToJson(BaselineComparison comparison) =>
        new(comparison.File, comparison.Started, [.. comparison.Changes.Select(ToJson)]);

    private static BaselineChangeJson ToJson(BaselineChange change) => new(change.What, change.Before, change.After);

    private static LoggedConnectionJson ToJson(LoggedConnection connection) => new(
        connection.Number,
        connection.Started,
        connection.Peer?.ToString(),
        connection.Purpose,
        connection.Result,
        connection.Tls?.Version,
        connection.Tls?.CipherSuite,
        connection.Tls?.Group,
        connection.Tls?.LocalCertificate?.Fingerprint,
        connection.Tls?.AlertSent,
        connection.Tls?.AlertReceived);

    private static PeerCertificateJson ToJson(Certificate certificate) => new(
        certificate.Subject,
        certificate.Issuer,
        certificate.SerialNumber,
        certificate.NotBefore,
        certificate.NotAfter,
        certificate.Key(),
        certificate.SignatureHash,
        certificate.Names,
        certificate.Fingerprint,
        certificate.ToPem());
}
