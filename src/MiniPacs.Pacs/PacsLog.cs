using Microsoft.Extensions.Logging;

namespace MiniPacs.Pacs;

/// <summary>The log messages of the PACS's services. None holds patient data.</summary>
internal static partial class PacsLog
{
    [LoggerMessage(EventId = 5007, Level = LogLevel.Warning, Message = "The command {Program} for {Subject} {Problem}.")]
    public static partial void CommandFailed(this ILogger logger, string program, string subject, string problem);

    [LoggerMessage(EventId = 5020, Level = LogLevel.Warning, Message = "The command {Program} for {Subject} wrote: {Line}")]
    public static partial void CommandWrote(this ILogger logger, string program, string subject, string line);

    [LoggerMessage(EventId = 6601, Level = LogLevel.Warning, Message = "Worklist file '{Path}' is left out: {Reason}")]
    public static partial void WorklistFileSkipped(this ILogger logger, string path, string reason);

    [LoggerMessage(EventId = 6602, Level = LogLevel.Warning, Message = "Worklist file '{Path}'{Orders}: {Problem}")]
    public static partial void WorklistOrderFlawed(this ILogger logger, string path, string orders, string problem);

    [LoggerMessage(EventId = 6603, Level = LogLevel.Information, Message = "{CallingAe}: procedure step {Uid} is {Status}")]
    public static partial void StepChanged(this ILogger logger, string callingAe, string uid, string status);

    [LoggerMessage(EventId = 6604, Level = LogLevel.Error, Message = "Procedure step {Uid} could not be saved: {Reason}")]
    public static partial void StepNotSaved(this ILogger logger, string uid, string reason);

    [LoggerMessage(EventId = 6607, Level = LogLevel.Error, Message = "Instance {Uid} is not committed to: {Reason} Run: minipacs verify")]
    public static partial void CommitmentFailed(this ILogger logger, string uid, string reason);

    [LoggerMessage(EventId = 6608, Level = LogLevel.Warning,
        Message = "Worklist file '{Path}' is not UTF-8, and is read as Latin-1. Save it as UTF-8, or give --fallback-charset")]
    public static partial void WorklistEncodingGuessed(this ILogger logger, string path);

    [LoggerMessage(EventId = 6609, Level = LogLevel.Warning, Message = "The worklist folder cannot be read: {Reason}")]
    public static partial void WorklistFolderUnreadable(this ILogger logger, string reason);
}
