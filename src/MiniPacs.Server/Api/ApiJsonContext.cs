using System.Text.Json.Serialization;

namespace MiniPacs.Server;

/// <summary>The answer of <c>/api</c>. The two last numbers are what <c>after</c> takes to see only what comes next.</summary>
internal sealed record ApiSummary(int Schema, string AeTitle, int DicomPort, long LastInstance, long LastAssociation);

/// <summary>Instances and associations are not here: they have the records of the archive, which <c>list --json</c> prints too.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(ApiSummary))]
internal sealed partial class ApiJsonContext : JsonSerializerContext;
