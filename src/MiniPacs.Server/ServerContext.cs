using System.Net;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>What the services of one server share.</summary>
internal sealed class ServerContext(ServerOptions options, PacsNode pacs, ILogger logger, TlsAcceptor? tls)
{
    public ServerOptions Options => options;

    public PacsNode Pacs => pacs;

    public DicomArchive Archive => pacs.Archive;

    public ILogger Logger => logger;

    /// <summary>Null for plain DICOM.</summary>
    public TlsAcceptor? Tls => tls;

    public TimeProvider Time => options.Association.Time;

    public AssociationOptions Association { get; } = options.Association with { Logger = logger };

    public ConnectionJournal Journal { get; } = new(pacs.Archive.Journal, logger, options.Association.Time);

    /// <summary>Set once the DICOM port is open, which is before HTTP is.</summary>
    public DicomAcceptor? Acceptor { get; set; }

    public IPEndPoint Endpoint => Acceptor?.Endpoint ?? options.Endpoint;

    /// <summary>The connections that each of the two ports may have, within the limit on open files.</summary>
    public int MaxConnections => Acceptor?.MaxConnections ?? options.MaxConnections;

    /// <summary>Commands that send something to this server.</summary>
    public IReadOnlyList<string> ExampleCommands => Server.ExampleCommands.For(options, Endpoint);
}
