using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>The DICOM port.</summary>
internal sealed partial class DicomPortHostedService(ServerContext context, DimseHostedService dimse) : IHostedLifecycleService
{
    /// <summary>HTTP may have as many connections as DICOM, and each of them holds a socket and an object's file.</summary>
    private const int FilesPerHttpConnection = 2;

    private readonly ILogger logger = context.Loggers.CreateLogger(LogCategories.Serve);
    private DicomAcceptor? acceptor;
    private Task associationsEnded = Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken)
    {
        try
        {
            acceptor = DicomAcceptor.Start(CreateAcceptorOptions());
        }
        catch (DicomNetworkException e)
        {
            throw new ServerSettingsException(e.Message, e);
        }

        context.Acceptor = acceptor;
        return Task.CompletedTask;
    }

    /// <summary>
    /// Closes the port as soon as the stop begins. The host stops its services one by one, so in <see cref="StopAsync"/> the port
    /// would go on taking associations for as long as the last HTTP request lasts.
    /// </summary>
    public Task StoppingAsync(CancellationToken cancellationToken)
    {
        if (acceptor is null)
        {
            return Task.CompletedTask;
        }

        bool willWaitForPeers = acceptor.Connections > 0 && !cancellationToken.IsCancellationRequested;
        if (willWaitForPeers)
        {
            Stopping(logger);
        }

        associationsEnded = acceptor.StopAsync(cancellationToken);
        return Task.CompletedTask;
    }

    public Task StopAsync(CancellationToken cancellationToken) => associationsEnded;

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    [LoggerMessage(
        EventId = 5008, Level = LogLevel.Information, Message = "Stopping: stores in progress will finish. A second signal stops at once.")]
    private static partial void Stopping(ILogger logger);

    private AcceptorOptions CreateAcceptorOptions()
    {
        ServerOptions server = context.Options;
        AcceptorOptions options = dimse.CreateAcceptorOptions(server.Endpoint, context.Tls);
        if (server.Http is not null)
        {
            options = options with { FilesPerConnection = options.FilesPerConnection + FilesPerHttpConnection };
        }

        return server.Intercept is { } intercept ? intercept(options) : options;
    }
}
