using System.Net;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>What the hosted services of one server share. A service that starts adds what the later ones need.</summary>
internal sealed class ServerContext
{
    /// <summary>Loads the server's certificates, so that a wrong one stops the start before anything is created.</summary>
    public ServerContext(ServerOptions options, ILoggerFactory loggers)
    {
        Options = options;
        Loggers = loggers;
        HttpLogger = loggers.CreateLogger(LogCategories.Http);
        Association = options.Association with { Logger = loggers.CreateLogger(LogCategories.Network) };
        if (options.Tls is not null)
        {
            Tls = TlsAcceptor.Create(options.Tls, loggers.CreateLogger(LogCategories.Tls));
        }
    }

    public ServerOptions Options { get; }

    public ILoggerFactory Loggers { get; }

    public ILogger HttpLogger { get; }

    /// <summary>Null for plain DICOM.</summary>
    public TlsAcceptor? Tls { get; }

    /// <summary>The timers and limits of the options, with their logger.</summary>
    public AssociationOptions Association { get; }

    public TimeProvider Time => Association.Time;

    /// <summary>Set by <see cref="PacsHostedService"/>, which starts first.</summary>
    public PacsNode Pacs { get; set; } = null!;

    public DicomArchive Archive => Pacs.Archive;

    /// <summary>Set by <see cref="DicomPortHostedService"/>, which starts before HTTP does.</summary>
    public DicomAcceptor Acceptor { get; set; } = null!;

    /// <summary>Null without a plain port beside the TLS port.</summary>
    public DicomAcceptor? PlainAcceptor { get; set; }

    /// <summary>The incoming connections that are open, on both DICOM ports.</summary>
    public int DicomConnections => Acceptor.Connections + (PlainAcceptor?.Connections ?? 0);

    /// <summary>The DICOM address, with the actual port.</summary>
    public IPEndPoint Endpoint => Acceptor.Endpoint;

    public ExampleCommands ExampleCommands => ExampleCommands.For(Options, Endpoint);
}
