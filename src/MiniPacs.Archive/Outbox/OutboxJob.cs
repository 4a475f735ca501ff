namespace MiniPacs.Archive;

/// <summary>Something that a peer has yet to get. It is also the JSON of <c>list outbox</c>, whose names scripts rely on.</summary>
/// <param name="Id">Grows in the order in which jobs are first made. A rebuilt index gives other ids.</param>
/// <param name="Kind">One of <see cref="JobKind"/>.</param>
/// <param name="Destination">The peer's AE title.</param>
/// <param name="State">One of <see cref="JobState"/>.</param>
public sealed record OutboxJob(long Id, string Kind, string Destination, string State)
{
    /// <summary>Null for a commitment report, as is <see cref="StudyInstanceUid"/>.</summary>
    public string? SopInstanceUid { get; init; }

    public string? StudyInstanceUid { get; init; }

    /// <summary>Null for an object.</summary>
    public string? TransactionUid { get; init; }

    public DateTimeOffset QueuedAt { get; init; }

    public long Attempts { get; init; }

    public DateTimeOffset? LastAttemptAt { get; init; }

    /// <summary>A stable code for why it is not delivered: one of <see cref="JobCause"/>, or a cause of a TLS failure.</summary>
    public string? Cause { get; init; }

    public string? Message { get; init; }
}

/// <summary>The undelivered jobs of one destination.</summary>
/// <param name="Destination">The peer's AE title.</param>
/// <param name="Waiting">Jobs that will be tried by themselves.</param>
/// <param name="Parked">Jobs that wait for <c>retry</c>.</param>
/// <param name="OldestQueuedAt">When the oldest of all these was queued.</param>
/// <param name="Cause">Why the destination takes nothing at present, or else why one of its jobs has failed.</param>
/// <param name="Message">The same in words.</param>
public sealed record OutboxSummary(
    string Destination, long Waiting, long Parked, DateTimeOffset OldestQueuedAt, string? Cause, string? Message);

/// <summary>Which undelivered jobs to read.</summary>
public sealed record OutboxFilter
{
    /// <summary>Letter case does not count.</summary>
    public string? Destination { get; init; }

    /// <summary>One of <see cref="JobState"/>.</summary>
    public string? State { get; init; }

    public int? Limit { get; init; }
}

/// <summary>Names a queue: the jobs of one kind for one destination. Each is worked by itself, so none holds up another.</summary>
public sealed record QueueKey(string Kind, string Destination);

/// <summary>Why a job was not delivered.</summary>
public sealed record JobFailure(string Cause, string Message);

/// <summary>The values of <see cref="OutboxJob.Kind"/>.</summary>
public static class JobKind
{
    public const string Instance = "object";
    public const string Commitment = "commitment";
}

/// <summary>The values of <see cref="OutboxJob.State"/>.</summary>
public static class JobState
{
    public const string Waiting = "waiting";
    public const string Parked = "parked";

    /// <summary>The row of a delivered object stays for as long as the object does, so that it is recognized if it comes back.</summary>
    internal const string Delivered = "delivered";
}

/// <summary>The values of <see cref="OutboxJob.Cause"/> besides those of TLS failures and <c>timeout</c>.</summary>
public static class JobCause
{
    public const string UnknownPeer = "unknown-peer";
    public const string Unreachable = "unreachable";
    public const string Rejected = "rejected";
    public const string Aborted = "aborted";
    public const string OutOfResources = "out-of-resources";
    public const string Refused = "refused";
    public const string NotAccepted = "not-accepted";
    public const string UnreadableFile = "unreadable-file";
    public const string DamagedFile = "damaged-file";
    public const string NotRecovered = "not-recovered";
    public const string Loop = "forwarding-loop";
}
