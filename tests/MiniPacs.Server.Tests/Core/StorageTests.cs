using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using MiniPacs.Server.Tests.Workflow;
using MiniPacs.Tls;

namespace MiniPacs.Server.Tests.Core;

[Parallelizable(ParallelScope.All)]
public class StorageTests
{
    private const string PrivateClass = "1.3.46.670589.11.0.0.12.2";

    [Test]
    public async Task Every_standard_storage_class_is_accepted_and_no_other_service_is_taken_for_one()
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { AcceptUnknown = true });
        var accepted = new List<string>();

        foreach (string[] classes in UidRegistry.StorageClasses.Concat([Uids.BasicFilmSession, Uids.MediaStorageDirectoryStorage])
            .Chunk(128))
        {
            await using Association association = await pacs.ConnectAsync(classes);
            accepted.AddRange(association.Contexts.Select(context => context.AbstractSyntax));
        }

        Assert.That(accepted, Is.EqualTo(UidRegistry.StorageClasses).And.Count.GreaterThan(186));
    }

    [Test]
    public async Task A_private_class_is_stored_only_on_request([Values] bool acceptUnknown)
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { AcceptUnknown = acceptUnknown });
        await using Association association = await pacs.ConnectAsync(Uids.MRImageStorage, PrivateClass);
        string[] classes =
            acceptUnknown ? [Uids.MRImageStorage, PrivateClass, Uids.MRImageStorage] : [Uids.MRImageStorage, Uids.MRImageStorage];

        foreach ((int i, string sopClass) in classes.Index())
        {
            await CoreServer.StoreAsync(association, CoreServer.Object(sopClass, $"2.25.10{i}"));
        }

        Assert.That((int)association.Accept.Contexts[1].Result, Is.EqualTo(acceptUnknown ? 0 : 3));
        Assert.That((await pacs.InstancesAsync()).Select(instance => instance.SopClassUid), Is.EqualTo(classes));
    }

    [TestCase(Uids.MRImageStorage, "2.25.1")]
    [TestCase("2.25.1", "2.25.1")]
    [TestCase(Uids.CTImageStorage, "2.25.2")]
    public async Task A_command_that_differs_from_its_data_set_is_refused_and_the_next_object_is_stored(
        string sopClass, string sopInstance)
    {
        await using CoreServer pacs = await CoreServer.StartAsync();
        await using Association association = await pacs.ConnectAsync(Uids.CTImageStorage);
        AcceptedContext context = association.Contexts[0];

        DimseResponse response = await association.RequestAsync(
            context, CoreServer.Command(sopClass, sopInstance), context.Encode(CoreServer.Object(Uids.CTImageStorage, "2.25.1")));
        await CoreServer.StoreAsync(association, CoreServer.Object(Uids.CTImageStorage, "2.25.3"));
        await association.ReleaseAsync();

        Assert.That(response.Status.Code, Is.EqualTo(0xA900));
        Assert.That(response.Command.ErrorComment, Is.Not.Empty);
        Assert.That((await pacs.InstancesAsync()).Select(instance => instance.SopInstanceUid), Is.EqualTo(new[] { "2.25.3" }));
        AssociationRecord entry = (await pacs.EndedAsync()).Single();
        Assert.That((entry.Counts.Stored, entry.Counts.Refused), Is.EqualTo((1, 1)));
        Assert.That(entry.Warnings, Has.One.StartsWith("Refused an object with status A900"));
    }

    [Test]
    public async Task The_log_has_a_refusal_once_and_also_what_was_tolerated()
    {
        await using WorkflowRig rig = await WorkflowRig.StartAsync();
        await using Association association = await rig.ConnectAsync(Uids.CTImageStorage);
        AcceptedContext context = association.Contexts[0];

        await association.RequestAsync(
            context, CoreServer.Command(Uids.MRImageStorage, "2.25.1"), context.Encode(CoreServer.Object(Uids.CTImageStorage, "2.25.1")));
        await association.ReleaseAsync();
        await Eventually.TrueAsync(() => rig.Log.Contains("1 refused, released"), () => rig.Log);

        Assert.That(rig.Log.Split('\n'), Has.One.Contains("with status A900").And.One.Contains("came in a context for CT Image Storage"));
    }

    [Test]
    public async Task An_object_without_study_or_series_is_stored_with_a_warning_in_the_journal()
    {
        await using CoreServer pacs = await CoreServer.StartAsync();
        await using Association association = await pacs.ConnectAsync(Uids.CTImageStorage);

        DimseResponse response = await CoreServer.StoreAsync(
            association, new DataSet().Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, "2.25.1"));
        await association.ReleaseAsync();

        Assert.That(response.Status.IsSuccess);
        Assert.That((await pacs.EndedAsync()).Single().Warnings, Has.Some.Contains("Study Instance UID"));
    }

    [Test]
    public async Task A_broken_transfer_leaves_nothing_and_the_server_goes_on()
    {
        await using CoreServer pacs = await CoreServer.StartAsync();
        await using Association broken = await pacs.ConnectAsync(Uids.CTImageStorage);
        byte[] bytes = LargeObject();

        Assert.That(
            () => broken.RequestAsync(broken.Contexts[0], CoreServer.Command(Uids.CTImageStorage, "2.25.1"), async (stream, token) =>
            {
                await stream.WriteAsync(bytes.AsMemory(0, bytes.Length / 2), token);
                await Eventually.TrueAsync(() => ObjectFiles(pacs).Any());
                broken.Drop();
            }),
            Throws.InstanceOf<DicomNetworkException>());

        Assert.That((await pacs.EndedAsync()).Single().Outcome, Is.EqualTo("aborted"));
        Assert.That(ObjectFiles(pacs), Is.Empty);
        Assert.That(await pacs.InstancesAsync(), Is.Empty);
        await using Association next = await pacs.ConnectAsync(Uids.CTImageStorage);
        Assert.That((await CoreServer.StoreAsync(next, CoreServer.Object(Uids.CTImageStorage, "2.25.1"))).Status.IsSuccess);
    }

    [Test]
    [Slow]
    public async Task Two_hundred_TLS_senders_at_once_all_succeed()
    {
        await using CoreServer pacs =
            await CoreServer.StartAsync(o => o with { Tls = CoreServer.Tls with { HandshakeTimeout = ChildProcess.Patience } });
        TlsSettings client = CoreServer.Settings(CoreServer.Certificates.ClientCertificate, CoreServer.Certificates.ClientKey);
        var connector = TlsConnector.Create(client with { HandshakeTimeout = ChildProcess.Patience });
        var endpoint = new DicomEndpoint(Loopback.Host, pacs.Server.Endpoint.Port, connector);
        var request =
            new AssociateRequest("TEST", "MINIPACS", [new ProposedContext(1, Uids.CTImageStorage, [Uids.ExplicitVRLittleEndian])]);

        Association[] open = await Task.WhenAll(Enumerable.Range(0, 200).Select(_ => DicomClient.ConnectAsync(endpoint, request)));
        DimseResponse[] responses = await Task.WhenAll(open.Select(async (association, i) =>
        {
            await using (association)
            {
                return await CoreServer.StoreAsync(association, CoreServer.Object(Uids.CTImageStorage, $"2.25.1{i}"));
            }
        }));

        Assert.That(responses.Select(response => response.Status), Is.All.EqualTo(DimseStatus.Success));
        Assert.That(await pacs.InstancesAsync(), Has.Count.EqualTo(200));
    }

    [Test]
    [Peer]
    public async Task A_probe_that_only_connects_stays_out_of_the_journal([Values] bool tls)
    {
        await using CoreServer pacs = await CoreServer.StartAsync(o => o with { Tls = tls ? CoreServer.Tls : null });

        using (System.Net.Sockets.Socket probe = await Loopback.ConnectAsync(pacs.Server.Endpoint.Port))
        {
            probe.Shutdown(System.Net.Sockets.SocketShutdown.Send);
            while (await probe.ReceiveAsync(new byte[64]) > 0)
            {
                // Whatever the server says, its close shows that it has dealt with the probe.
            }
        }

        await Tool.SucceedAsync("echoscu", [.. tls ? CoreServer.DcmtkTls : [], .. pacs.Address]);

        Assert.That((await pacs.EndedAsync()).Select(entry => entry.CallingAe), Is.EqualTo(new[] { "ECHOSCU" }));
    }

    private static byte[] LargeObject() =>
        DataSetWriter.ToBytes(CoreServer.Object(Uids.CTImageStorage, "2.25.1")
            .SetBytes(Tags.PixelData, Vr.OW, new byte[16 << 20]), TransferSyntax.ExplicitLittle);

    private static IEnumerable<string> ObjectFiles(CoreServer pacs) =>
        Directory.EnumerateFiles(pacs.Folder["pacs/objects"], "*", SearchOption.AllDirectories);
}
