using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;

namespace MiniPacs.Server;

/// <summary>
/// Gives the host its loggers. All messages of MiniPacs reach the log, but of the framework's only Kestrel's errors do: the others
/// would quote requests, which may hold patient data, or repeat an error that the caller reports in its own words.
/// </summary>
internal sealed class ServerLoggerFactory(Func<string, ILogger> createLogger) : ILoggerFactory
{
    private const string OwnPrefix = "MiniPacs.";
    private const string KestrelPrefix = "Microsoft.AspNetCore.Server.Kestrel";

    public ILogger CreateLogger(string categoryName)
    {
        if (categoryName.StartsWith(OwnPrefix, StringComparison.Ordinal))
        {
            return createLogger(categoryName);
        }

        if (categoryName.StartsWith(KestrelPrefix, StringComparison.Ordinal))
        {
            return new ErrorsOnlyLogger(createLogger(categoryName));
        }

        return NullLogger.Instance;
    }

    public void AddProvider(ILoggerProvider provider) =>
        throw new NotSupportedException($"The server's log is chosen by {nameof(HostingOptions)}.{nameof(HostingOptions.CreateLogger)}.");

    public void Dispose()
    {
    }

    private sealed class ErrorsOnlyLogger(ILogger logger) : ILogger
    {
        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Error;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
        {
            if (IsEnabled(logLevel))
            {
                logger.Log(logLevel, eventId, state, exception, formatter);
            }
        }
    }
}
