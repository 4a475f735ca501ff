using Microsoft.Extensions.Logging;

namespace MiniPacs.Pacs;

/// <summary>The log messages of delivery. Each association, made or failed, is logged with the journal's others.</summary>
internal static partial class OutboxLog
{
    [LoggerMessage(EventId = 6801, Level = LogLevel.Error,
        Message = "To {Destination}: {Count} parked. [{Cause}] {Reason} See: minipacs list outbox")]
    public static partial void JobsParked(this ILogger logger, string destination, int count, string cause, string reason);

    [LoggerMessage(EventId = 6802, Level = LogLevel.Warning, Message = "Jobs for {Destination} are waiting. {Reason}")]
    public static partial void PeerUnknown(this ILogger logger, string destination, string reason);

    [LoggerMessage(EventId = 6803, Level = LogLevel.Warning, Message = "To {Destination}: instance {Instance}: {Repair}")]
    public static partial void Repaired(this ILogger logger, string destination, string instance, string repair);

    [LoggerMessage(EventId = 6804, Level = LogLevel.Debug, Message = "The outbox will be read again: {Reason}")]
    public static partial void OutboxUnreadable(this ILogger logger, string reason);

    [LoggerMessage(EventId = 6805, Level = LogLevel.Error, Message = "Delivery to {Destination} failed, and will be tried again.")]
    public static partial void DeliveryCrashed(this ILogger logger, string destination, Exception error);
}
