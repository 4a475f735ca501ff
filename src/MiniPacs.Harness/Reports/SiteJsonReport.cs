using System.Text.Json;
using System.Text.Json.Serialization;
using MiniPacs.Harness.Checks;

namespace MiniPacs.Harness.Reports;

/// <summary>The report on a site for programs. As in <see cref="ReportJson"/>, only what a baseline needs is required.</summary>
internal sealed record SiteJson(
    int Schema,
    string? Verdict,
    bool Partial,
    [property: JsonRequired] DateTimeOffset Started,
    double Seconds,
    BaselineJson? Baseline,
    [property: JsonRequired] IReadOnlyList<SiteDeviceJson> Devices);

internal sealed record SiteDeviceJson(
    [property: JsonRequired] string Name, string? Aet, [property: JsonRequired] string Verdict, string? Summary, ReportJson? Report);

public static class SiteJsonReport
{
    public static string Render(SiteReport report)
    {
        var json = new SiteJson(
            JsonReport.Schema,
            report.Verdict.Name(),
            report.IsPartial,
            report.Started,
            report.RoundedSeconds,
            report.Comparison is { } comparison ? JsonReport.ToJson(comparison) : null,
            [.. report.Devices.Select(ToJson)]);
        return JsonSerializer.Serialize(json, JsonReport.Context.SiteJson) + "\n";
    }

    /// <summary>Reads an earlier report; null if the document lacks a required field, or has a value of the wrong type.</summary>
    internal static SiteJson? TryRead(JsonDocument document)
    {
        try
        {
            SiteJson? site = document.Deserialize(JsonReport.Context.SiteJson);
            return site is not null && site.Devices.All(IsWhole) ? site : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static bool IsWhole(SiteDeviceJson? device) =>
        device is not null && (device.Report is null || JsonReport.HasWholeLists(device.Report));

    private static SiteDeviceJson ToJson(DeviceResult result) => new(
        result.Device.Name,
        result.Device.AeTitle,
        result.Verdict.Name(),
        result.Summary,
        result.Report is { } report ? JsonReport.Create(report) : null);
}
