using System.Net.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Hosting.Systemd;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Cli.Serve;

/// <summary>Tells systemd when every port accepts connections, and when the server begins to stop (sd_notify).</summary>
/// <remarks>
/// This takes only the notifier from the library. Its <c>UseSystemd</c> would also take over SIGTERM and the log's format, and does
/// nothing unless systemd is the parent process, which it is not in a container.
/// </remarks>
internal sealed class SystemdNotices(ISystemdNotifier notifier, string socket, ILogger logger) : IHostedLifecycleService
{
    private const string SocketVariable = "NOTIFY_SOCKET";

    private bool hasStarted;

    /// <summary>Adds this service to a host if the environment names a socket for the notices.</summary>
    public static void AddIfWanted(IServiceCollection services, ILogger logger)
    {
        string? socket = Environment.GetEnvironmentVariable(SocketVariable);
        if (string.IsNullOrEmpty(socket))
        {
            return;
        }

        // The notifier reads the variable as it is made. An event command must not inherit it, and so speak for the server.
        var notifier = new SystemdNotifier();
        Environment.SetEnvironmentVariable(SocketVariable, value: null);
        services.AddSingleton<IHostedService>(new SystemdNotices(notifier, socket, logger));
    }

    /// <summary>The host calls this after all of its services have started.</summary>
    public Task StartedAsync(CancellationToken cancellationToken)
    {
        hasStarted = true;
        Send(ServiceState.Ready);
        return Task.CompletedTask;
    }

    /// <summary>The host calls this before it stops any of its services, and also after a start that has failed.</summary>
    public Task StoppingAsync(CancellationToken cancellationToken)
    {
        if (hasStarted)
        {
            Send(ServiceState.Stopping);
        }

        return Task.CompletedTask;
    }

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    private void Send(ServiceState notice)
    {
        try
        {
            notifier.Notify(notice);
        }
        catch (Exception e) when (e is SocketException or ArgumentException)
        {
            // The variable may be left over from another service, which is no reason to stop serving.
            logger.SystemdUnreachable(notice.ToString(), socket, e);
        }
    }
}
