using System.Net;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;
using static MiniPacs.Server.Tests.Workflow.WorkflowRig;

namespace MiniPacs.Server.Tests.Workflow;

[Parallelizable]
public class CommitmentTests
{
    private readonly int latePort = Loopback.FreePort();
    private WorkflowRig rig;
    private TaskCompletionSource<(DimseRequest Request, DataSet Report)> reported;

    [OneTimeSetUp]
    public async Task Start() =>
        rig = await StartAsync(options => options with { Peers = [new KnownPeer("LATE", Loopback.Host, latePort)] });

    [OneTimeTearDown]
    public async Task Stop() => await rig.DisposeAsync();

    [SetUp]
    public void Reset() => reported = new(TaskCreationOptions.RunContinuationsAsynchronously);

    [Test]
    public async Task Only_what_is_whole_on_disk_is_committed_to()
    {
        StoredInstance[] stored = await Task.WhenAll(Enumerable.Range(1, 4).Select(rig.StoreAsync));
        byte[] bytes = await File.ReadAllBytesAsync(stored[1].Path);
        bytes[^100] ^= 1;
        await File.WriteAllBytesAsync(stored[1].Path, bytes);
        File.Delete(stored[2].Path);
        await using Association association = await rig.ConnectAsync(Uids.StorageCommitmentPushModel, TakeAsync);

        await AskAsync(association,
            Action([.. stored[..3].Select(Item), Item(stored[3]).Set(Tags.ReferencedSOPClassUID, Uids.MRImageStorage), Unknown(),
                Unknown().Set(Tags.ReferencedSOPClassUID, Uids.Verification)]));
        (DimseRequest request, DataSet report) = await reported.Task.WaitAsync(ChildProcess.Patience);

        Assert.That((request.Command.EventTypeId, report.GetString(Tags.TransactionUID)), Is.EqualTo((2, "2.25.99")));
        Assert.That(
            report.GetItems(Tags.ReferencedSOPSequence).Single().GetString(Tags.ReferencedSOPInstanceUID),
            Is.EqualTo(stored[0].SopInstanceUid));
        Assert.That(
            report.GetItems(Tags.FailedSOPSequence).Select(item => item.GetInt(Tags.FailureReason)),
            Is.EqualTo(new[] { 0x0110, 0x0112, 0x0119, 0x0112, 0x0122 }));
    }

    [Test]
    public async Task A_peer_that_is_not_listening_yet_gets_its_report_on_a_later_association()
    {
        var refused = new TaskCompletionSource();
        await using (Association association =
            await rig.ConnectAsync(Uids.StorageCommitmentPushModel, HangUpAsync, calling: "LATE", called: "ARCHIVE"))
        {
            await AskAsync(association, Action([Item(await rig.StoreAsync(5))]));
            await refused.Task.WaitAsync(ChildProcess.Patience);
        }

        await using DicomAcceptor modality = DicomAcceptor.Start(new AcceptorOptions
        {
            Endpoint = new IPEndPoint(IPAddress.Loopback, latePort),
            Negotiate = new AcceptPolicy { AllowsPeerAsScp = _ => true }.NegotiateAsync,
            Handle = TakeAsync,
        });
        (DimseRequest request, DataSet report) = await reported.Task.WaitAsync(ChildProcess.Patience);

        Assert.That((request.Command.EventTypeId, report.Contains(Tags.FailedSOPSequence), request.Association.Request.CallingAe),
            Is.EqualTo((1, false, "ARCHIVE")));
        Assert.That(
            request.Association.Request.User.Roles,
            Is.EqualTo(new[] { new RoleSelection(Uids.StorageCommitmentPushModel, Scu: false, Scp: true) }));

        async ValueTask<DimseResponse> HangUpAsync(DimseRequest fallback, CancellationToken cancellationToken)
        {
            await fallback.Association.AbortAsync();
            refused.SetResult();
            return fallback.Reply(DimseStatus.ProcessingFailure);
        }
    }

    [Test]
    public async Task An_undelivered_report_survives_a_restart_and_tells_how_things_stand_then()
    {
        int port = Loopback.FreePort();
        await using WorkflowRig own = await StartAsync(options => options with { Peers = [new KnownPeer("CT1", Loopback.Host, port)] });
        StoredInstance[] stored = [await own.StoreAsync(1), await own.StoreAsync(2)];
        await using (Association association = await own.ConnectAsync(Uids.StorageCommitmentPushModel, async (request, _) =>
        {
            await request.Association.AbortAsync();
            return request.Reply(DimseStatus.ProcessingFailure);
        }))
        {
            await AskAsync(association, Action([.. stored.Select(Item)]));
            await Eventually.TrueAsync(() => own.Server.Archive.Outbox.ReadAsync().AnyAsync(job => job.Cause == "unreachable").AsTask());
        }

        await own.RestartAsync();
        File.Delete(stored[1].Path);
        await using DicomAcceptor modality = DicomAcceptor.Start(new AcceptorOptions
        {
            Endpoint = new IPEndPoint(IPAddress.Loopback, port),
            Negotiate = new AcceptPolicy { AllowsPeerAsScp = _ => true }.NegotiateAsync,
            Handle = TakeAsync,
        });
        (_, DataSet report) = await reported.Task.WaitAsync(ChildProcess.Patience);

        Assert.That((report.GetItems(Tags.ReferencedSOPSequence).Count, report.GetItems(Tags.FailedSOPSequence).Count), Is.EqualTo((1, 1)));
        await Eventually.TrueAsync(async () => !await own.Server.Archive.Outbox.ReadAsync().AnyAsync());
    }

    [Test]
    public async Task A_report_with_nowhere_to_go_is_logged_with_the_remedy()
    {
        await using Association association = await rig.ConnectAsync(Uids.StorageCommitmentPushModel, async (request, _) =>
        {
            await request.Association.AbortAsync();
            return request.Reply(DimseStatus.ProcessingFailure);
        });

        await AskAsync(association, Action([Unknown()]));

        await Eventually.TrueAsync(() => rig.Log.Contains("add --peer CT1=HOST:PORT", StringComparison.Ordinal), () => rig.Log);
    }

    [Test]
    public async Task A_malformed_request_gets_the_standards_status()
    {
        await using Association association = await rig.ConnectAsync(Uids.StorageCommitmentPushModel);

        int[] statuses =
        [
            await AskAsync(association, Action([Unknown()]), instance: "2.25.1"),
            await AskAsync(association, Action([Unknown()]), type: 2),
            await AskAsync(association, Action([])),
            await AskAsync(association, Action([new DataSet()])),
            await AskAsync(association, Action([Unknown()]).SetEmpty(Tags.TransactionUID)),
        ];

        Assert.That(statuses, Is.EqualTo(new[] { 0x0112, 0x0123, 0x0115, 0x0115, 0x0115 }));
    }

    [Test]
    public async Task An_invalid_argument_is_returned_with_its_status()
    {
        await using Association association = await rig.ConnectAsync(Uids.StorageCommitmentPushModel);

        DimseResponse response = await RequestAsync(association, Action([Unknown(), Unknown().SetEmpty(Tags.ReferencedSOPClassUID)]));

        DataSet item = association.Contexts[0].Decode(response).GetItems(Tags.ReferencedSOPSequence).Single();
        Assert.That((response.Status.Code, response.Command.ActionTypeId, item.GetString(Tags.ReferencedSOPClassUID)),
            Is.EqualTo((0x0115, 1, "")));
    }

    [Test]
    public async Task A_transaction_uid_in_use_fails_another_request_but_not_the_same_one()
    {
        await using WorkflowRig own = await StartAsync(options => options with { CalledTitles = ["PACS"] });
        DataSet action = Action([Item(await own.StoreAsync(1))]);
        var done = new TaskCompletionSource();
        await using Association first = await own.ConnectAsync(Uids.StorageCommitmentPushModel, HoldAsync, called: "PACS");
        await AskAsync(first, action);
        await reported.Task.WaitAsync(ChildProcess.Patience);

        DataSet repeated = await ReportAsync("CT1");
        DataSet foreign = await ReportAsync("CT2");
        done.SetResult();

        Assert.That((repeated.GetItems(Tags.ReferencedSOPSequence).Count, repeated.GetString(Tags.RetrieveAETitle)),
            Is.EqualTo((1, "PACS")));
        Assert.That(foreign.GetItems(Tags.FailedSOPSequence).Single().GetInt(Tags.FailureReason), Is.EqualTo(0x0131));

        async ValueTask<DimseResponse> HoldAsync(DimseRequest request, CancellationToken cancellationToken)
        {
            reported.SetResult((request, await request.ReadDataSetAsync()));
            await done.Task.WaitAsync(cancellationToken);
            return request.Reply(DimseStatus.Success);
        }

        async Task<DataSet> ReportAsync(string calling)
        {
            Reset();
            await using Association association = await own.ConnectAsync(Uids.StorageCommitmentPushModel, TakeAsync, calling, "PACS");
            await AskAsync(association, action);
            return (await reported.Task.WaitAsync(ChildProcess.Patience)).Report;
        }
    }

    private static DataSet Unknown() =>
        new DataSet().Set(Tags.ReferencedSOPClassUID, Uids.CTImageStorage).Set(Tags.ReferencedSOPInstanceUID, "2.25.404");

    private static DataSet Item(StoredInstance instance) => Unknown().Set(Tags.ReferencedSOPInstanceUID, instance.SopInstanceUid);

    private static DataSet Action(DataSet[] items) =>
        new DataSet().Set(Tags.TransactionUID, "2.25.99").SetItems(Tags.ReferencedSOPSequence, items);

    private static async Task<int> AskAsync(
        Association association, DataSet action, string instance = Uids.StorageCommitmentPushModelInstance, ushort type = 1) =>
        (await RequestAsync(association, action, instance, type)).Status.Code;

    private static Task<DimseResponse> RequestAsync(
        Association association, DataSet action, string instance = Uids.StorageCommitmentPushModelInstance, ushort type = 1)
    {
        AcceptedContext context = association.Contexts[0];
        var command = new DimseCommand(DimseField.NActionRequest)
        {
            SopClassUid = context.AbstractSyntax,
            SopInstanceUid = instance,
            ActionTypeId = type,
        };
        return association.RequestAsync(context, command, context.Encode(action));
    }

    private async ValueTask<DimseResponse> TakeAsync(DimseRequest request, CancellationToken cancellationToken)
    {
        (DimseRequest, DataSet) report = (request, await request.ReadDataSetAsync());
        request.AfterResponse(() =>
        {
            reported.TrySetResult(report);
            return default;
        });
        return request.Reply(DimseStatus.Success);
    }
}
