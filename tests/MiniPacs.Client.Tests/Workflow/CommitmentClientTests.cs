using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Client.Tests.Workflow;

[Parallelizable(ParallelScope.All)]
public class CommitmentClientTests
{
    private const ushort ReportWithFailures = 2;

    private static readonly SopReference[] Instances =
        [.. Enumerable.Range(1, 4).Select(number => new SopReference(Uids.CTImageStorage, $"2.25.{number}"))];

    [Test]
    public async Task Only_what_the_report_lists_as_committed_and_not_as_failed_is_committed()
    {
        CommitmentResult result = await CommitAsync(DimseStatus.Success, async (request, transactionUid) =>
        {
            DataSet failed = Instances[1].ToItem().Set(Tags.FailureReason, (int)DimseStatus.NoSuchInstance.Code);
            DataSet report = new DataSet()
                .Set(Tags.TransactionUID, transactionUid)
                .SetItems(Tags.ReferencedSOPSequence, Instances[0].ToItem(), Instances[2].ToItem())
                .SetItems(Tags.FailedSOPSequence, failed, Instances[2].ToItem());
            var command = new DimseCommand(DimseField.NEventReportRequest) { EventTypeId = ReportWithFailures };
            await request.Association.RequestAsync(request.Context, command, request.Context.Encode(report));
        });

        UncommittedInstance[] expected = [new("2.25.2", DimseStatus.NoSuchInstance), new("2.25.3", null), new("2.25.4", null)];
        Assert.That(result.Outcome, Is.EqualTo(CommitmentOutcome.Reported));
        Assert.That(result.Uncommitted, Is.EqualTo(expected));
    }

    [Test]
    public async Task An_association_that_ends_without_a_report_commits_nothing()
    {
        CommitmentResult result = await CommitAsync(DimseStatus.Success, (request, _) => request.Association.AbortAsync());

        Assert.That((result.Outcome, result.Uncommitted.Count), Is.EqualTo((CommitmentOutcome.AssociationEnded, Instances.Length)));
    }

    [Test]
    public async Task A_refused_request_commits_nothing()
    {
        CommitmentResult result = await CommitAsync(DimseStatus.NotAuthorized, (_, _) => Task.CompletedTask);

        Assert.That((result.Outcome, result.Uncommitted.Count), Is.EqualTo((CommitmentOutcome.Refused, Instances.Length)));
    }

    /// <summary>Asks a peer that answers with a status, and then acts on the request and its Transaction UID.</summary>
    private static async Task<CommitmentResult> CommitAsync(DimseStatus status, Func<DimseRequest, string, Task> afterResponse)
    {
        await using DicomAcceptor acceptor = DicomAcceptor.Start(new()
        {
            Handle = async (request, _) =>
            {
                DataSet action = await request.ReadDataSetAsync();
                request.AfterResponse(() => new(afterResponse(request, action.GetString(Tags.TransactionUID))));
                return request.Reply(status);
            },
        });
        var peer = new RemoteAe(new DicomEndpoint(Loopback.Host, acceptor.Endpoint.Port), "CT1", "PACS");
        await using var client = new CommitmentClient(peer, new CommitmentOptions());
        return await client.CommitAsync(Instances);
    }
}
