using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using MiniPacs.Archive;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>A running server: the DICOM port and HTTP over one archive, as hosted services of one .NET Generic Host.</summary>
public sealed class PacsServer : IAsyncDisposable
{
    private readonly ServerContext context;
    private readonly IHost host;
    private Task? stopping;

    private PacsServer(ServerContext context, IHost host)
    {
        this.context = context;
        this.host = host;
    }

    /// <summary>The DICOM address, with the actual port.</summary>
    public IPEndPoint Endpoint => context.Endpoint;

    /// <summary>The address of the plain port beside the TLS port; null if there is none.</summary>
    public IPEndPoint? PlainEndpoint => context.PlainAcceptor?.Endpoint;

    /// <summary>The device list that is in use; null if there is none.</summary>
    public DeviceList? Devices => context.Pacs.Devices?.Current;

    /// <summary>Where the page is; null without HTTP.</summary>
    public Uri? HttpAddress { get; private set; }

    public DicomArchive Archive => context.Archive;

    /// <summary>Command lines that send something to this server.</summary>
    public ExampleCommands ExampleCommands => context.ExampleCommands;

    /// <summary>Starts a server that writes the messages of every category to one log, or to none.</summary>
    public static Task<PacsServer> StartAsync(ServerOptions options, ILogger? logger = null, CancellationToken cancellationToken = default)
    {
        var hosting = new HostingOptions(_ => logger ?? NullLogger.Instance);
        return StartAsync(options, hosting, cancellationToken);
    }

    /// <summary>Checks the settings and the certificates, opens the archive, and only then the ports.</summary>
    public static async Task<PacsServer> StartAsync(ServerOptions options, HostingOptions hosting, CancellationToken cancellationToken)
    {
        options.Validate();
        var context = new ServerContext(options, new ServerLoggerFactory(hosting.CreateLogger));
        var server = new PacsServer(context, ServerHost.Build(context, hosting));
        try
        {
            await server.host.StartAsync(cancellationToken);
            if (options.Http is not null)
            {
                server.HttpAddress = HttpServer.AddressOf(server.host, options.Http);
            }

            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    /// <summary>Serves until the token is cancelled or a part of the host asks to stop, and then stops in good order.</summary>
    public async Task RunUntilStoppedAsync(CancellationToken cancellationToken)
    {
        IHostApplicationLifetime lifetime = host.Services.GetRequiredService<IHostApplicationLifetime>();
        using var stopRequest = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken, lifetime.ApplicationStopping);

        // Yielding keeps the long work of stopping off the thread that cancels the token.
        const ConfigureAwaitOptions YieldWithoutThrowing = ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding;
        await Task.Delay(Timeout.Infinite, stopRequest.Token).ConfigureAwait(YieldWithoutThrowing);
        await StopAsync(CancellationToken.None);
    }

    /// <summary>Closes the ports, lets the requests in progress finish, runs the last event commands, and closes the archive.</summary>
    /// <param name="cancellationToken">Cuts off what is still busy. Nothing that was acknowledged is lost by that.</param>
    public Task StopAsync(CancellationToken cancellationToken = default) => stopping ??= StopHostAsync(cancellationToken);

    /// <summary>Stops without waiting for peers.</summary>
    public async ValueTask DisposeAsync() => await StopAsync(new CancellationToken(canceled: true));

    private async Task StopHostAsync(CancellationToken cancellationToken)
    {
        await using var disposableHost = (IAsyncDisposable)host;
        await host.StopAsync(cancellationToken);
    }
}
