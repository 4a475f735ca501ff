using System.Text.Json.Serialization;
using MiniPacs.Client;

namespace MiniPacs.CommandLine;

/// <summary>What <c>dicomsend --json</c> prints. Scripts rely on the names and the order of the fields in this file.</summary>
internal sealed record SendJson(
    int Schema,
    int Stored,
    int Failed,
    int NotSent,
    int Skipped,
    double Seconds,
    string? Error,
    string? Cause,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] IReadOnlyList<WorkflowStageJson>? Workflow,
    IEnumerable<SentFileJson> Files)
{
    public const int CurrentSchema = 1;

    public static SendJson From(SendTotals totals, TimeSpan elapsed, string? error, IReadOnlyList<WorkflowStageJson>? workflow) => new(
        CurrentSchema,
        totals.Count(SendOutcome.Stored),
        totals.Count(SendOutcome.Failed),
        totals.Count(SendOutcome.NotSent),
        totals.Count(SendOutcome.Skipped),
        Math.Round(elapsed.TotalSeconds, digits: 4),
        error,
        ConnectionFailure.CauseOf(totals.Failure),
        workflow,
        totals.Results.Select(SentFileJson.From));
}

internal sealed record SentFileJson(
    string Path,
    string Outcome,
    string? Status,
    string? Message,
    string? SopClassUid,
    string? SopInstanceUid,
    string? TransferSyntaxUid,
    string? SentTransferSyntaxUid,
    long Bytes,
    double Seconds,
    int Attempts,
    IReadOnlyList<string> Warnings)
{
    public static SentFileJson From(SendResult result) => new(
        result.Name,
        NameOf(result.Outcome),
        result.Status?.ToString(),
        result.Message,
        result.Source?.SopClassUid,
        result.Source?.SopInstanceUid,
        result.Source?.Syntax.Uid,
        result.SentAs?.Uid,
        result.Bytes,
        Math.Round(result.Elapsed.TotalSeconds, digits: 4),
        result.Attempts,
        result.Source?.Warnings ?? []);

    private static string NameOf(SendOutcome outcome) => outcome switch
    {
        SendOutcome.Stored => "stored",
        SendOutcome.Failed => "failed",
        SendOutcome.Skipped => "skipped",
        _ => "not-sent",
    };
}

internal sealed record WorkflowStageJson(string Stage, bool Succeeded, string Message);

/// <summary>What <c>dicomsend --simulate --out DIR --json</c> prints.</summary>
internal sealed record WrittenFilesJson(int Schema, IReadOnlyList<string> Written);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(SendJson))]
[JsonSerializable(typeof(WrittenFilesJson))]
internal sealed partial class SendJsonContext : JsonSerializerContext;
