using Microsoft.Extensions.Logging;

namespace MiniPacs.Archive;

internal static partial class ArchiveLog
{
    [LoggerMessage(EventId = 4001, Level = LogLevel.Information,
        Message = "Recovered from an unclean stop: {Indexed} files added to the index, {Removed} unfinished transfers removed.")]
    public static partial void Recovered(this ILogger logger, int indexed, int removed);

    [LoggerMessage(
        EventId = 4002, Level = LogLevel.Warning, Message = "{Path} was not written whole before the stop, and is now {Target}.")]
    public static partial void MovedDamaged(this ILogger logger, string path, string target);

    [LoggerMessage(EventId = 4003, Level = LogLevel.Warning, Message = "{Path} will be tidied at the next start: {Reason}")]
    public static partial void LeftForNextStart(this ILogger logger, string path, string reason);

    [LoggerMessage(EventId = 4004, Level = LogLevel.Warning,
        Message = "The index of {Store} is missing or out of date. Rebuilding it from the files.")]
    public static partial void Rebuilding(this ILogger logger, string store);

    [LoggerMessage(EventId = 4005, Level = LogLevel.Warning, Message = "{Path}: {Problem}")]
    public static partial void FileProblem(this ILogger logger, string path, string problem);

    [LoggerMessage(
        EventId = 4006, Level = LogLevel.Warning, Message = "The journal cannot be written, and is held in memory until it can: {Reason}")]
    public static partial void JournalFailed(this ILogger logger, string reason);

    [LoggerMessage(EventId = 4007, Level = LogLevel.Error, Message = "A listener for {Event} failed.")]
    public static partial void ListenerFailed(this ILogger logger, string @event, Exception error);

    [LoggerMessage(EventId = 4008, Level = LogLevel.Information,
        Message = "Waiting for another process, which is recovering or reindexing {Store}.")]
    public static partial void WaitingForSetup(this ILogger logger, string store);

    [LoggerMessage(EventId = 4009, Level = LogLevel.Error,
        Message = "Instance {Instance} cannot be served from {Path}: {Problem} Restore the file, or have the instance sent again.")]
    public static partial void NotServed(this ILogger logger, string instance, string path, string problem);

    [LoggerMessage(EventId = 4020, Level = LogLevel.Warning,
        Message = "The index {Index} was behind the files, as after a power cut or a failover. It has caught up: {Count} instances added.")]
    public static partial void CaughtUp(this ILogger logger, string index, int count);

    [LoggerMessage(EventId = 4021, Level = LogLevel.Warning,
        Message = "The order of arrival cannot be written in {Folder}: {Reason} Check its permissions and the disk's free space.")]
    public static partial void OrderNotWritten(this ILogger logger, string folder, string reason);

    [LoggerMessage(EventId = 4022, Level = LogLevel.Error, Message = "Stores are refused until the index is back. {Reason}")]
    public static partial void IndexLost(this ILogger logger, string reason);

    [LoggerMessage(EventId = 4023, Level = LogLevel.Information, Message = "The index {Index} is back.")]
    public static partial void IndexBack(this ILogger logger, string index);

    [LoggerMessage(EventId = 4024, Level = LogLevel.Warning, Message = "Waiting for the index. {Reason}")]
    public static partial void WaitingForIndex(this ILogger logger, string reason);

    [LoggerMessage(EventId = 4025, Level = LogLevel.Warning,
        Message = "The SQLite index of {Store} is on a network share ({Kind}), where it is damaged if two machines open it. "
            + "Keep the archive on a local disk, or move the index to PostgreSQL with: {Command}")]
    public static partial void SqliteOnShare(this ILogger logger, string store, string kind, string command);

    [LoggerMessage(EventId = 4026, Level = LogLevel.Warning,
        Message = "The database of {Index} has the encoding SQL_ASCII, so the wildcard ? does not match letters outside ASCII. {Remedy}")]
    public static partial void BytewiseEncoding(this ILogger logger, string index, string remedy);

    [LoggerMessage(EventId = 4040, Level = LogLevel.Warning,
        Message = "Deliveries cannot be recorded in {Folder}, so they may be repeated if the index is lost: {Reason}")]
    public static partial void DeliveriesNotWritten(this ILogger logger, string folder, string reason);

    [LoggerMessage(EventId = 4041, Level = LogLevel.Warning,
        Message = "The index cannot note what was delivered to {Destination}, so that may be sent again: {Reason}")]
    public static partial void ResultsNotWritten(this ILogger logger, string destination, string reason);

    /// <summary>Calls each listener. One that throws is logged and disturbs neither the others nor the caller.</summary>
    public static void Notify<T>(this ILogger logger, Action<T>? listeners, T value, string name)
    {
        foreach (Action<T> listener in Delegate.EnumerateInvocationList(listeners))
        {
            try
            {
                listener(value);
            }
            catch (Exception e)
            {
                logger.ListenerFailed(name, e);
            }
        }
    }
}
