using System.Net;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Server;

/// <summary>The log messages of HTTP. They name a request by its route, as its query may hold patient data or a secret.</summary>
internal static partial class HttpLog
{
    [LoggerMessage(EventId = 5401, Level = LogLevel.Debug, Message = "HTTP {Peer}: {Route} answered {Status}")]
    public static partial void Answered(this ILogger logger, string peer, string route, int status);

    [LoggerMessage(EventId = 5402, Level = LogLevel.Warning, Message = "HTTP {Peer}: {Reason}")]
    public static partial void AccessRefused(this ILogger logger, string peer, string reason);

    [LoggerMessage(EventId = 5403, Level = LogLevel.Error, Message = "HTTP {Peer}: {Route} failed")]
    public static partial void RequestFailed(this ILogger logger, string peer, string route, Exception error);

    [LoggerMessage(EventId = 5404, Level = LogLevel.Warning, Message = "HTTP {Peer}: the answer to {Route} was cut off. {Reason}")]
    public static partial void CutOff(this ILogger logger, string peer, string route, string reason);

    [LoggerMessage(EventId = 5405, Message = "HTTP {Peer}: STOW-RS, {Stored} stored, {Refused} refused{Ending}")]
    public static partial void StoreEnded(this ILogger logger, LogLevel level, string peer, int stored, int refused, string ending);

    [LoggerMessage(EventId = 5406, Level = LogLevel.Warning,
        Message = "HTTP: closed a new connection, as {Limit} are busy already. Raise --max-connections if that is normal here.")]
    public static partial void TooManyConnections(this ILogger logger, int limit);

    [LoggerMessage(EventId = 5407, Level = LogLevel.Warning,
        Message = "HTTP: closed a silent or slow connection from {Address} to make room, as {Limit} were open. "
            + "Raise --max-connections if that is normal here.")]
    public static partial void MadeRoom(this ILogger logger, IPAddress address, int limit);

    [LoggerMessage(EventId = 5408, Level = LogLevel.Warning, Message = "HTTP {Peer}: {Warning}")]
    public static partial void Repaired(this ILogger logger, string peer, string warning);
}
