using Microsoft.Extensions.Logging;
using MiniPacs.IO;

namespace MiniPacs.CommandLine;

/// <summary>Messages for a person. Results go to stdout; errors, warnings, logs and progress go to stderr.</summary>
public static partial class Terminal
{
    private static ILogger? redirection;

    /// <summary>Sends all later errors and warnings to this log instead of stderr, for a command whose stderr a program reads.</summary>
    public static void RedirectTo(ILogger logger) => redirection = logger;

    public static void Error(string message)
    {
        if (redirection is null)
        {
            Console.Error.WriteLine("Error: " + CleanLines(message));
        }
        else
        {
            CommandFailed(redirection, message);
        }
    }

    public static void Warning(string message)
    {
        if (redirection is null)
        {
            Console.Error.WriteLine("Warning: " + CleanLines(message));
        }
        else
        {
            SettingsWarning(redirection, message);
        }
    }

    /// <summary>Spells out control characters, so that a peer's text can neither forge a line nor steer the terminal.</summary>
    public static string Clean(string? text) => ControlCharacters.Escape(text ?? "");

    // A message may have several lines. Those after the first are indented, so that none can pass for another message.
    private static string CleanLines(string message) => string.Join(Environment.NewLine + "  ", message.Split('\n').Select(Clean));

    [LoggerMessage(EventId = 7002, Level = LogLevel.Error, Message = "{Reason}")]
    private static partial void CommandFailed(ILogger logger, string reason);

    [LoggerMessage(EventId = 7003, Level = LogLevel.Warning, Message = "{Warning}")]
    private static partial void SettingsWarning(ILogger logger, string warning);
}
