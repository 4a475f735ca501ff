using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Storage Commitment, push model (PS3.4 J.3). A request is answered at once. Its instances are then verified in the background, and
/// the result follows as a report.
/// </summary>
internal sealed class CommitmentScp(PacsNode pacs, LocalNode local, CommitmentReporter reporter, ILogger logger) : IScp, IAsyncDisposable
{
    private const int MaxTransactions = 256;
    private const ushort RequestCommitment = 1;

    private static readonly DimseStatus NoSuchArgument = new(0x0114);
    private static readonly DimseStatus ResourceLimitation = new(0x0213);
    private static readonly TimeSpan TimeToFinish = TimeSpan.FromSeconds(5);

    private readonly ConcurrentDictionary<Task, CommitmentRequest> running = new();
    private readonly CancellationTokenSource abort = new();

    public IReadOnlyCollection<string> SopClasses { get; } = [Uids.StorageCommitmentPushModel];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field != DimseField.NActionRequest)
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "Storage commitment takes only N-ACTION");
        }

        DataSet action = await request.ReadDataSetAsync();
        DimseResponse? refusal = WorkflowResponses.CheckSopClass(request) ?? CheckCommand(request) ?? CheckAction(request, action);
        if (refusal is { } response)
        {
            return response;
        }

        if (running.Count >= MaxTransactions)
        {
            return WorkflowResponses.Noted(request, ResourceLimitation, "Too many commitments are under way; ask again later");
        }

        CommitmentRequest transaction = TransactionOf(request.Association, action);
        try
        {
            Start(transaction, request, await AddJobAsync(transaction), cancellationToken);
            return request.Reply(DimseStatus.Success);
        }
        catch (ArchiveException e)
        {
            logger.IndexFailed(request.Command.Name, e.Message);
            return WorkflowResponses.Noted(request, ResourceLimitation, "The request cannot be saved now; ask again later");
        }
    }

    /// <summary>Reports under way get a moment to finish. Those for known peers then wait in the outbox.</summary>
    public async ValueTask DisposeAsync()
    {
        abort.CancelAfter(TimeToFinish);
        await Task.WhenAll(running.Keys);
        abort.Dispose();
    }

    private static SopReference ReferenceIn(DataSet item) =>
        new(item.GetString(Tags.ReferencedSOPClassUID) ?? "", item.GetString(Tags.ReferencedSOPInstanceUID) ?? "");

    private static bool LacksUid(DataSet item) => ReferenceIn(item) is { SopClassUid: "" } or { SopInstanceUid: "" };

    private static DimseResponse? CheckCommand(DimseRequest request)
    {
        if (request.Command.SopInstanceUid != Uids.StorageCommitmentPushModelInstance)
        {
            return WorkflowResponses.Noted(
                request, DimseStatus.NoSuchInstance, $"The SOP instance must be {Uids.StorageCommitmentPushModelInstance}");
        }

        if (request.Command.ActionTypeId != RequestCommitment)
        {
            return WorkflowResponses.Noted(request, DimseStatus.NoSuchAction, $"The action type must be {RequestCommitment}");
        }

        if (!request.Command.HasDataSet)
        {
            return WorkflowResponses.Noted(request, NoSuchArgument, "The request has no action information");
        }

        return null;
    }

    private static DimseResponse? CheckAction(DimseRequest request, DataSet action)
    {
        Element transactionUid = action[Tags.TransactionUID] ?? Element.FromText(Tags.TransactionUID, Vr.UI, "");
        if (!Uid.IsValidIgnoringLeadingZeros(transactionUid.GetString()))
        {
            return WorkflowResponses.WithValue(
                request, DimseStatus.InvalidArgumentValue, "TransactionUID is missing or is not a UID", transactionUid);
        }

        IReadOnlyList<DataSet> items = action.GetItems(Tags.ReferencedSOPSequence);
        var incomplete = new Element(Tags.ReferencedSOPSequence, items.Where(LacksUid));
        if (items.Count == 0 || !incomplete.IsEmpty)
        {
            return WorkflowResponses.WithValue(
                request, DimseStatus.InvalidArgumentValue, "ReferencedSOPSequence needs items with class and instance UIDs", incomplete);
        }

        return null;
    }

    /// <summary>Null for a modality that is no known peer, which cannot be reported to once its association has ended.</summary>
    private async Task<OutboxClaim?> AddJobAsync(CommitmentRequest transaction)
    {
        if (pacs.Peers.Find(transaction.CallingAe) is null)
        {
            return null;
        }

        return await pacs.Archive.Outbox.AddCommitmentAsync(transaction.CallingAe, transaction.Uid, transaction.ToJson());
    }

    private CommitmentRequest TransactionOf(Association association, DataSet action)
    {
        string called = association.Request.CalledAe;
        var transaction = new CommitmentRequest(
            action.GetString(Tags.TransactionUID)!,
            association.Request.CallingAe,
            OwnTitle: called.Length > 0 ? called : local.AeTitle,
            local.RetrieveTitleFor(association),
            [.. action.GetItems(Tags.ReferencedSOPSequence).Select(ReferenceIn).Distinct()]);
        return transaction with { UidIsInUse = running.Values.Any(transaction.ConflictsWith) };
    }

    private void Start(CommitmentRequest transaction, DimseRequest request, OutboxClaim? claim, CancellationToken cancellationToken)
    {
        var responded = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        request.AfterResponse(() =>
        {
            responded.SetResult();
            return ValueTask.CompletedTask;
        });

        // The token ends the wait if the association breaks before the response has gone.
        Task work = ReportAsync(transaction, request, claim, responded.Task.WaitAsync(cancellationToken));

        // The removal is attached after the entry is made, so that it also finds the entry of work that is already done.
        running[work] = transaction;
        _ = work.ContinueWith(done => running.TryRemove(done, out _), TaskScheduler.Default);
    }

    private async Task ReportAsync(CommitmentRequest transaction, DimseRequest request, OutboxClaim? claim, Task responded)
    {
        await using (claim)
        {
            // The report must not overtake the response.
            await responded.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
            try
            {
                await reporter.ReportAsync(transaction, request, claim, abort.Token);
            }
            catch (Exception e)
            {
                // No request waits for this task, so only the log can tell of its failure.
                string reason = e is OperationCanceledException ? "the server is stopping." : e.Message;
                logger.ReportLost(transaction.CallingAe, transaction.Uid, claim is null ? reason : $"{reason} It waits in the outbox.");
            }
        }
    }
}
