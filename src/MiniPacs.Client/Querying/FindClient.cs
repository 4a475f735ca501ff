using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>The SCU of C-FIND (PS3.4 C.4.1).</summary>
public static class FindClient
{
    /// <summary>Runs one query on an association of its own.</summary>
    /// <param name="peer">Whom to ask.</param>
    /// <param name="request">What to ask.</param>
    /// <param name="onMatch">Gets each match as it arrives. Nothing more is received until it returns.</param>
    /// <param name="cancellationToken">Once the query has been sent, this sends C-CANCEL, and the result has the peer's answer.</param>
    public static async Task<FindResult> FindAsync(
        RemoteAe peer, FindRequest request, Action<DataSet> onMatch, CancellationToken cancellationToken = default)
    {
        AssociateRequest proposal = QueryAssociation.Propose(peer, request.SopClassUid, request.Identifier);
        await using Association association = await peer.ConnectAsync(proposal, cancellationToken);
        using var cancelQuery = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var find = new FindOperation(association, request, onMatch) { OnLimitReached = cancelQuery.CancelAsync };
        DimseOperation operation = await find.StartAsync(cancellationToken);
        DimseResponse final = await QueryAssociation.AwaitFinalResponseAsync(operation, cancelQuery.Token);
        await peer.ReleaseOrWarnAsync(association, CancellationToken.None);
        return find.ToResult(final);
    }
}
