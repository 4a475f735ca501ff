using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client.Tests.Querying;

/// <summary>The query and retrieve clients against answers that Orthanc does not give.</summary>
[Parallelizable(ParallelScope.All)]
public class AwkwardPeerTests
{
    private static readonly DicomQuery Study = new(QueryRetrieveLevel.Study, [new(Tags.StudyInstanceUID, "2.25.1")]);

    [Test]
    public async Task A_final_response_without_counts_takes_them_from_the_last_pending_one()
    {
        await using DicomAcceptor peer = Serve(async request =>
        {
            await request.SendPendingAsync(new(request.Command.ToResponse(DimseStatus.Pending) with { Completed = 4, Remaining = 1 }));
            return request.Reply(DimseStatus.Success);
        });

        RetrieveResult result = await MoveClient.MoveAsync(At(peer), new MoveRequest(Study, "VIEWER"));

        Assert.That((result.Outcome, result.Final.Completed), Is.EqualTo((RetrieveOutcome.Delivered, (ushort?)5)));
    }

    [Test]
    public async Task Objects_that_the_peer_counts_but_never_sent_have_failed()
    {
        await using DicomAcceptor peer = Serve(
            request => Task.FromResult(new DimseResponse(request.Command.ToResponse(DimseStatus.Success) with { Completed = 2 })));

        RetrieveResult result = await GetClient.GetAsync(
            At(peer), new GetRequest(Study), (_, _) => new(new ReceiverAnswer(DimseStatus.Success)));

        Assert.That(result.Outcome, Is.EqualTo(RetrieveOutcome.ObjectsFailed));
        Assert.That((result.Final.Completed, result.Final.Failed), Is.EqualTo(((ushort?)0, (ushort?)2)));
    }

    [Test]
    public async Task A_cancelled_find_tells_the_peer_and_returns_its_answer()
    {
        await using DicomAcceptor peer = Serve(async request =>
        {
            await request.SendPendingAsync(request.ReplyWith(DimseStatus.Pending, new DataSet().Set(Tags.PatientID, "P1")));
            await Eventually.TrueAsync(() => request.IsCancelled);
            return request.Reply(DimseStatus.Cancelled);
        });
        using var cancel = new CancellationTokenSource();

        FindResult result = await FindClient.FindAsync(At(peer), FindRequest.InArchive(Study), _ => cancel.Cancel(), cancel.Token);

        Assert.That((result.Final.Status, result.MatchCount, result.Failed), Is.EqualTo((DimseStatus.Cancelled, 1, true)));
    }

    [Test]
    public async Task An_accession_number_of_two_patients_is_not_resolved()
    {
        await using DicomAcceptor peer = Serve(async request =>
        {
            foreach (int number in new[] { 1, 2 })
            {
                DataSet study = new DataSet()
                    .Set(Tags.AccessionNumber, "A1")
                    .Set(Tags.PatientID, $"P{number}")
                    .Set(Tags.StudyInstanceUID, $"2.25.{number}");
                await request.SendPendingAsync(request.ReplyWith(DimseStatus.Pending, study));
            }

            return request.Reply(DimseStatus.Success);
        });

        AccessionResult result = await AccessionLookup.ResolveAsync(At(peer), Study with { Keys = [new(Tags.AccessionNumber, "A1")] });

        Assert.That(result.Outcome, Is.EqualTo(AccessionOutcome.SeveralPatients));
    }

    /// <summary>A peer that reads each request's identifier, and then answers as it is told.</summary>
    private static DicomAcceptor Serve(Func<DimseRequest, Task<DimseResponse>> answer) => DicomAcceptor.Start(new()
    {
        Handle = async (request, _) =>
        {
            await request.ReadDataSetAsync();
            return await answer(request);
        },
    });

    private static RemoteAe At(DicomAcceptor peer) => new(new DicomEndpoint(Loopback.Host, peer.Endpoint.Port), "CALLER", "CALLED");
}
