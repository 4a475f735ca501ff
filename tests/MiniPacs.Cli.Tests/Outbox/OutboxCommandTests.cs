using System.Net.Http.Headers;
using System.Text.Json.Nodes;
using MiniPacs.Cli.Tests.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Outbox;

[Parallelizable(ParallelScope.All)]
public sealed class OutboxCommandTests
{
    [Test]
    [Peer]
    public async Task What_was_acknowledged_reaches_storescp_after_a_kill_and_the_loss_of_the_index()
    {
        using var folder = new TempFolder();
        using Storescp pacs = await Storescp.StartAsync();
        string[] flags = ["--store", folder["pacs"], "--forward", "PACS"];
        using (ServeProcess first = await ServeProcess.StartAsync([.. flags, .. PeerAt(Loopback.FreePort())]))
        {
            await SendAsync(first, count: 20);
            first.Process.Kill();
        }

        Array.ForEach(Directory.GetFiles(folder["pacs"], "index.db*"), File.Delete);
        using ServeProcess second = await ServeProcess.StartAsync([.. flags, .. PeerAt(pacs.Port)]);
        await Eventually.TrueAsync(() => pacs.Files.Length == 20, () => second.Process.Output);
        await Eventually.TrueAsync(async () => (await second.ListAsync("outbox")).Count == 0);

        Assert.That(pacs.Files.Select(file => DicomFile.Open(file).SopInstanceUid), Is.EquivalentTo(Images(20).Select(image => image.Uid)));
    }

    [Test]
    [Peer]
    [Slow]
    public async Task A_server_on_PostgreSQL_delivers_the_batch_of_one_that_was_killed()
    {
        using var folder = new TempFolder();
        await using PostgresCluster postgres = await PostgresCluster.StartAsync();
        using Storescp stalling = await Storescp.StartAsync("-v", "--sleep-during", "600");
        using Storescp pacs = await Storescp.StartAsync();
        string[] archive = ["--store", folder["pacs"], "--index", await postgres.CreateDatabaseAsync()];
        using ServeProcess victim = await ServeProcess.StartAsync([.. archive, "--forward", "PACS", .. PeerAt(stalling.Port)]);
        await SendAsync(victim, count: 5);
        await stalling.Process.WaitForAsync("Association Acknowledged");
        using ServeProcess survivor = await ServeProcess.StartAsync([.. archive, .. PeerAt(pacs.Port)]);
        Assert.That(pacs.Files, Has.Length.LessThan(5));

        victim.Process.Kill();

        await Eventually.TrueAsync(() => pacs.Files.Length == 5, () => survivor.Process.Output);
    }

    [Test]
    public async Task Jobs_for_a_peer_that_is_gone_say_so_and_can_be_retried_or_discarded()
    {
        using var folder = new TempFolder();
        string[] store = ["--store", folder["pacs"]];
        using (ServeProcess first = await ServeProcess.StartAsync([.. store, "--forward", "PACS", .. PeerAt(Loopback.FreePort())]))
        {
            await SendAsync(first, count: 2);
        }

        using ServeProcess server = await ServeProcess.StartAsync(store);
        await server.Process.WaitForAsync("Jobs for PACS are waiting");
        JsonNode job = (await server.ListAsync("outbox"))[0];
        ProcessResult[] results = await Task.WhenAll(
            Programs.MinipacsAsync(["retry", "pacs", .. store]),
            Programs.MinipacsAsync(["retry", "PCAS", .. store]),
            Programs.MinipacsAsync(["discard", "PACS", .. store]),
            Programs.MinipacsAsync(["delete", "2.25.1.0", "--dry-run", .. store]),
            Programs.MinipacsAsync(["list", "outbox", "--to", "PCAS", .. store]));
        ProcessResult discarded = await Programs.MinipacsAsync(["discard", "PACS", "--yes", "--json", .. store]);

        string[] fields = ["kind", "destination", "state", "sopInstanceUid", "studyInstanceUid", "cause"];
        Assert.That(string.Join(' ', fields.Select(name => job[name])), Is.EqualTo("object PACS waiting 2.25.3.1 2.25.1.0 unknown-peer"));
        Assert.That(results[0].Stdout, Does.Contain("2 jobs"));
        Assert.That(results[1].Stderr, Does.Contain("There are jobs for: PACS."));
        Assert.That(results[2], Has.Property("ExitCode").EqualTo(2).And.Property("Stderr").Contains("Add --yes"));
        Assert.That(results[3].Stderr, Does.Contain("Study 2.25.1.0 is not forwarded yet"));
        Assert.That(results[4].Stderr, Does.Contain("There are jobs for: PACS."));
        Assert.That((int)JsonNode.Parse(discarded.Stdout)["jobs"], Is.EqualTo(2));
        Assert.That(await server.ListAsync("outbox"), Is.Empty);
    }

    [Test]
    [Peer]
    public async Task An_object_goes_over_TLS_to_a_trusted_peer_and_waits_with_its_cause_for_any_other()
    {
        using Storescp trusted = await Storescp.StartAsync([.. TestCertificates.Shared.DcmtkServerFlags, "+B"]);
        using Storescp stranger = await Storescp.StartAsync(TestCertificates.Stranger.DcmtkServerFlags);
        using ServeProcess server = await ServeProcess.StartAsync(
        [
            .. TestCertificates.Shared.ServerFlags, "--forward", "PACS", "--forward", "OTHER",
            "--peer", $"PACS=tls://{Loopback.Host}:{trusted.Port}", "--peer", $"OTHER=tls://{Loopback.Host}:{stranger.Port}",
        ]);

        await Tool.SucceedAsync("storescu", [.. TestCertificates.Shared.DcmtkClientFlags, .. server.Address, Repo.SampleImage(1)]);

        await Eventually.TrueAsync(
            async () => await server.ListAsync("outbox") is [var job] && (string)job["cause"] == "unknown-issuer",
            () => server.Process.Output);
        string stored = Directory.GetFiles(Path.Combine(server.Store, "objects"), "*.dcm", SearchOption.AllDirectories).Single();
        Assert.That(Part10Bytes.DataSetOf(trusted.Files.Single()), Is.EqualTo(Part10Bytes.DataSetOf(stored)));
        Assert.That(stranger.Files, Is.Empty);
    }

    [Test]
    [Peer]
    public async Task What_STOW_RS_brings_is_forwarded_but_passes_no_filter_by_calling_title()
    {
        using Storescp pacs = await Storescp.StartAsync();
        using ServeProcess server = await ServeProcess.StartAsync(
        [
            "--http", "0", "--forward", "PACS", .. PeerAt(pacs.Port),
            "--forward", "DOWN:calling=*", "--peer", $"DOWN={Loopback.Host}:{Loopback.FreePort()}",
        ]);
        var part = new ByteArrayContent(await File.ReadAllBytesAsync(Repo.SampleImage(1)));
        part.Headers.ContentType = new MediaTypeHeaderValue("application/dicom");
        using var body = new MultipartContent("related") { part };
        body.Headers.ContentType.Parameters.Add(new NameValueHeaderValue("type", "\"application/dicom\""));
        using var client = new HttpClient { BaseAddress = await server.HttpAddressAsync() };

        using HttpResponseMessage response = await client.PostAsync("dicomweb/studies", body);

        response.EnsureSuccessStatusCode();
        await Eventually.TrueAsync(async () => (await server.ListAsync("outbox")).Count == 0, () => server.Process.Output);
        Assert.That(DicomFile.Open(pacs.Files.Single()).SopInstanceUid, Is.EqualTo(DicomFile.Open(Repo.SampleImage(1)).SopInstanceUid));
    }

    [Test]
    public async Task An_unknown_destination_stops_the_start_before_an_archive_is_made()
    {
        using var folder = new TempFolder();

        ProcessResult result = await Programs.MinipacsAsync("serve", "--port", "0", "--store", folder["pacs"], "--forward", "PACS");

        Assert.That(result, Has.Property("ExitCode").EqualTo(2).And.Property("Stderr").Contains("Add --peer PACS=HOST:PORT"));
        Assert.That(folder["pacs"], Does.Not.Exist);
    }

    private static string[] PeerAt(int port) => ["--peer", $"PACS={Loopback.Host}:{port}"];

    private static IEnumerable<NumberedImage> Images(int count) => Enumerable.Range(1, count).Select(number => new NumberedImage(number));

    private static async Task SendAsync(ServeProcess server, int count)
    {
        await using ImageSender sender = await ImageSender.ConnectAsync(server.Port);
        foreach (NumberedImage image in Images(count))
        {
            Assert.That((await sender.SendAsync(image)).Status.IsSuccess);
        }
    }
}
