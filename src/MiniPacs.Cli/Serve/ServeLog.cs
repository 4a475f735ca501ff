using Microsoft.Extensions.Logging;

namespace MiniPacs.Cli.Serve;

/// <summary>The log messages about the server's process.</summary>
internal static partial class ServeLog
{
    [LoggerMessage(EventId = 7001, Level = LogLevel.Information, Message =
        "SIGHUP: the server goes on. It reloads certificates, revocation lists and the device list by itself; the rest needs a restart.")]
    public static partial void HangUpIgnored(this ILogger logger);

    [LoggerMessage(EventId = 7004, Level = LogLevel.Warning, Message =
        "Cannot send {Notice} to systemd's socket '{Socket}'. Outside systemd, unset NOTIFY_SOCKET.")]
    public static partial void SystemdUnreachable(this ILogger logger, string notice, string socket, Exception error);
}
