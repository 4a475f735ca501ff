using System.CommandLine;
using Microsoft.Extensions.Logging;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>How much the server logs on stderr, and in which format.</summary>
internal sealed class LogFlags : IServeFlags
{
    private readonly Option<string?> level =
        Flag.One("--log-level", "error|warning|info|debug", "How much to log (default: info). With debug, each object gets a line.");

    private enum Verbosity
    {
        Debug = LogLevel.Debug,
        Info = LogLevel.Information,
        Warning = LogLevel.Warning,
        Error = LogLevel.Error,
    }

    private enum LogFormat
    {
        Text,
        Json,
    }

    public Option<string?> Format { get; } =
        Flag.One("--log-format", "text|json", "The format of the log on stderr (default: text). With json, each line is one object.");

    /// <summary>With the JSON format, makes the program's own warnings and errors lines of the log, whatever the log's level.</summary>
    /// <param name="format">The flag's value, which has not been checked yet.</param>
    public static void RedirectTerminalFor(string? format)
    {
        if (format is not null && FlagValues.FindChoice<LogFormat>(format) == LogFormat.Json)
        {
            Terminal.RedirectTo(new JsonLogger(LogCategories.Serve, LogLevel.Warning));
        }
    }

    public void AddTo(Command command) => command.AddAll(level, Format);

    /// <summary>What an event's command writes on stderr would break a log of JSON, so there it becomes a message of that log.</summary>
    public ServerOptions Apply(ServerOptions options, ParseResult parsed) =>
        options with { Events = options.Events with { LogsErrorOutput = IsJson(parsed) } };

    /// <summary>Gives the function that makes the logger of a category.</summary>
    public Func<string, ILogger> ReadLoggers(ParseResult parsed)
    {
        var minimum = (LogLevel)(parsed.Choice<Verbosity>(level) ?? Verbosity.Info);
        if (IsJson(parsed))
        {
            return category => new JsonLogger(category, minimum);
        }

        var text = new StderrLogger(minimum, timestamps: true);
        return _ => text;
    }

    private bool IsJson(ParseResult parsed) => parsed.Choice<LogFormat>(Format) == LogFormat.Json;
}
