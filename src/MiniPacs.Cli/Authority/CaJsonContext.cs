using System.Text.Json.Serialization;

namespace MiniPacs.Cli.Authority;

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(ListedCertificate[]))]
[JsonSerializable(typeof(List<ShownItem>))]
internal sealed partial class CaJsonContext : JsonSerializerContext;
