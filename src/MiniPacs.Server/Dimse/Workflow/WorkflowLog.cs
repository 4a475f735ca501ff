using Microsoft.Extensions.Logging;

namespace MiniPacs.Server;

internal static partial class WorkflowLog
{
    [LoggerMessage(EventId = 6601, Level = LogLevel.Warning, Message = "Worklist file '{Path}' is left out: {Reason}")]
    public static partial void WorklistFileSkipped(this ILogger logger, string path, string reason);

    [LoggerMessage(EventId = 6602, Level = LogLevel.Warning, Message = "Worklist file '{Path}'{Orders}: {Problem}")]
    public static partial void WorklistOrderFlawed(this ILogger logger, string path, string orders, string problem);

    [LoggerMessage(EventId = 6603, Level = LogLevel.Information, Message = "{CallingAe}: procedure step {Uid} is {Status}")]
    public static partial void StepChanged(this ILogger logger, string callingAe, string uid, string status);

    [LoggerMessage(EventId = 6604, Level = LogLevel.Error, Message = "Procedure step {Uid} could not be saved: {Reason}")]
    public static partial void StepNotSaved(this ILogger logger, string uid, string reason);

    [LoggerMessage(EventId = 6605, Level = LogLevel.Information,
        Message = "{CallingAe}: committed to {Committed} of {Asked} instances in transaction {Transaction}")]
    public static partial void Committed(this ILogger logger, string callingAe, int committed, int asked, string transaction);

    [LoggerMessage(EventId = 6606, Level = LogLevel.Warning,
        Message = "{CallingAe} did not get the report of commitment transaction {Transaction}: {Reason}")]
    public static partial void ReportLost(this ILogger logger, string callingAe, string transaction, string reason);

    [LoggerMessage(EventId = 6607, Level = LogLevel.Error, Message = "Instance {Uid} is not committed to: {Reason} Run: minipacs verify")]
    public static partial void NotSound(this ILogger logger, string uid, string reason);

    [LoggerMessage(EventId = 6608, Level = LogLevel.Warning,
        Message = "Worklist file '{Path}' is not UTF-8, and is read as Latin-1. Save it as UTF-8, or give --fallback-charset")]
    public static partial void WorklistEncodingGuessed(this ILogger logger, string path);
}
