using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>The log messages of the DIMSE services, some of which STOW-RS shares. None holds patient data.</summary>
internal static partial class ServerLog
{
    [LoggerMessage(
        EventId = 5001, Level = LogLevel.Debug, Message = "{Peer}: accepted, with {Accepted} of {Proposed} presentation contexts")]
    public static partial void Accepted(this ILogger logger, string peer, int accepted, int proposed);

    [LoggerMessage(EventId = 5002, Message = "{Peer}: {Ending}")]
    public static partial void Ended(this ILogger logger, LogLevel level, string peer, string ending);

    [LoggerMessage(EventId = 5003, Level = LogLevel.Warning, Message = "{Peer}: {Warning}")]
    public static partial void Tolerated(this ILogger logger, string peer, string warning);

    [LoggerMessage(EventId = 5004, Level = LogLevel.Debug, Message = "{Outcome}: {SopInstanceUid} from {CallingAe}")]
    public static partial void Stored(this ILogger logger, string sopInstanceUid, string callingAe, IngestOutcome outcome);

    [LoggerMessage(
        EventId = 5005, Level = LogLevel.Error, Message = "Refused {SopInstanceUid} from {CallingAe} with status {Status}: {Reason}")]
    public static partial void Refused(this ILogger logger, string? sopInstanceUid, string callingAe, DimseStatus status, string reason);

    [LoggerMessage(EventId = 5006, Level = LogLevel.Warning, Message = "{Warning}")]
    public static partial void Warn(this ILogger logger, string warning);

    [LoggerMessage(EventId = 5201, Level = LogLevel.Error, Message = "A {Command} could not be answered: {Reason}")]
    public static partial void IndexFailed(this ILogger logger, string command, string reason);

    [LoggerMessage(EventId = 6605, Level = LogLevel.Information,
        Message = "{CallingAe}: committed to {Committed} of {Asked} instances in transaction {Transaction}")]
    public static partial void Committed(this ILogger logger, string callingAe, int committed, int asked, string transaction);

    [LoggerMessage(EventId = 6606, Level = LogLevel.Warning,
        Message = "{CallingAe} did not get the report of commitment transaction {Transaction}: {Reason}")]
    public static partial void ReportLost(this ILogger logger, string callingAe, string transaction, string reason);
}
