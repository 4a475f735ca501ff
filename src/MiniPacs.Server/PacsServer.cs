using System.Net;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>The PACS: the DICOM services and HTTP, over one archive and one journal.</summary>
public sealed class PacsServer : IAsyncDisposable
{
    private readonly ServerContext context;
    private readonly ServiceDirectory directory;
    private HttpServer? http;
    private Task? stopping;

    private PacsServer(ServerContext context, ILoggerFactory loggers)
    {
        this.context = context;
        directory = new ServiceDirectory(context.Pacs, context.Options, context.Association, context.Journal, loggers);
    }

    /// <summary>The DICOM address, with the actual port.</summary>
    public IPEndPoint Endpoint => context.Endpoint;

    /// <summary>Where the page is; null without HTTP.</summary>
    public Uri? HttpAddress => http?.Address;

    public DicomArchive Archive => context.Archive;

    /// <summary>A dicomsend and a storescu line that reach this server.</summary>
    public IReadOnlyList<string> ExampleCommands => context.ExampleCommands;

    /// <summary>Checks the settings and the certificates, opens the archive, and only then the ports.</summary>
    public static async Task<PacsServer> StartAsync(
        ServerOptions options, ILogger? logger = null, CancellationToken cancellationToken = default)
    {
        logger ??= NullLogger.Instance;
        options.Validate();
        TlsAcceptor? tls = options.Tls is null ? null : TlsAcceptor.Create(options.Tls, logger);
        var pacsOptions = new PacsOptions(options.Archive)
        {
            Storage = new StoragePolicy { AcceptedSyntaxes = options.AcceptedSyntaxes, AcceptUnknown = options.AcceptUnknown },
            Peers = options.Peers,
            PeerTls = options.PeerTls ?? options.Tls,
            Events = options.Events,
            Workflow = options.Workflow,
            Time = options.Association.Time,
        };
        var loggers = new OneLogger(logger);
        PacsNode pacs = await PacsNode.OpenAsync(pacsOptions, loggers, cancellationToken);
        var server = new PacsServer(new ServerContext(options, pacs, logger, tls), loggers);
        try
        {
            await server.ListenAsync(cancellationToken);
            return server;
        }
        catch
        {
            await server.DisposeAsync();
            throw;
        }
    }

    /// <summary>Closes the ports, lets the requests in progress finish, runs the last event commands, and closes the archive.</summary>
    /// <param name="giveUp">When cancelled, what is still busy is cut off. Nothing that was acknowledged is lost by that.</param>
    public Task StopAsync(CancellationToken giveUp = default) => stopping ??= StopOnceAsync(giveUp);

    /// <summary>Stops without waiting for peers.</summary>
    public async ValueTask DisposeAsync() => await StopAsync(new CancellationToken(canceled: true));

    private async Task ListenAsync(CancellationToken cancellationToken)
    {
        ServerOptions options = context.Options;
        var acceptor = new AcceptorOptions
        {
            Endpoint = options.Endpoint,
            Tls = context.Tls,
            Negotiate = directory.NegotiateAsync,
            Handle = directory.HandleAsync,
            Observer = context.Journal,
            Association = context.Association,
            MaxConnections = options.MaxConnections,
            AbortsStalledAtLimit = true,
        };
        if (options.Http is not null)
        {
            // HTTP has as many connections again, each with a socket and an object's file.
            acceptor = acceptor with { FilesPerConnection = acceptor.FilesPerConnection + 2 };
        }

        try
        {
            context.Acceptor = DicomAcceptor.Start(options.Intercept?.Invoke(acceptor) ?? acceptor);
        }
        catch (DicomNetworkException e)
        {
            throw new ServerSettingsException(e.Message, e);
        }

        http = options.Http is null ? null : await HttpServer.StartAsync(context, options.Http, cancellationToken);
    }

    private async Task StopOnceAsync(CancellationToken giveUp)
    {
        if (!giveUp.IsCancellationRequested && context.Acceptor is { Connections: > 0 })
        {
            context.Logger.Stopping();
        }

        await Task.WhenAll(context.Acceptor?.StopAsync(giveUp) ?? Task.CompletedTask, http?.StopAsync(giveUp) ?? Task.CompletedTask);
        await directory.DisposeAsync();
        await context.Pacs.StopAsync(giveUp);
    }

    private sealed class OneLogger(ILogger logger) : ILoggerFactory
    {
        public ILogger CreateLogger(string categoryName) => logger;

        public void AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

        public void Dispose()
        {
        }
    }
}
