using Microsoft.Extensions.Hosting;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>Opens the archive and starts the background work on it. At the stop, the last event commands run before it closes.</summary>
internal sealed class PacsHostedService(ServerContext context) : IHostedService
{
    private PacsNode? pacs;

    public async Task StartAsync(CancellationToken cancellationToken)
    {
        pacs = await PacsNode.OpenAsync(context.Options.ToPacsOptions(), context.Loggers, cancellationToken);
        context.Pacs = pacs;
    }

    public async Task StopAsync(CancellationToken cancellationToken)
    {
        if (pacs is not null)
        {
            await pacs.StopAsync(cancellationToken);
        }
    }
}
