using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>The answer to a C-ECHO, and what was negotiated on the way to it.</summary>
public sealed record EchoResult(DimseCommand Response, ConnectionRecord Connection);

/// <summary>The SCU of the Verification service (PS3.4 A).</summary>
public static class EchoClient
{
    /// <summary>Sends one C-ECHO on an association of its own. Without an answer it throws, as <see cref="DicomClient"/> does.</summary>
    public static async Task<EchoResult> EchoAsync(RemoteAe peer, CancellationToken cancellationToken = default)
    {
        AssociateRequest request = DicomClient.EchoRequest(peer.CallingAe, peer.CalledAe);
        await using Association association = await peer.ConnectAsync(request, cancellationToken);
        DimseResponse response = await association.EchoAsync(cancellationToken);
        await peer.ReleaseOrWarnAsync(association, cancellationToken);
        return new EchoResult(response.Command, association.Record);
    }
}
