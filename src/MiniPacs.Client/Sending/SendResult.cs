using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

public enum SendOutcome
{
    /// <summary>The peer answered with success or a warning.</summary>
    Stored,

    /// <summary>It could not be sent, or the peer refused it or never confirmed it.</summary>
    Failed,

    /// <summary>It is not something to send, such as a DICOMDIR.</summary>
    Skipped,

    /// <summary>The sending stopped before its turn.</summary>
    NotSent,
}

/// <summary>What became of one file or object.</summary>
public sealed record SendResult(string Name, SendOutcome Outcome, string? Message = null)
{
    /// <summary>Null for a file that could not be read.</summary>
    public OutgoingObject? Source { get; init; }

    /// <summary>The peer's answer, if there was one.</summary>
    public DimseStatus? Status { get; init; }

    /// <summary>The loss of the association, or the failure to read or convert the object, if that is why it failed.</summary>
    public Exception? Error { get; init; }

    /// <summary>The transfer syntax in which it travelled.</summary>
    public TransferSyntax? SentAs { get; init; }

    public long Bytes { get; init; }

    /// <summary>From the start of the last attempt to its answer.</summary>
    public TimeSpan Elapsed { get; init; }

    public int Attempts { get; init; }
}

/// <summary>How a whole sending went.</summary>
/// <param name="Results">One for each object, in the order in which they were given.</param>
/// <param name="Associations">How many were opened.</param>
/// <param name="Failure">Why no association, or no further one, could be had; otherwise null.</param>
public sealed record SendReport(IReadOnlyList<SendResult> Results, int Associations, Exception? Failure);
