using System.Text.Json.Serialization;

namespace MiniPacs.Cli.Network;

/// <summary>What <c>echo --json</c> prints. Scripts rely on the names and the order of the fields in this file.</summary>
internal sealed record EchoJson(
    int Schema, string? Status, double Seconds, string? TlsVersion, string? CipherSuite, string? PeerSubject, string? Error, string? Cause);

/// <summary>What <c>move --json</c> and <c>get --json</c> print. Only <c>get</c> has files.</summary>
internal sealed record RetrieveJson(
    int Schema,
    string Status,
    int? Completed,
    int? Warned,
    int? Failed,
    IReadOnlyList<string> FailedSopInstanceUids,
    string? Error,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] IReadOnlyList<FetchedFileJson>? Files);

internal sealed record FetchedFileJson(string SopInstanceUid, string SopClassUid, string TransferSyntaxUid, string Path);

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(EchoJson))]
[JsonSerializable(typeof(RetrieveJson))]
internal sealed partial class NetworkJsonContext : JsonSerializerContext
{
    public const int Schema = 1;
}
