using System.Text.Json.Serialization;

namespace MiniPacs.Cli.Archive;

/// <summary>What the archive's commands print with <c>--json</c>. Scripts rely on the names, and on every field being present.</summary>
[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(ListedStudyJson))]
[JsonSerializable(typeof(ListedSeriesJson))]
[JsonSerializable(typeof(ListedStepJson))]
[JsonSerializable(typeof(DeletionJson))]
[JsonSerializable(typeof(VerifyJson))]
[JsonSerializable(typeof(ReindexJson))]
[JsonSerializable(typeof(JobCountJson))]
internal sealed partial class ArchiveCommandJsonContext : JsonSerializerContext;
