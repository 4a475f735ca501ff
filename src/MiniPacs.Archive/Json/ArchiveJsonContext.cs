using System.Text.Json.Serialization;

namespace MiniPacs.Archive;

/// <summary>The serializers that <c>list --json</c> and the HTTP API share.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(InstanceJson))]
[JsonSerializable(typeof(AsideVersionJson))]
[JsonSerializable(typeof(AssociationRecord))]
[JsonSerializable(typeof(OutboxJob))]
public sealed partial class ArchiveJsonContext : JsonSerializerContext;
