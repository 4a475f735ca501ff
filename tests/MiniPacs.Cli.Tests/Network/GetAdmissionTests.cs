using System.Text.Json.Nodes;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Network;

/// <summary>What <c>minipacs get</c> fetches passes the same admission as what is sent to the server.</summary>
[Parallelizable(ParallelScope.All)]
[Slow]
public class GetAdmissionTests
{
    private const string PrivateClass = "1.3.46.670589.11.0.0.12.2";

    [Test]
    public async Task An_object_whose_class_is_not_for_storage_is_refused_and_the_others_are_kept()
    {
        var statuses = new List<DimseStatus>();
        using var folder = new TempFolder();
        await using DicomAcceptor peer = Serve([Uids.CTImageStorage, Uids.ModalityPerformedProcedureStep, PrivateClass], statuses);

        ProcessResult result = await Programs.MinipacsAsync(
            "get", "--json", "--store", folder["store"], "--class", "CTImageStorage", Loopback.Host, peer.Endpoint.Port.Text(),
            "StudyInstanceUID=2.25.100");

        JsonNode report = JsonNode.Parse(result.Stdout);
        Assert.That(statuses, Is.EqualTo(new[] { DimseStatus.Success, DimseStatus.SopClassNotSupported, DimseStatus.Success }));
        Assert.That((result.ExitCode, (string)report["failedSopInstanceUids"].AsArray().Single()), Is.EqualTo((1, "2.25.2")));
        Assert.That(
            report["files"].AsArray().Select(file => (string)file["sopClassUid"]), Is.EqualTo(new[] { Uids.CTImageStorage, PrivateClass }));
        Assert.That(result.Stderr, Does.Contain("2.25.2").And.Contain("is no standard storage class"));
    }

    /// <summary>A peer that answers a C-GET with one object of each class, all in the context for CT, and then claims success.</summary>
    private static DicomAcceptor Serve(string[] sopClasses, List<DimseStatus> statuses) => DicomAcceptor.Start(new()
    {
        Negotiate = new AcceptPolicy { AllowsPeerAsScp = _ => true }.NegotiateAsync,
        Handle = async (request, cancellationToken) =>
        {
            await request.ReadDataSetAsync();
            AcceptedContext context = request.Association.RequireContext(Uids.CTImageStorage);
            foreach ((int index, string sopClass) in sopClasses.Index())
            {
                var store = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = sopClass, SopInstanceUid = $"2.25.{index + 1}" };
                DataSet instance = new DataSet()
                    .Set(Tags.SOPClassUID, sopClass)
                    .Set(Tags.SOPInstanceUID, store.SopInstanceUid)
                    .Set(Tags.StudyInstanceUID, "2.25.100")
                    .Set(Tags.SeriesInstanceUID, "2.25.101");
                DimseResponse answer = await request.Association.RequestAsync(context, store, context.Encode(instance), cancellationToken);
                statuses.Add(answer.Status);
            }

            return request.Reply(DimseStatus.Success);
        },
    });
}
