using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Counts the C-STOREs of one retrieve, and words its responses (PS3.4 C.4.2.3.1).</summary>
/// <param name="request">The C-MOVE or C-GET.</param>
/// <param name="total">How many objects it names.</param>
/// <param name="sharedKey">Its key, if more than one patient has that value. The final status is then a warning at best.</param>
internal sealed class SubOperations(DimseRequest request, int total, Tag? sharedKey)
{
    private int completed;
    private int warned;
    private int failed;

    private int Remaining => total - completed - warned - failed;

    /// <summary>Counts one object, and sends a pending response unless it was the last.</summary>
    public async ValueTask ReportAsync(SendResult result)
    {
        if (result.Outcome != SendOutcome.Stored)
        {
            failed++;
            request.Association.Warn($"An object of a {request.Command.Name} was not delivered: {result.Message}");
        }
        else if (result.Status is { IsWarning: true })
        {
            warned++;
        }
        else
        {
            completed++;
        }

        if (Remaining == 0)
        {
            return;
        }

        try
        {
            await request.SendPendingAsync(new DimseResponse(Counted(DimseStatus.Pending, comment: null)));
        }
        catch (DicomNetworkException)
        {
            // The requester has gone, which stops the sending too.
        }
    }

    /// <summary>The final response.</summary>
    public DimseResponse Conclude(SendReport report)
    {
        bool cancelled = request.IsCancelled && Remaining > 0;
        SendResult[] failures = [.. report.Results.Where(result => CountsAsFailed(result, cancelled))];
        failed = failures.Length;
        DimseStatus status = FinalStatus(cancelled);
        string? sharedComment = sharedKey is { } key ? $"More than one patient has this {key.Keyword}" : null;
        if (failed == 0)
        {
            return new DimseResponse(Counted(status, sharedComment));
        }

        // The counts tell of failures, but only the comment can tell that what has arrived is of several patients.
        bool deliveredShared = sharedComment is not null && failed < total;
        string? comment = deliveredShared ? sharedComment : DescribeFailure(report.Failure, failures[0]);
        DataSet list = new DataSet().Set(Tags.FailedSOPInstanceUIDList, failures.Select(failure => failure.Source!.SopInstanceUid));
        return request.ReplyWith(status, list) with { Command = Counted(status, comment) };
    }

    // What was never tried remains after a cancel, and has failed otherwise.
    private static bool CountsAsFailed(SendResult result, bool cancelled) =>
        result.Outcome == SendOutcome.Failed || (result.Outcome == SendOutcome.NotSent && !cancelled);

    // The standard gives the counts 16 bits.
    private static ushort Clamp(int count) => (ushort)Math.Min(count, ushort.MaxValue);

    private DimseStatus FinalStatus(bool cancelled)
    {
        if (cancelled)
        {
            return DimseStatus.Cancelled;
        }

        if (failed == 0 && warned == 0 && sharedKey is null)
        {
            return DimseStatus.Success;
        }

        return failed == total ? DimseStatus.SubOperationsFailed : DimseStatus.SubOperationsIncomplete;
    }

    /// <summary>A failure of the connection explains all others, so it comes before that of the first object.</summary>
    private string? DescribeFailure(Exception? connectionFailure, SendResult first)
    {
        string receiver = request.Command.MoveDestination ?? request.Association.Request.CallingAe;
        return connectionFailure switch
        {
            TlsFailureException tls => $"TLS with {receiver} failed: {tls.Cause}",
            DicomNetworkException { Reject: { } reject } => $"{receiver} rejected: {reject.ReasonText}",
            DicomNetworkException { Outcome: ConnectionOutcome.Unreachable } => $"Cannot connect to {receiver}",
            DicomNetworkException broken => $"No association with {receiver}: {broken.Cause ?? "it broke off"}",
            _ when first.Status is { } status => $"{receiver} answered {status} ({status.Describe()})",
            _ => first.Message,
        };
    }

    private DimseCommand Counted(DimseStatus status, string? comment) => request.Command.ToResponse(status, comment) with
    {
        Remaining = status.IsPending || status == DimseStatus.Cancelled ? Clamp(Remaining) : null,
        Completed = Clamp(completed),
        Failed = Clamp(failed),
        Warned = Clamp(warned),
    };
}
