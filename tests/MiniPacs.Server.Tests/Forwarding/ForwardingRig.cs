using System.Net;
using MiniPacs.Archive;
using MiniPacs.Client;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Pacs;
using MiniPacs.Server.Tests.Workflow;

namespace MiniPacs.Server.Tests.Forwarding;

/// <summary>Starts gateways, sends to them, and waits for their outboxes.</summary>
internal static class ForwardingRig
{
    public static Task<WorkflowRig> StartGatewayAsync(params (string Title, int Port)[] destinations) =>
        WorkflowRig.StartAsync(options => options.ForwardingTo(destinations));

    public static ServerOptions ForwardingTo(this ServerOptions options, params (string Title, int Port)[] destinations) => options with
    {
        Peers = [.. destinations.Select(peer => new KnownPeer(peer.Title, Loopback.Host, peer.Port))],
        Forward = [.. destinations.Select(peer => peer.Title)],
    };

    /// <summary>A destination that answers as the test says.</summary>
    public static DicomAcceptor StartPeer(DimseHandler handle, int port = 0, AcceptPolicy? policy = null) =>
        DicomAcceptor.Start(new AcceptorOptions
        {
            Endpoint = new IPEndPoint(IPAddress.Loopback, port),
            Negotiate = (policy ?? new AcceptPolicy()).NegotiateAsync,
            Handle = handle,
        });

    public static string UidOf(int number) => $"2.25.3.{number}";

    public static int NumberOf(string uid) => int.Parse(uid.Split('.')[^1], null);

    public static async Task SendAsync(this WorkflowRig gateway, IEnumerable<int> numbers, string calling = "CT1")
    {
        IEnumerable<OutgoingObject> images =
            numbers.Select(UidOf).Select(uid => OutgoingObject.FromDataSet(uid, Uids.CTImageStorage, uid, () => Image(uid)));
        SendReport report = await Sender.SendAsync(images, gateway.Endpoint, new SendOptions { CallingAe = calling, Window = 1 });
        Assert.That(report.Results.Select(result => result.Outcome), Is.All.EqualTo(SendOutcome.Stored));
    }

    /// <summary>Waits until the outbox reads like "2 parked refused, 3 waiting aborted", with each instance's number.</summary>
    public static Task WaitForOutboxAsync(this WorkflowRig gateway, string expected)
    {
        string actual = "";
        return Eventually.TrueAsync(
            async () =>
            {
                List<OutboxJob> jobs = await gateway.Server.Archive.Outbox.ReadAsync().ToListAsync();
                actual = string.Join(", ", jobs.Select(job => $"{NumberOf(job.SopInstanceUid)} {job.State} {job.Cause}"));
                return actual == expected;
            },
            () => $"the outbox '{expected}'. It is '{actual}'.\n{gateway.Log}");
    }

    public static ValueTask<int> CountAsync(this WorkflowRig gateway, Func<JournalCounts, int> count) =>
        gateway.Server.Archive.Journal.ReadAllAsync().AggregateAsync(0, (sum, entry) => sum + count(entry.Counts));

    private static DataSet Image(string uid) => new DataSet()
        .Set(Tags.SOPClassUID, Uids.CTImageStorage)
        .Set(Tags.SOPInstanceUID, uid)
        .Set(Tags.PatientID, "P1")
        .Set(Tags.StudyInstanceUID, "2.25.1")
        .Set(Tags.SeriesInstanceUID, "2.25.2");
}
