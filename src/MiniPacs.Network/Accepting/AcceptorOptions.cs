using System.Net;
using MiniPacs.Tls;

namespace MiniPacs.Network;

/// <summary>Where an acceptor listens, and who decides, serves and observes.</summary>
public sealed record AcceptorOptions
{
    /// <summary>Port 0 picks a free one. <see cref="IPAddress.IPv6Any"/> takes IPv4 too.</summary>
    public IPEndPoint Endpoint { get; init; } = new(IPAddress.Loopback, 0);

    /// <summary>Null is plain DICOM.</summary>
    public TlsAcceptor? Tls { get; init; }

    public Negotiator Negotiate { get; init; } = new AcceptPolicy().NegotiateAsync;

    /// <summary>By default only C-ECHO is served.</summary>
    public DimseHandler Handle { get; init; } = new DimseRouter().HandleAsync;

    public IConnectionObserver? Observer { get; init; }

    public AssociationOptions Association { get; init; } = new();

    /// <summary>Past this many associations a request is rejected as transient. It is lowered to fit the limit on open files.</summary>
    public int MaxConnections { get; init; } = 1000;

    /// <summary>Whether, at that limit, an association that has stalled is aborted to let a new one in.</summary>
    public bool AbortsStalledAtLimit { get; init; }

    /// <summary>The open files to allow for each association: by default its socket, an object's file and a further connection.</summary>
    public int FilesPerConnection { get; init; } = 3;

    /// <summary>How many such acceptors the process runs. Each takes only its share of the limit on open files.</summary>
    public int AcceptorsInProcess { get; init; } = 1;
}
