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
            await request.SendPendingAsync(new(Counted(DimseStatus.Pending, null)));
        }
        catch (DicomNetworkException)
        {
            // The requester has gone, which stops the sending too.
        }
    }

    public DimseResponse Conclude(SendReport report)
    {
        // What was never tried remains after a cancel, and has failed otherwise.
        bool cancelled = request.IsCancelled && Remaining > 0;
        SendResult[] failures = [.. report.Results.Where(
            result => result.Outcome == SendOutcome.Failed || (result.Outcome == SendOutcome.NotSent && !cancelled))];
        failed = failures.Length;
        DimseStatus status = cancelled ? DimseStatus.Cancelled
            : failed + warned == 0 && sharedKey is null ? DimseStatus.Success
            : failed == total ? DimseStatus.SubOperationsFailed
            : DimseStatus.SubOperationsIncomplete;
        string? shared = sharedKey is { } key ? $"More than one patient has this {key.Keyword}" : null;
        if (failed == 0)
        {
            return new(Counted(status, shared));
        }

        DataSet list = new DataSet().Set(Tags.FailedSOPInstanceUIDList, failures.Select(failure => failure.Source!.SopInstanceUid));

        // The counts tell of failures, but only the comment can tell that what has arrived is of several patients.
        string? comment = shared is not null && failed < total ? shared : Comment(report.Failure, failures[0]);
        return request.ReplyWith(status, list) with { Command = Counted(status, comment) };
    }

    // The standard gives the counts 16 bits.
    private static ushort Clamp(int count) => (ushort)Math.Min(count, ushort.MaxValue);

    private string? Comment(Exception? connection, SendResult first)
    {
        string to = request.Command.MoveDestination ?? request.Association.Request.CallingAe;
        return (connection, first.Status) switch
        {
            (TlsFailureException tls, _) => $"TLS with {to} failed: {tls.Cause}",
            (DicomNetworkException { Reject: { } reject }, _) => $"{to} rejected: {reject.ReasonText}",
            (DicomNetworkException { Outcome: ConnectionOutcome.Unreachable }, _) => $"Cannot connect to {to}",
            (DicomNetworkException broken, _) => $"No association with {to}: {broken.Cause ?? "it broke off"}",
            (_, { } status) => $"{to} answered {status} ({status.Describe()})",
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
