using System.Collections.Concurrent;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server;

/// <summary>
/// Storage Commitment, push model (PS3.4 J.3). It commits to an instance only after reading its file back against its checksum.
/// </summary>
internal sealed class CommitmentService(ServerContext context) : IDicomService, IAsyncDisposable
{
    private const int MaxTransactions = 256;
    private const ushort RequestCommitment = 1;

    private static readonly DimseStatus NoSuchArgument = new(0x0114);
    private static readonly DimseStatus ClassInstanceConflict = new(0x0119);
    private static readonly DimseStatus DuplicateTransaction = new(0x0131);
    private static readonly DimseStatus ResourceLimitation = new(0x0213);

    private readonly ConcurrentDictionary<Task, Transaction> _running = new();
    private readonly CancellationTokenSource _stopping = new();
    private readonly CancellationTokenSource _givenUp = new();

    // Reading files back must not crowd out the storing of new ones.
    private readonly SemaphoreSlim _readers = new(4);

    public IReadOnlyCollection<string> SopClasses { get; } = [Uids.StorageCommitmentPushModel];

    public async ValueTask<DimseResponse> HandleAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        if (request.Command.Field != DimseField.NActionRequest)
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "Storage commitment takes only N-ACTION");
        }

        DataSet action = await request.ReadDataSetAsync();
        if ((Refusals.OfOtherClass(request) ?? Refusal(request, action)) is { } refusal)
        {
            return refusal;
        }

        var transaction = new Transaction(
            action.GetString(Tags.TransactionUID)!,
            request.Association.Request.CallingAe,
            [.. action.GetItems(Tags.ReferencedSOPSequence).Select(ReferenceIn).Distinct()]);
        request.AfterResponse(() =>
        {
            bool uidInUse = _running.Values.Any(transaction.ConflictsWith);
            Task work = Task.Run(() => CommitAsync(request.Association, request.Context, transaction, uidInUse));
            _running[work] = transaction;
            _ = work.ContinueWith(done => _running.TryRemove(done, out _), TaskScheduler.Default);
            return default;
        });
        return request.Reply(DimseStatus.Success);
    }

    /// <summary>Reports under way get a moment to finish. None is retried, and a modality that gets no report asks again.</summary>
    public async ValueTask DisposeAsync()
    {
        await _stopping.CancelAsync();
        _givenUp.CancelAfter(TimeSpan.FromSeconds(5));
        await Task.WhenAll(_running.Keys);
        _stopping.Dispose();
        _givenUp.Dispose();
        _readers.Dispose();
    }

    private static (string Class, string Instance) ReferenceIn(DataSet item) =>
        (item.GetString(Tags.ReferencedSOPClassUID) ?? "", item.GetString(Tags.ReferencedSOPInstanceUID) ?? "");

    private DimseResponse? Refusal(DimseRequest request, DataSet action)
    {
        if (request.Command.SopInstanceUid != Uids.StorageCommitmentPushModelInstance)
        {
            return Refusals.Note(
                request, DimseStatus.NoSuchInstance, $"The SOP instance must be {Uids.StorageCommitmentPushModelInstance}");
        }

        if (request.Command.ActionTypeId != RequestCommitment)
        {
            return Refusals.Note(request, DimseStatus.NoSuchAction, $"The action type must be {RequestCommitment}");
        }

        if (!request.Command.HasDataSet)
        {
            return Refusals.Note(request, NoSuchArgument, "The request has no action information");
        }

        Element transaction = action[Tags.TransactionUID] ?? Element.FromText(Tags.TransactionUID, Vr.UI, "");
        if (!ProcedureSteps.IsUsable(transaction.GetString()))
        {
            return Refusals.WithValue(request, DimseStatus.InvalidArgumentValue, "TransactionUID is missing or is not a UID", transaction);
        }

        IReadOnlyList<DataSet> items = action.GetItems(Tags.ReferencedSOPSequence);
        var incomplete = new Element(Tags.ReferencedSOPSequence, items.Where(item => ReferenceIn(item) is ("", _) or (_, "")));
        if (items.Count == 0 || !incomplete.IsEmpty)
        {
            return Refusals.WithValue(
                request, DimseStatus.InvalidArgumentValue, "ReferencedSOPSequence needs items with class and instance UIDs", incomplete);
        }

        if (_running.Count >= MaxTransactions)
        {
            return Refusals.Note(request, ResourceLimitation, "Too many commitments are under way; ask again later");
        }

        return null;
    }

    private async Task CommitAsync(Association asking, AcceptedContext askedIn, Transaction transaction, bool uidInUse)
    {
        var reporter = new CommitmentReporter(context, asking, askedIn);
        try
        {
            List<DataSet> committed = [], failed = [];
            foreach ((string sopClass, string instance) in transaction.Instances)
            {
                DimseStatus status = uidInUse ? DuplicateTransaction : await VerifyAsync(sopClass, instance, _givenUp.Token);
                DataSet item = new DataSet().Set(Tags.ReferencedSOPClassUID, sopClass).Set(Tags.ReferencedSOPInstanceUID, instance);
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
                report.Set(Tags.RetrieveAETitle, context.Options.RetrieveTitleFor(asking)).SetItems(Tags.ReferencedSOPSequence, committed);
            }

            if (failed.Count > 0)
            {
                report.SetItems(Tags.FailedSOPSequence, failed);
            }

            if (await reporter.DeliverAsync(report, _stopping.Token, _givenUp.Token) is { } reason)
            {
                context.Logger.ReportLost(reporter.CallingAe, transaction.Uid, reason);
            }
            else
            {
                context.Logger.Committed(reporter.CallingAe, committed.Count, transaction.Instances.Length, transaction.Uid);
            }
        }
        catch (Exception e)
        {
            context.Logger.ReportLost(
                reporter.CallingAe, transaction.Uid, e is OperationCanceledException ? "the server is stopping." : e.Message);
        }
    }

    /// <summary>Success, or the Failure Reason of PS3.3 C.14.1.1.</summary>
    private async Task<DimseStatus> VerifyAsync(string sopClass, string uid, CancellationToken cancellationToken)
    {
        await _readers.WaitAsync(cancellationToken);
        try
        {
            StoredInstance? instance = ProcedureSteps.IsUsable(uid)
                ? await context.Archive.Instances.GetAsync(uid, cancellationToken)
                : null;
            if (instance is null)
            {
                return context.Options.IsStorageClass(sopClass) ? DimseStatus.NoSuchInstance : DimseStatus.SopClassNotSupported;
            }

            if (instance.SopClassUid != sopClass)
            {
                return ClassInstanceConflict;
            }

            FileState state = await context.Archive.Instances.VerifyAsync(instance, cancellationToken);
            if (state != FileState.Intact)
            {
                context.Logger.NotSound(uid, $"its file is {state.ToString().ToLowerInvariant()}.");
                return state == FileState.Missing ? DimseStatus.NoSuchInstance : DimseStatus.ProcessingFailure;
            }

            return DimseStatus.Success;
        }
        catch (ArchiveException e)
        {
            context.Logger.NotSound(uid, e.Message);
            return DimseStatus.ProcessingFailure;
        }
        finally
        {
            _readers.Release();
        }
    }

    private sealed record Transaction(string Uid, string CallingAe, (string Class, string Instance)[] Instances)
    {
        /// <summary>A modality that is still waiting for its report may repeat the very same request.</summary>
        public bool ConflictsWith(Transaction other) =>
            other.Uid == Uid && (other.CallingAe != CallingAe || !other.Instances.SequenceEqual(Instances));
    }
}
