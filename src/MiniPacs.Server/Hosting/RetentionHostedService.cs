using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Removes old studies. It starts after the ports have opened, so a server that cannot start removes nothing.</summary>
internal sealed class RetentionHostedService(ServerContext context, int keepDays) : IHostedService, IDisposable
{
    private readonly CancellationTokenSource stopSource = new();
    private Task running = Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken)
    {
        ILogger logger = context.Loggers.CreateLogger(LogCategories.Archive);
        var retention = new RetentionService(context.Archive, keepDays, logger, context.Time);
        running = Task.Run(() => retention.RunAsync(stopSource.Token), CancellationToken.None);
        return Task.CompletedTask;
    }

    /// <summary>Even a hurried stop waits for the batch that is being removed, since the archive closes next.</summary>
    public async Task StopAsync(CancellationToken cancellationToken)
    {
        await stopSource.CancelAsync();
        await running;
    }

    public void Dispose() => stopSource.Dispose();
}
