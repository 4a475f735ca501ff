using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class LimitTests
{
    private static readonly byte[] Body = Multipart(FileOf(Image("1.1.1.1", frames: 10_000)));

    [Test]
    public async Task Request_over_the_size_limit_is_refused_whether_or_not_it_says_its_length()
    {
        await using WebServer web = await StartAsync(new HttpOptions(0) { MaxRequestBytes = 100_000 });
        await using Stream declared = await web.OpenStoreAsync(1L << 40);
        Assert.That(await new StreamReader(declared).ReadToEndAsync(), Does.StartWith("HTTP/1.1 413").And.Contain("--http-max-request"));

        await using Stream chunked = await web.OpenAsync(
            $"POST /dicomweb/studies HTTP/1.1\r\nHost: localhost\r\nContent-Type: {StoreType}\r\n"
                + $"Transfer-Encoding: chunked\r\n\r\n{Body.Length:X}\r\n");
        await chunked.WriteAsync(Body.AsMemory(0, 100_001));
        Assert.That(await StatusLineAsync(chunked), Does.Contain("413"));
        Assert.That(await web.InstancesAsync(), Is.Empty);
    }

    [Test]
    public async Task Request_with_too_many_parts_is_cut_short()
    {
        await using WebServer web = await StartAsync(new HttpOptions(0) { MaxParts = 2 });
        Reply reply = await web.PostAsync(Multipart(Enumerable.Range(1, 3).Select(number => FileOf(Image($"1.1.1.{number}")))));
        Assert.That((reply.Status, (await web.InstancesAsync()).Count), Is.EqualTo((202, 2)));
        Assert.That(reply["Warning"], Does.Contain("over 2 parts"));
    }

    [Test]
    [Slow]
    public async Task Stalled_sender_is_dropped_and_leaves_nothing()
    {
        await using WebServer web = await ImpatientAsync();
        await using Stream head = await web.OpenAsync("GET /api HTTP/1.1\r\nHost: loc");
        await using Stream store = await web.OpenStoreAsync(Body.Length);
        await store.WriteAsync(Body.AsMemory(0, Body.Length - 1000));
        Assert.That(await StatusLineAsync(store), Does.Contain("408"));
        Assert.That(await StatusLineAsync(head), Does.Contain("408"));
        Assert.That((await web.EntryAsync(AssociationOutcome.Aborted)).Cause, Is.EqualTo("timeout"));
        Assert.That(await web.InstancesAsync(), Is.Empty);
    }

    [Test]
    public async Task Stalled_reader_is_dropped()
    {
        await using WebServer web = await ImpatientAsync();

        // It is stored past HTTP, whose short timer could end a large upload on a busy machine.
        DataSet large = Image("1.1.1.1").SetBytes(Tags.PixelData, Vr.OW, new byte[24 << 20]);
        var announced = new IngestRequest(Uids.SecondaryCaptureImageStorage, "1.1.1.1", Uids.ExplicitVRLittleEndian);
        using (IncomingInstance incoming = web.Server.Archive.BeginIngest(announced))
        {
            incoming.Write(DataSetWriter.ToBytes(large, TransferSyntax.ExplicitLittle));
            await incoming.CommitAsync();
        }

        await using Stream reader = await web.OpenAsync("GET /dicomweb/studies/1.1 HTTP/1.1\r\nHost: localhost\r\n\r\n");
        await Eventually.TrueAsync(() => web.Log.Contains("The client took nothing", StringComparison.Ordinal), () => web.Log);
        Assert.That(() => reader.CopyToAsync(Stream.Null), Throws.InstanceOf<IOException>());
    }

    [Test]
    public async Task Sender_that_hangs_up_leaves_nothing_and_the_server_goes_on()
    {
        await using WebServer web = await StartAsync();
        await using (Stream store = await web.OpenStoreAsync(Body.Length))
        {
            await store.WriteAsync(Body.AsMemory(0, 100_000));
            await web.EntryAsync(AssociationOutcome.Open);
        }

        await web.EntryAsync(AssociationOutcome.Aborted);
        Assert.That(await web.InstancesAsync(), Is.Empty);
        (await web.PostAsync(Body)).Expect(200);
        Assert.That(web.Log, Does.Not.Contain("Error"));
    }

    [Test]
    public async Task Stop_lets_a_store_finish_and_ends_a_wait()
    {
        await using WebServer web = await StartAsync();
        await using Stream waiting = await web.OpenAsync(
            "GET /api HTTP/1.1\r\nHost: localhost\r\n\r\nGET /api/instances?wait=2&timeout=3600 HTTP/1.1\r\nHost: localhost\r\n\r\n");
        Assert.That(await StatusLineAsync(waiting), Does.Contain("200"));
        await using Stream store = await web.OpenStoreAsync(Body.Length);
        await store.WriteAsync(Body.AsMemory(0, 100_000));
        await web.EntryAsync(AssociationOutcome.Open);

        Task stopped = web.Server.StopAsync();
        Assert.That(
            await new StreamReader(waiting).ReadToEndAsync().WaitAsync(ChildProcess.Patience), Does.Contain("The server is stopping"));
        Assert.That(stopped.IsCompleted, Is.False);
        await store.WriteAsync(Body.AsMemory(100_000));
        Assert.That(await StatusLineAsync(store), Does.Contain("200"));
        await stopped.WaitAsync(ChildProcess.Patience);
        await using DicomArchive archive = await DicomArchive.OpenExistingAsync(new ArchiveOptions(web.Folder["pacs"]));
        Assert.That(await archive.Instances.GetAsync("1.1.1.1"), Is.Not.Null);
    }

    [Test]
    [Slow]
    public async Task Stop_closes_the_dicom_port_without_waiting_for_a_store_over_http()
    {
        await using WebServer web = await StartAsync();
        await using Association idle = await DicomClient.ConnectAsync(
            new DicomEndpoint(Loopback.Host, web.Server.Endpoint.Port), DicomClient.EchoRequest("TEST", "ANY"));
        await using Stream store = await web.OpenStoreAsync(Body.Length);
        await store.WriteAsync(Body.AsMemory(0, 100_000));
        await Eventually.TrueAsync(async () => (await web.Server.Archive.Journal.ReadAsync(new JournalQuery())).Count == 2);

        Task stopped = web.Server.StopAsync();

        Assert.That((await web.EntryAsync(AssociationOutcome.Aborted)).CallingAe, Is.EqualTo("TEST"));
        Assert.That(stopped.IsCompleted, Is.False);
        await store.WriteAsync(Body.AsMemory(100_000));
        Assert.That(await StatusLineAsync(store), Does.Contain("200"));
        await stopped.WaitAsync(ChildProcess.Patience);
    }

    [Test]
    public async Task Giving_up_cuts_a_store_off()
    {
        await using WebServer web = await StartAsync();
        await using Stream store = await web.OpenStoreAsync(Body.Length);
        await store.WriteAsync(Body.AsMemory(0, 100_000));
        await web.EntryAsync(AssociationOutcome.Open);
        await web.Server.DisposeAsync().AsTask().WaitAsync(ChildProcess.Patience / 2);
        await using DicomArchive archive = await DicomArchive.OpenExistingAsync(new ArchiveOptions(web.Folder["pacs"]));
        Assert.That((await archive.Instances.CountAsync()).Instances, Is.Zero);
    }

    private static Task<WebServer> ImpatientAsync() => StartAsync(change: options => options with
    {
        Association = options.Association with { DimseTimeout = TimeSpan.FromSeconds(1), ArtimTimeout = TimeSpan.FromSeconds(1) },
    });
}
