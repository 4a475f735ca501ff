namespace MiniPacs.Archive;

/// <summary>A job of an <see cref="OutboxClaim"/>, with what is to be sent.</summary>
public sealed class ClaimedJob
{
    internal ClaimedJob(JobRow row, StoredInstance? instance)
    {
        Row = row;
        Instance = instance;
    }

    /// <summary>The SOP Instance UID, or the Transaction UID of a commitment report.</summary>
    public string Uid => Row.Subject;

    /// <summary>Null for a commitment report, and for a version whose file has gone from <c>aside</c>.</summary>
    public StoredInstance? Instance { get; }

    /// <summary>What a commitment report is to answer, as it was given to <see cref="ArchiveOutbox.AddCommitmentAsync"/>.</summary>
    public string? Request => Row.Request;

    /// <summary>Whether its last attempt ended in a failure of its own, and not just in an outage.</summary>
    public bool HasFailed => Row.Cause is not null;

    internal JobRow Row { get; }
}
