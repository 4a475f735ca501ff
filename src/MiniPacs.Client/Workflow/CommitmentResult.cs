using MiniPacs.Network;

namespace MiniPacs.Client;

public enum CommitmentOutcome
{
    /// <summary>The peer sent its report, which may still name instances as failed.</summary>
    Reported,

    /// <summary>The peer answered the request with a failure.</summary>
    Refused,

    /// <summary>No report came in time.</summary>
    TimedOut,

    /// <summary>The association ended without a report, and there is no report port on which one could follow.</summary>
    AssociationEnded,
}

/// <summary>An instance that a report names as failed, or leaves out.</summary>
/// <param name="SopInstanceUid">The instance.</param>
/// <param name="Reason">Its Failure Reason (0008,1197), if the report gives one.</param>
public sealed record UncommittedInstance(string SopInstanceUid, DimseStatus? Reason);

/// <summary>What came of a request for storage commitment.</summary>
/// <param name="Outcome">Whether a report came.</param>
/// <param name="Response">The peer's response to the N-ACTION.</param>
/// <param name="Uncommitted">The instances to which the peer has not committed, in the order asked. Without a report, all.</param>
public sealed record CommitmentResult(CommitmentOutcome Outcome, DimseCommand Response, IReadOnlyList<UncommittedInstance> Uncommitted);
