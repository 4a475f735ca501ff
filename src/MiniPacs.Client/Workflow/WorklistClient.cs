using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>
/// The Modality Worklist SCU (PS3.4 K), for a modality that goes on to perform what it finds. Unlike <see cref="FindClient"/>, it takes
/// an association that ends badly for a failure, and gives up at once when it is cancelled.
/// </summary>
public static class WorklistClient
{
    /// <summary>Finds the steps that are scheduled for one kind of modality.</summary>
    /// <param name="peer">Whom to ask.</param>
    /// <param name="modality">Such as CT.</param>
    /// <param name="reading">How to read the matches, which may declare no character set.</param>
    /// <param name="onItem">Gets each step as it arrives.</param>
    /// <param name="cancellationToken">Aborts the association.</param>
    public static async Task<FindResult> FindStepsAsync(
        RemoteAe peer, string modality, ReadOptions reading, Action<WorklistItem> onItem, CancellationToken cancellationToken = default)
    {
        FindRequest request = FindRequest.InWorklist([WorklistQuery.Key(new(Tags.Modality, modality))]) with { Reading = reading };
        await using Association association = await peer.ConnectAsync(peer.Propose(request.SopClassUid), cancellationToken);
        if (association.Contexts.Count != 1)
        {
            throw new DicomNetworkException(
                $"The peer offers no Modality Worklist: {association.Refusal(request.SopClassUid)}. "
                    + "For MiniPacs, start it with: serve --worklist DIR",
                ConnectionOutcome.Rejected);
        }

        var find = new FindOperation(association, request, match => onItem(new WorklistItem(match)));
        DimseOperation operation = await find.StartAsync(cancellationToken);
        DimseResponse final = await operation.Response.WaitAsync(cancellationToken);
        await association.ReleaseAsync(cancellationToken);
        return find.ToResult(final);
    }
}
