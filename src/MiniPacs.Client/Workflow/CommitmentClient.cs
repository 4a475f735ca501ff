using System.Collections.Concurrent;
using System.Net;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client;

/// <summary>Asks for storage commitment (PS3.4 J.3), and takes the report on the same association or on a port of its own.</summary>
public sealed class CommitmentClient : IConnectionObserver, IAsyncDisposable
{
    private readonly WorkflowSettings _settings;
    private readonly DicomAcceptor? _listener;
    private readonly ConcurrentDictionary<string, TaskCompletionSource<DataSet>> _waiting = new();
    private string? _lastRefusal;

    /// <param name="settings">The peer and the report port.</param>
    /// <param name="local">Our address as the peer reaches it. The report port is opened on no other.</param>
    public CommitmentClient(WorkflowSettings settings, IPAddress local)
    {
        _settings = settings;
        var policy = new AcceptPolicy
        {
            Supports = uid => uid is Uids.StorageCommitmentPushModel or Uids.Verification,
            ChooseSyntax = AcceptPolicy.Prefer([.. TransferSyntax.Uncompressed.Select(syntax => syntax.Uid)]),
            AllowsPeerAsScp = uid => uid == Uids.StorageCommitmentPushModel,
        };
        _listener = settings.ReportPort is not { } port ? null : DicomAcceptor.Start(new AcceptorOptions
        {
            Endpoint = new IPEndPoint(local.IsIPv4MappedToIPv6 ? local.MapToIPv4() : local, port),
            Tls = settings.ReportTls,
            Negotiate = policy.NegotiateAsync,
            Handle = Handler,
            Observer = this,
            Association = settings.Association,
            MaxConnections = 16,
        });
    }

    private DimseHandler Handler => new DimseRouter().On(DimseField.NEventReportRequest, TakeReportAsync).HandleAsync;

    public async Task<WorkflowOutcome> CommitAsync(IReadOnlyList<SopReference> instances, CancellationToken cancellationToken)
    {
        string transaction = Uid.New();
        Task<DataSet> report = (_waiting[transaction] = new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;
        DataSet action = new DataSet()
            .Set(Tags.TransactionUID, transaction)
            .SetItems(Tags.ReferencedSOPSequence, instances.Select(one => ProcedureStep.Reference(one.SopClassUid, one.SopInstanceUid)));
        var command = new DimseCommand(DimseField.NActionRequest)
        {
            SopClassUid = Uids.StorageCommitmentPushModel,
            SopInstanceUid = Uids.StorageCommitmentPushModelInstance,
            ActionTypeId = 1,
        };

        await using Association association = await _settings.ConnectAsync(Uids.StorageCommitmentPushModel, Handler, cancellationToken);
        AcceptedContext context = association.RequireContext(Uids.StorageCommitmentPushModel);
        DimseResponse response = await association.RequestAsync(context, command, context.Encode(action), cancellationToken);
        WorkflowOutcome outcome = response.Status.IsFailure
            ? Failure($"The peer refused the request with status {response.Command.StatusText}.")
            : await AwaitReportAsync(association, report, cancellationToken) is { } arrived ? Judge(arrived, instances)
            : Failure(NoReport(association));
        try
        {
            await association.ReleaseAsync(cancellationToken);
        }
        catch (DicomNetworkException) when (!association.IsOpen)
        {
            // A peer that reports on a new association may drop this one, and the outcome is known by now.
        }

        return outcome;
    }

    public ValueTask AcceptedAsync(ConnectionRecord record) => default;

    public ValueTask EndedAsync(ConnectionRecord record)
    {
        _lastRefusal = record.Outcome == ConnectionOutcome.Released ? _lastRefusal : record.Message;
        return default;
    }

    public async ValueTask DisposeAsync()
    {
        if (_listener is not null)
        {
            // The reporter is given time for its response and its release.
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(5), _settings.Association.Time);
            while (_listener.Connections > 0 && !patience.IsCancellationRequested)
            {
                await Task.Delay(TimeSpan.FromMilliseconds(10), _settings.Association.Time);
            }

            await _listener.DisposeAsync();
        }
    }

    private static WorkflowOutcome Failure(string message) => new(WorkflowStage.Commitment, false, message);

    private static WorkflowOutcome Judge(DataSet report, IReadOnlyList<SopReference> asked)
    {
        IReadOnlyList<DataSet> failed = report.GetItems(Tags.FailedSOPSequence);
        var committed = UidsOf(report.GetItems(Tags.ReferencedSOPSequence)).Except(UidsOf(failed)).ToHashSet();
        string[] missing = [.. asked.Select(instance => instance.SopInstanceUid).Where(uid => !committed.Contains(uid))];
        string count = $"{asked.Count - missing.Length} of {asked.Count} committed.";
        if (missing.Length == 0)
        {
            return new WorkflowOutcome(WorkflowStage.Commitment, true, count);
        }

        int? code = failed.FirstOrDefault(item => item.GetString(Tags.ReferencedSOPInstanceUID) == missing[0])?.GetInt(Tags.FailureReason);
        string reason = code is null
            ? "the report gives no reason"
            : new DimseStatus((ushort)code).Describe(DimseField.NEventReportRequest);
        return Failure($"{count} The first that is not, {missing[0]}: {reason}.");

        static IEnumerable<string?> UidsOf(IEnumerable<DataSet> items) =>
            items.Select(item => item.GetString(Tags.ReferencedSOPInstanceUID));
    }

    private async Task<DataSet?> AwaitReportAsync(Association association, Task<DataSet> report, CancellationToken cancellationToken)
    {
        try
        {
            if (_listener is not null)
            {
                // Some peers open the new association only once this one has gone.
                await Task.WhenAny(report, Task.Delay(TimeSpan.FromSeconds(2), _settings.Association.Time, cancellationToken));
                await (report.IsCompleted || !association.IsOpen ? Task.CompletedTask : association.ReleaseAsync(cancellationToken));
            }

            Task ending = _listener is null ? Task.WhenAny(report, association.Completion) : report;
            await ending.WaitAsync(_settings.ReportTimeout, _settings.Association.Time, cancellationToken);
            return report.IsCompleted ? await report : null;
        }
        catch (TimeoutException)
        {
            return null;
        }
    }

    private string NoReport(Association association)
    {
        string late = $"No report came within {_settings.ReportTimeout.TotalSeconds:0.###} s.";
        return _listener is null
            ? $"{(association.IsOpen ? late : "The peer ended the association without a report.")} "
                + "If it reports on a new association, add --report-port."
            : _lastRefusal is not null ? $"{late} A connection to the report port failed: {_lastRefusal}"
            : $"{late} Check that the peer knows '{_settings.CallingAe}' at {_listener.Endpoint}"
                + $"{(_settings.ReportTls is null ? "" : ", with TLS")}.";
    }

    private async ValueTask<DimseResponse> TakeReportAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        DataSet report = await request.ReadDataSetAsync();
        if (!_waiting.TryRemove(report.GetString(Tags.TransactionUID) ?? "", out TaskCompletionSource<DataSet>? waiter))
        {
            return request.Reply(DimseStatus.UnrecognizedOperation, "No such transaction is awaited");
        }

        waiter.SetResult(report);
        return request.Reply(DimseStatus.Success);
    }
}
