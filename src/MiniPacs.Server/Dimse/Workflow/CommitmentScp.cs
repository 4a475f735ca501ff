using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Storage Commitment, push model (PS3.4 J.3). A request is answered at once. Its instances are then verified in the background, and
/// the result follows as a report.
/// </summary>
internal sealed class CommitmentScp(PacsNode pacs, LocalNode local, ConnectionJournal journal, ILogger logger) : IScp, IAsyncDisposable
{
    private const int MaxTransactions = 256;
    private const ushort RequestCommitment = 1;

    private static readonly DimseStatus NoSuchArgument = new(0x0114);
    private static readonly DimseStatus ClassInstanceConflict = new(0x0119);
    private static readonly DimseStatus DuplicateTransaction = new(0x0131);
    private static readonly DimseStatus ResourceLimitation = new(0x0213);
    private static readonly TimeSpan TimeToFinish = TimeSpan.FromSeconds(5);

    private readonly CommitmentReporter reporter = new(pacs.Peers, local, journal);
    private readonly ConcurrentDictionary<Task, CommitmentTransaction> running = new();
    private readonly CancellationTokenSource stopRetries = new();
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

        SopReference[] instances = [.. action.GetItems(Tags.ReferencedSOPSequence).Select(ReferenceIn).Distinct()];
        string uid = action.GetString(Tags.TransactionUID)!;
        var transaction = new CommitmentTransaction(uid, instances, request.Association, request.Context);

        // The report must not overtake the response.
        request.AfterResponse(() =>
        {
            Start(transaction);
            return ValueTask.CompletedTask;
        });
        return request.Reply(DimseStatus.Success);
    }

    /// <summary>Reports under way get a moment to finish. None is retried, and a modality that gets no report asks again.</summary>
    public async ValueTask DisposeAsync()
    {
        await stopRetries.CancelAsync();
        abort.CancelAfter(TimeToFinish);
        await Task.WhenAll(running.Keys);
        stopRetries.Dispose();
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

    /// <summary>Success, or the Failure Reason of PS3.3 C.14.1.1.</summary>
    private static DimseStatus StatusOf(CommitmentVerdict verdict) => verdict switch
    {
        CommitmentVerdict.Committed => DimseStatus.Success,
        CommitmentVerdict.NoSuchInstance => DimseStatus.NoSuchInstance,
        CommitmentVerdict.ClassNotSupported => DimseStatus.SopClassNotSupported,
        CommitmentVerdict.ClassConflict => ClassInstanceConflict,
        _ => DimseStatus.ProcessingFailure,
    };

    private void Start(CommitmentTransaction transaction)
    {
        bool uidIsInUse = running.Values.Any(transaction.ConflictsWith);
        Task work = Task.Run(() => ReportAsync(transaction, uidIsInUse));

        // The removal is attached after the entry is made, so that it also finds the entry of work that is already done.
        running[work] = transaction;
        _ = work.ContinueWith(done => running.TryRemove(done, out _), TaskScheduler.Default);
    }

    private async Task ReportAsync(CommitmentTransaction transaction, bool uidIsInUse)
    {
        try
        {
            DataSet report = await BuildReportAsync(transaction, uidIsInUse);
            string? failure = await reporter.DeliverAsync(transaction, report, stopRetries.Token, abort.Token);
            if (failure is not null)
            {
                logger.ReportLost(transaction.CallingAe, transaction.Uid, failure);
                return;
            }

            int committed = report.GetItems(Tags.ReferencedSOPSequence).Count;
            logger.Committed(transaction.CallingAe, committed, transaction.Instances.Length, transaction.Uid);
        }
        catch (OperationCanceledException)
        {
            logger.ReportLost(transaction.CallingAe, transaction.Uid, "the server is stopping.");
        }
        catch (Exception e)
        {
            // No request waits for this task, so only the log can tell of its failure.
            logger.ReportLost(transaction.CallingAe, transaction.Uid, e.Message);
        }
    }

    private async Task<DataSet> BuildReportAsync(CommitmentTransaction transaction, bool uidIsInUse)
    {
        var committed = new List<DataSet>();
        var failed = new List<DataSet>();
        foreach (SopReference instance in transaction.Instances)
        {
            DimseStatus status = DuplicateTransaction;
            if (!uidIsInUse)
            {
                status = StatusOf(await pacs.Commitment.DecideAsync(instance, abort.Token));
            }

            DataSet item = new DataSet()
                .Set(Tags.ReferencedSOPClassUID, instance.SopClassUid)
                .Set(Tags.ReferencedSOPInstanceUID, instance.SopInstanceUid);
            if (status.IsSuccess)
            {
                committed.Add(item);
            }
            else
            {
                failed.Add(item.Set(Tags.FailureReason, status.Code));
            }
        }

        DataSet report = new DataSet().Set(Tags.TransactionUID, transaction.Uid);
        if (committed.Count > 0)
        {
            report.Set(Tags.RetrieveAETitle, local.RetrieveTitleFor(transaction.Association));
            report.SetItems(Tags.ReferencedSOPSequence, committed);
        }

        if (failed.Count > 0)
        {
            report.SetItems(Tags.FailedSOPSequence, failed);
        }

        return report;
    }
}
