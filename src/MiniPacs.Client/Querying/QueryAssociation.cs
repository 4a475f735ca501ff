using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>What C-FIND, C-MOVE and C-GET do alike on their association.</summary>
internal static class QueryAssociation
{
    // The first byte of the extended negotiation for Query/Retrieve (PS3.4 C.5).
    private const byte RelationalSupported = 1;

    /// <summary>Proposes one SOP class, with relational operation if the identifier does not name one UID for each level above.</summary>
    public static AssociateRequest Propose(RemoteAe peer, string sopClassUid, DataSet identifier)
    {
        Tag[] keysAbove = identifier.GetString(Tags.QueryRetrieveLevel) switch
        {
            "SERIES" => [Tags.StudyInstanceUID],
            "IMAGE" => [Tags.StudyInstanceUID, Tags.SeriesInstanceUID],
            _ => [],
        };
        AssociateRequest request = peer.Propose(sopClassUid);
        bool isHierarchical = keysAbove.All(tag => identifier.GetStrings(tag).Length == 1);
        if (isHierarchical)
        {
            return request;
        }

        return request with { User = new UserInformation { Extended = [new(sopClassUid, [RelationalSupported])] } };
    }

    /// <summary>Waits for the final response. Cancelling sends C-CANCEL and goes on waiting, since the peer still has to answer.</summary>
    public static async Task<DimseResponse> AwaitFinalResponseAsync(DimseOperation operation, CancellationToken cancellationToken)
    {
        try
        {
            return await operation.Response.WaitAsync(cancellationToken);
        }
        catch (OperationCanceledException) when (cancellationToken.IsCancellationRequested)
        {
            await operation.CancelAsync();
            return await operation.Response;
        }
    }
}
