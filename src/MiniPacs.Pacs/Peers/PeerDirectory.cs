using Microsoft.Extensions.Logging;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>Where each known AE title listens, and with which TLS. Services ask it for every connection, and keep no address.</summary>
public sealed class PeerDirectory
{
    private readonly IReadOnlyList<KnownPeer> peers;
    private readonly TlsConnector? connector;

    internal PeerDirectory(IReadOnlyList<KnownPeer> peers, TlsSettings? tls, ILogger logger)
    {
        this.peers = peers;
        if (peers.FirstOrDefault(peer => peer.UsesTls) is not { } secure)
        {
            return;
        }

        if (tls is null)
        {
            throw new ServerSettingsException($"The peer '{secure.AeTitle}' uses TLS, but there are no TLS settings for peers.");
        }

        connector = TlsConnector.Create(tls, logger);
    }

    /// <summary>Null for a title that is not known.</summary>
    public DicomEndpoint? Find(string aeTitle)
    {
        KnownPeer? peer = peers.FirstOrDefault(known => known.AeTitle == aeTitle.Trim());
        if (peer is null)
        {
            return null;
        }

        return new DicomEndpoint(peer.Host, peer.Port, peer.UsesTls ? connector : null);
    }
}
