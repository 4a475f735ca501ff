using System.Collections.Concurrent;
using System.Net;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Asks for storage commitment (PS3.4 J.3), and takes the report on the same association or on a port of its own.</summary>
public sealed class CommitmentClient : IAsyncDisposable
{
    private const string SopClassUid = Uids.StorageCommitmentPushModel;
    private const ushort RequestCommitmentAction = 1;

    // With a report port, the asking association is released after this long: some peers open the new one only once it has gone.
    private static readonly TimeSpan SameAssociationWait = TimeSpan.FromSeconds(2);

    private readonly RemoteAe peer;
    private readonly CommitmentOptions options;
    private readonly DimseHandler reportHandler;
    private readonly CommitmentReportPort? reportPort;
    private readonly ConcurrentDictionary<string, TaskCompletionSource<DataSet>> reportsByTransaction = new();

    /// <exception cref="DicomNetworkException">The report port could not be opened.</exception>
    public CommitmentClient(RemoteAe peer, CommitmentOptions options)
    {
        this.peer = peer;
        this.options = options;
        reportHandler = new DimseRouter().On(DimseField.NEventReportRequest, TakeReportAsync).HandleAsync;
        if (options.ReportPort is { } port)
        {
            reportPort = new CommitmentReportPort(port, options, peer.Association, reportHandler);
        }
    }

    /// <summary>Where it listens for reports; null without a report port.</summary>
    public IPEndPoint? ReportEndpoint => reportPort?.Endpoint;

    /// <summary>Why the last failed connection to the report port failed, which may explain a missing report.</summary>
    public string? LastReportPortFailure => reportPort?.LastFailure;

    /// <summary>Asks the peer to commit to these instances, and waits for its report.</summary>
    public async Task<CommitmentResult> CommitAsync(IReadOnlyList<SopReference> instances, CancellationToken cancellationToken = default)
    {
        // The report may overtake the response, so it is awaited before the request goes out.
        string transactionUid = Uid.New();
        var report = new TaskCompletionSource<DataSet>(TaskCreationOptions.RunContinuationsAsynchronously);
        reportsByTransaction[transactionUid] = report;

        await using Association association = await peer.ConnectAsync(peer.Propose(SopClassUid), reportHandler, cancellationToken);
        DimseCommand response = await RequestAsync(association, transactionUid, instances, cancellationToken);
        CommitmentOutcome outcome = CommitmentOutcome.Refused;
        if (!response.Status.IsFailure)
        {
            outcome = await AwaitReportAsync(association, report.Task, cancellationToken);
        }

        try
        {
            await association.ReleaseAsync(cancellationToken);
        }
        catch (DicomNetworkException) when (!association.IsOpen)
        {
            // A peer that reports on a new association may drop this one, and the outcome is known by now.
        }

        DataSet reported = outcome == CommitmentOutcome.Reported ? report.Task.Result : new DataSet();
        return new CommitmentResult(outcome, response, FindUncommitted(instances, reported));
    }

    public ValueTask DisposeAsync() => reportPort?.DisposeAsync() ?? ValueTask.CompletedTask;

    private static async Task<DimseCommand> RequestAsync(
        Association association, string transactionUid, IReadOnlyList<SopReference> instances, CancellationToken cancellationToken)
    {
        var command = new DimseCommand(DimseField.NActionRequest)
        {
            SopClassUid = SopClassUid,
            SopInstanceUid = Uids.StorageCommitmentPushModelInstance,
            ActionTypeId = RequestCommitmentAction,
        };
        DataSet action = new DataSet()
            .Set(Tags.TransactionUID, transactionUid)
            .SetItems(Tags.ReferencedSOPSequence, instances.Select(instance => instance.ToItem()));
        AcceptedContext context = association.RequireContext(SopClassUid);
        DimseResponse response = await association.RequestAsync(context, command, context.Encode(action), cancellationToken);
        return response.Command;
    }

    /// <summary>An instance is committed only if the report lists it as such, and does not also list it as failed.</summary>
    private static List<UncommittedInstance> FindUncommitted(IReadOnlyList<SopReference> asked, DataSet report)
    {
        HashSet<string?> committedUids = [.. report.GetItems(Tags.ReferencedSOPSequence).Select(InstanceUidOf)];
        ILookup<string?, DataSet> failures = report.GetItems(Tags.FailedSOPSequence).ToLookup(InstanceUidOf);
        var uncommitted = new List<UncommittedInstance>();
        foreach (string uid in asked.Select(instance => instance.SopInstanceUid))
        {
            DataSet? failure = failures[uid].FirstOrDefault();
            if (failure is not null || !committedUids.Contains(uid))
            {
                int? reason = failure?.GetInt(Tags.FailureReason);
                uncommitted.Add(new UncommittedInstance(uid, reason is null ? null : new DimseStatus((ushort)reason)));
            }
        }

        return uncommitted;
    }

    private static string? InstanceUidOf(DataSet item) => item.GetString(Tags.ReferencedSOPInstanceUID);

    private async Task<CommitmentOutcome> AwaitReportAsync(Association association, Task report, CancellationToken cancellationToken)
    {
        TimeProvider time = peer.Association.Time;
        if (reportPort is not null)
        {
            await Task.WhenAny(report, Task.Delay(SameAssociationWait, time, cancellationToken));
            if (!report.IsCompleted && association.IsOpen)
            {
                await association.ReleaseAsync(cancellationToken);
            }
        }

        // Without a report port, no report can come once the association has ended.
        Task endOfWait = reportPort is null ? Task.WhenAny(report, association.Completion) : report;
        try
        {
            await endOfWait.WaitAsync(options.ReportTimeout, time, cancellationToken);
        }
        catch (TimeoutException)
        {
            return reportPort is null && !association.IsOpen ? CommitmentOutcome.AssociationEnded : CommitmentOutcome.TimedOut;
        }

        return report.IsCompleted ? CommitmentOutcome.Reported : CommitmentOutcome.AssociationEnded;
    }

    private async ValueTask<DimseResponse> TakeReportAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        DataSet report = await request.ReadDataSetAsync();
        string transactionUid = report.GetString(Tags.TransactionUID) ?? "";
        if (!reportsByTransaction.TryRemove(transactionUid, out TaskCompletionSource<DataSet>? awaited))
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "No such transaction is awaited");
        }

        awaited.SetResult(report);
        return request.Reply(DimseStatus.Success);
    }
}
