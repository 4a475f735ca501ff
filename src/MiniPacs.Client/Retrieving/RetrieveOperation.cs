using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>One C-MOVE or C-GET on an open association, which it releases afterwards.</summary>
internal sealed class RetrieveOperation(RemoteAe peer, Association association, Action<RetrieveProgress>? onProgress)
{
    private DimseCommand? lastPending;

    /// <summary>The objects that a response counts as dealt with, in whatever way.</summary>
    public static int CountDone(DimseCommand response) => (response.Completed ?? 0) + (response.Warned ?? 0) + (response.Failed ?? 0);

    public async Task<RetrieveResult> RunAsync(DimseCommand command, DataSet identifier, CancellationToken cancellationToken)
    {
        AcceptedContext context = association.RequireContext(command.SopClassUid!);
        DimseOperation operation =
            await association.StartAsync(context, command, context.Encode(identifier), NotePendingAsync, cancellationToken);
        DimseResponse final = await QueryAssociation.AwaitFinalResponseAsync(operation, cancellationToken);
        await peer.ReleaseOrWarnAsync(association, CancellationToken.None);

        string[] failedUids = context.Decode(final)?.GetStrings(Tags.FailedSOPInstanceUIDList) ?? [];
        return new RetrieveResult(WithCounts(final.Command), failedUids);
    }

    private ValueTask NotePendingAsync(DimseResponse pending)
    {
        lastPending = pending.Command;
        int done = CountDone(lastPending);
        onProgress?.Invoke(new RetrieveProgress(done, done + (lastPending.Remaining ?? 0)));
        return ValueTask.CompletedTask;
    }

    /// <summary>A final response may leave out its counts. They then come from the last pending one.</summary>
    private DimseCommand WithCounts(DimseCommand final)
    {
        if (final.Completed is not null || lastPending is null)
        {
            return final;
        }

        int completed = lastPending.Completed ?? 0;
        if (final.Status.IsSuccess)
        {
            completed += lastPending.Remaining ?? 0;
        }

        return final with
        {
            Completed = (ushort)completed,
            Failed = final.Failed ?? lastPending.Failed,
            Warned = final.Warned ?? lastPending.Warned,
        };
    }
}
