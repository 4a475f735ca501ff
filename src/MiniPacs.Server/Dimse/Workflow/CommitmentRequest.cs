using System.Text.Json;
using System.Text.Json.Serialization;
using MiniPacs.Client;

namespace MiniPacs.Server;

/// <summary>
/// A request for storage commitment that has been accepted, with all that its report needs. Jobs hold it as JSON, so its names never
/// change. It holds no verdicts, because an instance may be deleted or damaged while the report waits.
/// </summary>
/// <param name="Uid">The Transaction UID, which the modality chose.</param>
/// <param name="CallingAe">The modality.</param>
/// <param name="OwnTitle">The title by which the modality knows this server.</param>
/// <param name="RetrieveTitle">The Retrieve AE Title of the report.</param>
/// <param name="Instances">What it asks about, each once.</param>
internal sealed record CommitmentRequest(string Uid, string CallingAe, string OwnTitle, string RetrieveTitle, SopReference[] Instances)
{
    /// <summary>Another request was under way with the same Transaction UID.</summary>
    public bool UidIsInUse { get; init; }

    public static CommitmentRequest FromJson(string json) => JsonSerializer.Deserialize(json, CommitmentJson.Default.CommitmentRequest)!;

    public string ToJson() => JsonSerializer.Serialize(this, CommitmentJson.Default.CommitmentRequest);

    /// <summary>A modality that is still waiting for its report may repeat the very same request, which is no conflict.</summary>
    public bool ConflictsWith(CommitmentRequest other)
    {
        if (other.Uid != Uid)
        {
            return false;
        }

        bool isRepeat = other.CallingAe == CallingAe && other.Instances.SequenceEqual(Instances);
        return !isRepeat;
    }
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(CommitmentRequest))]
internal sealed partial class CommitmentJson : JsonSerializerContext;
