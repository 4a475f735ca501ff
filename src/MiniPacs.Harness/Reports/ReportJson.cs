using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;
using MiniPacs.Harness.Checks;

namespace MiniPacs.Harness.Reports;

/// <summary>
/// The JSON report, field for field and in order. Fields may be added under the same schema number, but none is removed or changed.
/// A required field is one that a baseline needs. The others may be missing from a report that is read, so a new field is never required.
/// </summary>
public sealed record ReportJson
{
    public int Schema { get; init; }

    public string? Verdict { get; init; }

    public bool Partial { get; init; }

    public CoverageJson? Coverage { get; init; }

    public ToolJson? Tool { get; init; }

    public IReadOnlyList<RunSetting>? Options { get; init; }

    public required string Role { get; init; }

    public required string Target { get; init; }

    public string? CallingAe { get; init; }

    public string? CalledAe { get; init; }

    public string? ImplementationClassUid { get; init; }

    public string? ImplementationVersion { get; init; }

    public required string Profile { get; init; }

    public required DateTimeOffset Started { get; init; }

    public double Seconds { get; init; }

    public int Connections { get; init; }

    public required string? Problem { get; init; }

    public string? Gap { get; init; }

    public IReadOnlyList<string>? Notes { get; init; }

    public IReadOnlyList<string>? Versions { get; init; }

    public required IReadOnlyDictionary<string, IReadOnlyList<string>> Suites { get; init; }

    public IReadOnlyDictionary<string, bool?>? OwnOrder { get; init; }

    public required IReadOnlyList<string> Groups { get; init; }

    public required IReadOnlyList<IReadOnlyList<PeerCertificateJson>> Chains { get; init; }

    public required IReadOnlyList<CheckJson> Checks { get; init; }

    public IReadOnlyList<ProfileResultJson>? Profiles { get; init; }

    public BaselineJson? Baseline { get; init; }

    public IReadOnlyList<LoggedConnectionJson>? ConnectionLog { get; init; }
}

public sealed record CoverageJson(
    int Total,
    IReadOnlyList<string> NotSelected,
    IReadOnlyList<string> WithoutCa,
    IReadOnlyList<string> VersionsLeftOut,
    bool EndedEarly,
    int SkippedCases);

public sealed record ToolJson(string Name, string Version);

public sealed record PeerCertificateJson(
    [property: JsonRequired] string Subject,
    string Issuer,
    string SerialNumber,
    DateTimeOffset NotBefore,
    DateTimeOffset NotAfter,
    string Key,
    string SignatureHash,
    IReadOnlyList<string> Names,
    [property: JsonRequired] string Sha256,
    string Pem);

public sealed record CheckJson(
    [property: JsonRequired] string Id,
    [property: JsonRequired] string Verdict,
    string Evidence,
    string Title,
    string Clause,
    string? Remedy,
    [property: JsonRequired] string? Waiver,
    IReadOnlyList<int> Connections);

public sealed record ProfileResultJson(string Profile, string Clause, string Verdict, bool Partial, IReadOnlyList<CheckJson> Failures);

public sealed record BaselineJson(string File, DateTimeOffset Started, IReadOnlyList<BaselineChangeJson> Changes);

public sealed record BaselineChangeJson(string What, string? Before, string? After);

public sealed record LoggedConnectionJson(
    int Number,
    DateTimeOffset Started,
    string? Peer,
    string Purpose,
    string Result,
    string? Version,
    string? Suite,
    string? Group,
    string? PresentedSha256,
    string? AlertSent,
    string? AlertReceived);

[JsonSerializable(typeof(ReportJson))]
[JsonSerializable(typeof(SiteJson))]
internal sealed partial class ReportJsonContext : JsonSerializerContext;

/// <summary>
/// Writes a time in ISO 8601, and also reads other spellings, since a tool that saved the report again may have changed them. A time
/// without a zone is taken for UTC.
/// </summary>
internal sealed class LenientTimeConverter : JsonConverter<DateTimeOffset>
{
    public override DateTimeOffset Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
    {
        if (!DateTimeOffset.TryParse(reader.GetString(), CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time))
        {
            throw new JsonException("The value is no date and time.");
        }

        return time;
    }

    public override void Write(Utf8JsonWriter writer, DateTimeOffset value, JsonSerializerOptions options) =>
        writer.WriteStringValue(value);
}
