using MiniPacs.Network;

namespace MiniPacs.Client;

public enum RetrieveOutcome
{
    /// <summary>Every object was delivered, perhaps with a warning.</summary>
    Delivered,

    /// <summary>The peer reported success, and that it had nothing to send.</summary>
    NoMatch,

    /// <summary>Some or all of the objects could not be delivered.</summary>
    ObjectsFailed,

    /// <summary>The peer has no address for the destination of a C-MOVE.</summary>
    UnknownDestination,

    /// <summary>The request itself failed or was cancelled.</summary>
    RequestFailed,
}

/// <summary>How far a C-MOVE or C-GET has come, in objects, by the peer's latest pending response.</summary>
public readonly record struct RetrieveProgress(int Done, int Total);

/// <summary>How a C-MOVE or C-GET ended.</summary>
/// <param name="Final">The final response, with the best counts that are known. A count that is not known is null.</param>
/// <param name="FailedUids">The SOP instances that were not delivered, as far as they are known.</param>
public sealed record RetrieveResult(DimseCommand Final, IReadOnlyList<string> FailedUids)
{
    public RetrieveOutcome Outcome
    {
        get
        {
            DimseStatus status = Final.Status;
            if (status == DimseStatus.UnknownMoveDestination)
            {
                return RetrieveOutcome.UnknownDestination;
            }

            if (Final.Failed > 0 || FailedUids.Count > 0 || status == DimseStatus.SubOperationsFailed)
            {
                return RetrieveOutcome.ObjectsFailed;
            }

            bool hasWarnedObjects = Final.Warned > 0;
            bool succeeded = status.IsSuccess || (status.IsWarning && hasWarnedObjects);
            if (!succeeded)
            {
                return RetrieveOutcome.RequestFailed;
            }

            return Final.Completed == 0 && !hasWarnedObjects ? RetrieveOutcome.NoMatch : RetrieveOutcome.Delivered;
        }
    }
}
