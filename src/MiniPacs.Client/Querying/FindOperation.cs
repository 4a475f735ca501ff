using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>One C-FIND on an open association: it sends the request, and reads the matches in the pending responses.</summary>
internal sealed class FindOperation(Association association, FindRequest request, Action<DataSet> onMatch)
{
    private readonly AcceptedContext context = association.RequireContext(request.SopClassUid);
    private readonly HashSet<string> warnings = [];
    private int matchCount;
    private bool keysIgnored;

    /// <summary>Called once, when the match that reaches the request's limit has been handed over.</summary>
    public Func<Task>? OnLimitReached { get; init; }

    private bool ReachedLimit => matchCount == request.Limit;

    public ValueTask<DimseOperation> StartAsync(CancellationToken cancellationToken)
    {
        var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = request.SopClassUid };
        return association.StartAsync(context, command, context.Encode(request.Identifier), ReadPendingAsync, cancellationToken);
    }

    public FindResult ToResult(DimseResponse final) => new(final.Command, association.Record)
    {
        MatchCount = matchCount,
        ReachedLimit = ReachedLimit,
        KeysIgnored = keysIgnored,
        Warnings = warnings,
    };

    private async ValueTask ReadPendingAsync(DimseResponse pending)
    {
        keysIgnored |= pending.Status == DimseStatus.PendingWithUnsupportedKeys;

        // Matches keep coming until the peer has seen the C-CANCEL.
        if (ReachedLimit || pending.Data.IsEmpty)
        {
            return;
        }

        DataSet match = DataSetReader.Read(pending.Data.Span, context.Syntax, request.Reading, warning => warnings.Add(warning));
        matchCount++;
        onMatch(match);
        if (ReachedLimit && OnLimitReached is not null)
        {
            await OnLimitReached();
        }
    }
}
