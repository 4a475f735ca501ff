using System.Globalization;
using System.IO.Hashing;
using System.Text;
using System.Text.Json.Serialization;

namespace MiniPacs.Archive;

/// <summary>A job as the index holds it, and as its file in <see cref="JobFiles"/> does. The first three values name its row.</summary>
/// <param name="Subject">The SOP Instance UID, or the Transaction UID of a commitment report.</param>
/// <param name="Destination">The peer's AE title.</param>
/// <param name="Version">
/// <see cref="CurrentVersion"/>, or the path of a file in <c>aside</c>. For a commitment report it is a hash of the request.
/// </param>
/// <param name="Key">Names the transfer that the job answers for. It changes whenever the row is queued again.</param>
internal sealed record JobRow(string Subject, string Destination, string Version, long Key)
{
    /// <summary>The job sends whichever version is current when its turn comes, so no version can overtake its correction.</summary>
    public const string CurrentVersion = "";

    public string Kind { get; init; } = JobKind.Instance;

    public string State { get; init; } = JobState.Waiting;

    public long QueuedAt { get; init; }

    /// <summary>The calling title from which the instance first came.</summary>
    public string? Origin { get; init; }

    /// <summary>How often the instance has lately come again after it was sent. See <see cref="LoopGuard"/>.</summary>
    public long Repeats { get; init; }

    public string? Cause { get; init; }

    public string? Message { get; init; }

    /// <summary>Names its file in <see cref="JobFiles"/>. Null if the header of the stored file is what records the job.</summary>
    public long? FileKey { get; init; }

    /// <summary>Set for a version in <c>aside</c>, whose study the index does not know.</summary>
    public string? StudyUid { get; init; }

    /// <summary>What a commitment report is to answer.</summary>
    public string? Request { get; init; }

    /// <summary>Whether a server was working on it when the row was read.</summary>
    [JsonIgnore]
    public bool IsClaimed { get; init; }

    [JsonIgnore]
    public long Id { get; init; }

    [JsonIgnore]
    public long Attempts { get; init; }

    [JsonIgnore]
    public long? AttemptedAt { get; init; }

    /// <summary>False for one that was read from a damaged file or index, in which any value can be missing or wrong.</summary>
    [JsonIgnore]
    public bool IsWhole => this is { Subject: not null, Destination: not null, Version: not null }
        and { Kind: JobKind.Instance or JobKind.Commitment, State: JobState.Waiting or JobState.Parked or JobState.Delivered };

    /// <summary>The job that a transfer gives rise to. Its key follows from the file's header, so a rebuild finds it again.</summary>
    public static JobRow For(StoredHeader header, string destination)
    {
        string transfer = string.Create(CultureInfo.InvariantCulture, $"{header.ChecksumText} {header.ReceivedAt} {destination}");
        return new JobRow(header.SopInstanceUid, destination, CurrentVersion, Hash(transfer))
        {
            QueuedAt = header.ReceivedAt,
            Origin = header.CallingAe,
        };
    }

    public static long Hash(string text) => (long)XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(text));

    public static string ToHex(long key) => key.ToString("x16", CultureInfo.InvariantCulture);

    /// <summary>The same job with a file of its own: that of the undelivered job whose row it takes, or else a new one.</summary>
    public JobRow WithFile(JobRow? earlier) => this with { FileKey = earlier?.PendingFileKey() ?? Key };

    public long? PendingFileKey() => State == JobState.Delivered ? null : FileKey;
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
[JsonSerializable(typeof(JobRow))]
internal sealed partial class JobRowJson : JsonSerializerContext;
