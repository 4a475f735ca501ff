using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>One C-MOVE.</summary>
/// <param name="Query">What to send.</param>
/// <param name="Destination">The AE title to send it to. The peer must know its address.</param>
public sealed record MoveRequest(DicomQuery Query, string Destination)
{
    public Action<RetrieveProgress>? OnProgress { get; init; }
}

/// <summary>The SCU of C-MOVE (PS3.4 C.4.2).</summary>
public static class MoveClient
{
    /// <summary>Asks the peer to send objects to another node, and waits until it has finished.</summary>
    /// <param name="peer">Who has the objects.</param>
    /// <param name="request">Which of them, and where to.</param>
    /// <param name="cancellationToken">Once the request has been sent, this sends C-CANCEL, and the result has the peer's answer.</param>
    public static async Task<RetrieveResult> MoveAsync(RemoteAe peer, MoveRequest request, CancellationToken cancellationToken = default)
    {
        string sopClassUid = request.Query.MoveSopClass;
        DataSet identifier = request.Query.ToIdentifier();
        AssociateRequest proposal = QueryAssociation.Propose(peer, sopClassUid, identifier);
        await using Association association = await peer.ConnectAsync(proposal, cancellationToken);
        var command = new DimseCommand(DimseField.CMoveRequest) { SopClassUid = sopClassUid, MoveDestination = request.Destination };
        return await new RetrieveOperation(peer, association, request.OnProgress).RunAsync(command, identifier, cancellationToken);
    }
}
