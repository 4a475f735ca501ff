using System.Text.Json.Serialization;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Tls;

/// <summary>An item of <c>minipacs profiles --json</c>.</summary>
internal sealed record ProfileJson(
    string Name,
    string Title,
    string Clause,
    bool Retired,
    IReadOnlyList<string> Versions,
    IReadOnlyList<string> Suites,
    IReadOnlyList<string> Groups,
    IReadOnlyList<string> SignatureSchemes,
    int MinRsaBits,
    int MinEcBits,
    int MinHashBits)
{
    public static ProfileJson From(TlsProfile profile) => new(
        profile.Name,
        profile.Title,
        profile.Clause,
        profile.IsRetired,
        profile.Offer.Versions,
        profile.Offer.CipherSuites,
        profile.Offer.Groups,
        profile.Offer.SignatureSchemes,
        profile.MinRsaBits,
        profile.MinEcBits,
        profile.MinHashBits);
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(ProfileJson[]))]
internal sealed partial class ProfileJsonContext : JsonSerializerContext;
