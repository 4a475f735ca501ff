using System.Net;
using Microsoft.Extensions.Hosting;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>The DIMSE services, which any number of DICOM ports can share. They stop when the last association has ended.</summary>
internal sealed class DimseHostedService(ServerContext context) : IHostedService, IAsyncDisposable
{
    private ConnectionJournal? journal;
    private ServiceDirectory? services;

    public Task StartAsync(CancellationToken cancellationToken)
    {
        journal = new ConnectionJournal(context.Archive.Journal, context.Loggers.CreateLogger(LogCategories.Dimse), context.Time);
        services = new ServiceDirectory(context.Pacs, context.Options, context.Association, journal, context.Loggers);
        return Task.CompletedTask;
    }

    public async Task StopAsync(CancellationToken cancellationToken) => await DisposeAsync();

    public async ValueTask DisposeAsync()
    {
        if (services is not null)
        {
            await services.DisposeAsync();
        }
    }

    /// <summary>The options of a port on which these services answer. They must have started.</summary>
    public AcceptorOptions CreateAcceptorOptions(IPEndPoint endpoint, TlsAcceptor? tls) => new()
    {
        Endpoint = endpoint,
        Tls = tls,
        Negotiate = services!.NegotiateAsync,
        Handle = services!.HandleAsync,
        Observer = journal!,
        Association = context.Association,
        MaxConnections = context.Options.MaxConnections,
        AbortsStalledAtLimit = true,
    };
}
