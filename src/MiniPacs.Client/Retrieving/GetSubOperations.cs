using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Serves the C-STORE sub-operations of one C-GET, and counts how they went.</summary>
internal sealed class GetSubOperations(ObjectReceiver receiver)
{
    private readonly Lock gate = new();
    private readonly List<string> refusedUids = [];
    private int kept;

    public async ValueTask<DimseResponse> StoreAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        string sopClassUid = request.Command.SopClassUid ?? request.Context.AbstractSyntax;
        string sopInstanceUid = request.Command.SopInstanceUid ?? "";
        var retrieved = new RetrievedObject(sopClassUid, sopInstanceUid, request.Context, request.Data);
        ReceiverAnswer answer = await receiver(retrieved, cancellationToken);
        lock (gate)
        {
            if (answer.Status.IsSuccess || answer.Status.IsWarning)
            {
                kept++;
            }
            else
            {
                refusedUids.Add(sopInstanceUid);
            }
        }

        return request.Reply(answer.Status, answer.ErrorComment);
    }

    /// <summary>Replaces the peer's counts. An object that the peer counts and the receiver did not keep has failed.</summary>
    public RetrieveResult WithOwnCounts(RetrieveResult reported)
    {
        lock (gate)
        {
            string[] failedUids = [.. reported.FailedUids.Union(refusedUids)];
            int missing = RetrieveOperation.CountDone(reported.Final) - kept;
            DimseCommand final = reported.Final with
            {
                Completed = ushort.CreateSaturating(kept),
                Warned = 0,
                Failed = ushort.CreateSaturating(Math.Max(failedUids.Length, missing)),
            };
            return new RetrieveResult(final, failedUids);
        }
    }
}
