using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Network;

namespace MiniPacs.Pacs;

/// <summary>Why a peer takes nothing, whatever the job.</summary>
/// <param name="Failure">What its jobs show.</param>
/// <param name="IsLasting">The peer has called its rejection permanent.</param>
public sealed record Outage(JobFailure Failure, bool IsLasting = false)
{
    /// <summary>For an association that could not be opened, or that broke.</summary>
    public static Outage Of(Exception error)
    {
        string cause = ConnectionFailure.CauseOf(error) ?? error switch
        {
            DicomNetworkException { Reject: not null } => JobCause.Rejected,
            DicomNetworkException { Outcome: ConnectionOutcome.Unreachable } => JobCause.Unreachable,
            _ => JobCause.Aborted,
        };
        string message = error.Message.Replace($"[{cause}] ", "", StringComparison.Ordinal);
        return new Outage(new JobFailure(cause, message), IsLasting: error is DicomNetworkException { Reject.IsTransient: false });
    }
}
