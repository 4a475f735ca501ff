using System.Net;
using MiniPacs.Tls;

namespace MiniPacs.Client;

/// <summary>How a <see cref="CommitmentClient"/> waits for reports. It always takes one on the association that asked.</summary>
public sealed record CommitmentOptions
{
    /// <summary>Where to listen for a report that comes on a new association; null is nowhere.</summary>
    public int? ReportPort { get; init; }

    /// <summary>The one address on which that port is opened.</summary>
    public IPAddress ReportAddress { get; init; } = IPAddress.Loopback;

    /// <summary>The TLS of that port; null is plain DICOM.</summary>
    public TlsAcceptor? ReportTls { get; init; }

    public TimeSpan ReportTimeout { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>
    /// Options that match how the peer is called. A report may take as long as any other answer, and the report port has the same
    /// certificate and trust, with the peer's certificate required.
    /// </summary>
    public static CommitmentOptions Matching(RemoteAe peer, int? reportPort)
    {
        var options = new CommitmentOptions { ReportPort = reportPort, ReportTimeout = peer.Association.DimseTimeout };
        if (reportPort is null || peer.Endpoint.Tls is null)
        {
            return options;
        }

        TlsSettings tls = peer.Endpoint.Tls.Settings with { ClientAuth = ClientAuth.Require };
        return options with { ReportTls = TlsAcceptor.Create(tls, peer.Association.Logger) };
    }
}
