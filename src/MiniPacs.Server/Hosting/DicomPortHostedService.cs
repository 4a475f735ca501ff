using System.Net;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>The DICOM port, and the plain one beside it. Each has its own places, so a flood on one leaves the other open.</summary>
internal sealed partial class DicomPortHostedService(ServerContext context, DimseHostedService dimse) : IHostedLifecycleService
{
    /// <summary>HTTP may have as many connections as DICOM, and each of them holds a socket and an object's file.</summary>
    private const int FilesPerHttpConnection = 2;

    private readonly ILogger logger = context.Loggers.CreateLogger(LogCategories.Serve);
    private readonly List<DicomAcceptor> acceptors = [];
    private Task associationsEnded = Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken)
    {
        ServerOptions server = context.Options;
        context.Acceptor = Listen(server.Endpoint, context.Tls);
        if (server.PlainPort is { } port)
        {
            context.PlainAcceptor = Listen(new IPEndPoint(server.Endpoint.Address, port), tls: null);
        }

        return Task.CompletedTask;
    }

    /// <summary>
    /// Closes the ports as soon as the stop begins. The host stops its services one by one, so in <see cref="StopAsync"/> the ports
    /// would go on taking associations for as long as the last HTTP request lasts.
    /// </summary>
    public Task StoppingAsync(CancellationToken cancellationToken)
    {
        bool willWaitForPeers = acceptors.Any(acceptor => acceptor.Connections > 0) && !cancellationToken.IsCancellationRequested;
        if (willWaitForPeers)
        {
            Stopping(logger);
        }

        associationsEnded = Task.WhenAll(acceptors.Select(acceptor => acceptor.StopAsync(cancellationToken)));
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => associationsEnded;

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    [LoggerMessage(
        EventId = 5008, Level = LogLevel.Information, Message = "Stopping: stores in progress will finish. A second signal stops at once.")]
    private static partial void Stopping(ILogger logger);

    private DicomAcceptor Listen(IPEndPoint endpoint, TlsAcceptor? tls)
    {
        try
        {
            var acceptor = DicomAcceptor.Start(CreateAcceptorOptions(endpoint, tls));
            acceptors.Add(acceptor);
            return acceptor;
        }
        catch (DicomNetworkException e)
        {
            throw new ServerSettingsException(e.Message, e);
        }
    }

    private AcceptorOptions CreateAcceptorOptions(IPEndPoint endpoint, TlsAcceptor? tls)
    {
        ServerOptions server = context.Options;
        AcceptorOptions options = dimse.CreateAcceptorOptions(endpoint, tls) with { AcceptorsInProcess = server.PlainPort is null ? 1 : 2 };
        if (server.Http is not null)
        {
            options = options with { FilesPerConnection = options.FilesPerConnection + FilesPerHttpConnection };
        }

        return server.Intercept is { } intercept ? intercept(options) : options;
    }
}
