using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>The responses that query, retrieve and worklist share. A failure also goes to the journal or the log.</summary>
internal static class QueryResponses
{
    /// <summary>Sends one match of a C-FIND.</summary>
    public static ValueTask SendMatchAsync(DimseRequest request, DimseStatus pending, DataSet match)
    {
        // The offset must not be sent empty, so it is left out where there is none (PS3.4 C.4.1.1.3.2 and K.4.1.1.3.2).
        if (match[Tags.TimezoneOffsetFromUTC] is { IsEmpty: true })
        {
            match.Remove(Tags.TimezoneOffsetFromUTC);
        }

        return request.SendPendingAsync(request.ReplyWith(pending, match));
    }

    /// <summary>Notes in the journal that one value of a key stood for the studies or series of several patients.</summary>
    public static void WarnOfSharedKey(DimseRequest request, Tag key) => request.Association.Warn(
        $"A {request.Command.Name} gave a {key.Describe()} that more than one patient has, and was answered for all of them. "
        + "Patient ID and its issuer choose one.");

    /// <summary>The peer gets the short comment, and the journal the full reason.</summary>
    public static DimseResponse Failure(DimseRequest request, DimseStatus status, string comment, string reason)
    {
        request.Association.Warn($"Answered a {request.Command.Name} with status {status}: {reason}");
        return request.Reply(status, comment);
    }

    public static DimseResponse BadKey(DimseRequest request, QueryException error)
    {
        DimseResponse failure = Failure(request, DimseStatus.DoesNotMatchSopClass, error.Comment, error.Message);
        return new DimseResponse(failure.Command with { OffendingElements = [error.Key.Value] });
    }

    public static DimseResponse IndexFailure(DimseRequest request, DimseStatus status, ArchiveException error, ILogger logger)
    {
        logger.IndexFailed(request.Command.Name, error.Message);
        return request.Reply(status, "The index cannot be read; see the server's log");
    }

    /// <summary>For an operation that the context's SOP class does not have, such as C-MOVE in a context for C-FIND.</summary>
    public static DimseResponse WrongOperation(DimseRequest request) => Failure(
        request,
        DimseStatus.UnrecognizedOperation,
        $"{request.Command.Name} is not served in this context",
        $"It came in a context for {UidRegistry.Describe(request.Context.AbstractSyntax)}.");
}
