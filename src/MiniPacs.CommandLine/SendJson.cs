using System.Text.Json;
using MiniPacs.Client;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.CommandLine;

/// <summary>What <c>dicomsend --json</c> prints. Scripts rely on these names.</summary>
internal static class SendJson
{
    public static Task WriteAsync(
        List<SendResult> results, TimeSpan elapsed, string? error, Exception? failure, Action<Utf8JsonWriter>? more) =>
        JsonOutput.WriteAsync(json => WriteAll(json, results, elapsed, error, failure, more));

    public static Task WriteFilesAsync(IReadOnlyList<string> paths) => JsonOutput.WriteAsync(json =>
    {
        json.WriteStartObject();
        json.WriteNumber("schema", 1);
        WriteStrings(json, "written", paths);
        json.WriteEndObject();
    });

    private static void WriteAll(
        Utf8JsonWriter json, List<SendResult> results, TimeSpan elapsed, string? error, Exception? failure, Action<Utf8JsonWriter>? more)
    {
        json.WriteStartObject();
        json.WriteNumber("schema", 1);
        json.WriteNumber("stored", results.Count(result => result.Outcome == SendOutcome.Stored));
        json.WriteNumber("failed", results.Count(result => result.Outcome == SendOutcome.Failed));
        json.WriteNumber("notSent", results.Count(result => result.Outcome == SendOutcome.NotSent));
        json.WriteNumber("skipped", results.Count(result => result.Outcome == SendOutcome.Skipped));
        json.WriteNumber("seconds", Math.Round(elapsed.TotalSeconds, 4));
        json.WriteString("error", error);
        json.WriteString("cause", (failure as TlsFailureException)?.Cause ?? (failure as DicomNetworkException)?.Cause);
        more?.Invoke(json);
        json.WriteStartArray("files");
        results.ForEach(result => Write(json, result));
        json.WriteEndArray();
        json.WriteEndObject();
    }

    private static void Write(Utf8JsonWriter json, SendResult result)
    {
        json.WriteStartObject();
        json.WriteString("path", result.Name);
        json.WriteString("outcome", result.Outcome switch
        {
            SendOutcome.Stored => "stored",
            SendOutcome.Failed => "failed",
            SendOutcome.Skipped => "skipped",
            _ => "not-sent",
        });
        json.WriteString("status", result.Status?.ToString());
        json.WriteString("message", result.Message);
        json.WriteString("sopClassUid", result.Source?.SopClassUid);
        json.WriteString("sopInstanceUid", result.Source?.SopInstanceUid);
        json.WriteString("transferSyntaxUid", result.Source?.Syntax.Uid);
        json.WriteString("sentTransferSyntaxUid", result.SentAs?.Uid);
        json.WriteNumber("bytes", result.Bytes);
        json.WriteNumber("seconds", Math.Round(result.Elapsed.TotalSeconds, 4));
        json.WriteNumber("attempts", result.Attempts);
        WriteStrings(json, "warnings", result.Source?.Warnings ?? []);
        json.WriteEndObject();
        if (json.BytesPending > 64 * 1024)
        {
            json.Flush();
        }
    }

    private static void WriteStrings(Utf8JsonWriter json, string name, IReadOnlyList<string> values)
    {
        json.WriteStartArray(name);
        foreach (string value in values)
        {
            json.WriteStringValue(value);
        }

        json.WriteEndArray();
    }
}
