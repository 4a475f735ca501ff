using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using MiniPacs.Dicom;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class ApiTests
{
    private WebServer web;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        web = await WebServer.StartAsync();
        await web.StoreAsync(Enumerable.Range(1, 5).Select(number => Image($"1.1.1.{number}").Set(Tags.PatientID, "A&B")));
        await web.StoreAsync(Image("1.2.1.1"));
    }

    [OneTimeTearDown]
    public async Task StopAsync() => await web.DisposeAsync();

    [Test]
    [Peer]
    public async Task Wait_returns_what_storescu_sends_and_the_metrics_count_it()
    {
        await using WebServer server = await WebServer.StartAsync();
        await server.StoreAsync(Image("1.1.1.1"));
        JsonNode start = (await server.GetAsync("/api")).Json;
        Task<Reply> instances = server.GetAsync($"/api/instances?after={start["lastInstance"]}&wait=2&timeout=100");
        Task<Reply> associations = server.GetAsync($"/api/associations?after={start["lastAssociation"]}&callingAe=CT7&wait=1&timeout=100");
        await Tool.SucceedAsync(
            "storescu", "-aet", "CT7", Loopback.Host, start["dicomPort"].ToString(), Repo.SampleImage(1), Repo.SampleImage(2));

        JsonNode entry = (await associations).Json.AsArray().Single();
        Assert.That((await instances).Json.AsArray()
            .Select(i => $"{i["callingAe"]} {i["associationId"]}"), Is.EqualTo(Enumerable.Repeat($"CT7 {entry["id"]}", 2)));
        Assert.That((entry["outcome"].ToString(), (int)entry["counts"]["stored"]), Is.EqualTo(("released", 2)));
        Assert.That((await server.GetAsync($"/api/associations/{entry["id"]}")).Json.ToJsonString(), Is.EqualTo(entry.ToJsonString()));
        Assert.That((await server.GetAsync($"/api/instances?associationId={entry["id"]}")).Json.AsArray(), Has.Count.EqualTo(2));

        await server.GetAsync("/dicomweb/studies/1.9.8.7");
        await server.GetAsync("/made-up-path");
        string metrics = (await server.GetAsync("/metrics")).Text;
        Assert.That(metrics, Does.Contain("minipacs_instances_stored_total{outcome=\"stored\"} 3\n")
            .And.Contain("minipacs_associations_total{protocol=\"dicom\",direction=\"incoming\",outcome=\"released\"} 1\n")
            .And.Contain("minipacs_http_requests_total{route=\"/dicomweb/studies/{study}\",code=\"404\"} 1\n")
            .And.Not.Contain("CT7").And.Not.Contain("made-up").And.Not.Contain("1.9.8.7"));
    }

    [Test]
    [Peer]
    public async Task Wait_sees_what_another_server_of_the_archive_takes_in()
    {
        await using PostgresCluster cluster = await PostgresCluster.StartAsync();
        string index = await cluster.CreateDatabaseAsync();
        await using WebServer first =
            await WebServer.StartAsync(change: options => options with { Archive = options.Archive with { Index = index } });
        await using WebServer second =
            await WebServer.StartAsync(change: options => options with { Archive = new(first.Folder["pacs"]) { Index = index } });
        Task<Reply> waiting = first.GetAsync("/api/instances?wait=2&timeout=100");
        await second.StoreAsync(Image("1.1.1.1"));
        await second.StoreAsync(Image("1.1.1.1").Set(Tags.StationName, "replaced"));
        await second.StoreAsync(Image("1.1.1.2"));
        Assert.That((await waiting).Json.AsArray().Select(i => i["sopInstanceUid"].ToString()), Is.EqualTo(["1.1.1.1", "1.1.1.2"]));
        Assert.That(await (await first.GetAsync("/dicomweb/studies/1.1")).PartsAsync(), Has.Count.EqualTo(2));
    }

    [Test]
    [Peer]
    public async Task Wait_in_vain_tells_of_the_duplicates_that_it_was_waiting_for_on_either_server()
    {
        await using PostgresCluster cluster = await PostgresCluster.StartAsync();
        string index = await cluster.CreateDatabaseAsync();
        await using WebServer first =
            await WebServer.StartAsync(change: options => options with { Archive = options.Archive with { Index = index } });
        await using WebServer second =
            await WebServer.StartAsync(change: options => options with { Archive = new(first.Folder["pacs"]) { Index = index } });
        string[] send = ["-aet", "CT7", Loopback.Host, first.Server.Endpoint.Port.Text(), Repo.SampleImage(1), Repo.SampleImage(2)];
        await Tool.SucceedAsync("storescu", send);
        string wait = $"/api/instances?after={(await first.GetAsync("/api")).Json["lastInstance"]}&wait=2&timeout=0";
        Assert.That((await first.GetAsync(wait)).Text, Does.Not.Contain("duplicate"));

        await Tool.SucceedAsync("storescu", send);

        (await second.GetAsync("/api/associations?wait=2&timeout=100")).Expect(200);
        foreach (WebServer server in new[] { first, second })
        {
            (await server.GetAsync(wait + "&callingAe=CT7")).Expect(504, "as duplicates: 2,");
            Assert.That((await server.GetAsync(wait + "&callingAe=MR1")).Text, Does.Not.Contain("duplicate"));
            Assert.That((await server.GetAsync(wait + "&studyInstanceUid=9.9")).Text, Does.Not.Contain("duplicate"));
        }

        await first.StoreAsync(Image("1.1.1.1"));
        Reply later = await first.GetAsync($"/api/instances?after={(await first.GetAsync("/api")).Json["lastInstance"]}&wait=1&timeout=0");
        Assert.That(later.Text, Does.StartWith("Only 0 of 1").And.Not.Contain("duplicate"));
    }

    [TestCase("instances?wait=7&timeout=0.05", "Only 6 of 7 instances")]
    [TestCase("associations?wait=1&outcome=failed&timeout=0", "Only 0 of 1 associations")]
    public async Task Wait_in_vain_gets_504_with_the_count(string query, string text) =>
        (await web.GetAsync("/api/" + query)).Expect(504, text);

    [TestCase("/api/instances?patientId=A%26B&limit=2&wait=5", new[] { 2, 2, 1 })]
    [TestCase("/api/associations?limit=1", new[] { 1, 1 })]
    public async Task Links_lead_through_every_page(string path, int[] sizes)
    {
        List<JsonArray> pages = [];
        while (path.Length > 0)
        {
            Reply page = await web.GetAsync(path);
            pages.Add(page.Json.AsArray());
            path = Regex.Match(page["Link"] ?? "", "^<(.*)>; rel=\"next\"$").Groups[1].Value;
        }

        Assert.That(pages.Select(page => page.Count), Is.EqualTo(sizes));
        Assert.That(pages.SelectMany(page => page).Select(entry => entry.ToJsonString()), Is.Unique);
    }

    [Test]
    public async Task Bad_parameter_is_named(
        [Values("instances?patient=1", "instances?after=x", "instances?limit=1001", "instances?wait=-1", "instances?timeout=5",
            "instances?timeout=NaN&wait=1",
            "instances?associationId=7", "associations?outcome=fine", "associations?callingAe=")] string query) =>
        (await web.GetAsync("/api/" + query)).Expect(400, $"'{query.Split('?', '=')[1]}'");

    [Test]
    public async Task Unknown_association_is_not_found() =>
        (await web.GetAsync($"/api/associations/{Guid.Empty}")).Expect(404, "no association");

    [Test]
    [Slow]
    public async Task Readiness_fails_while_stores_are_refused_and_health_does_not()
    {
        await using WebServer server = await WebServer.StartAsync();
        (await server.GetAsync("/readyz")).Expect(200, "ok");
        Directory.Move(server.Folder["pacs/objects"], server.Folder["away"]);
        await File.WriteAllTextAsync(server.Folder["pacs/objects"], "");
        (await server.PostAsync(Multipart(FileOf(Image("1.1.1.1"))))).Expect(409);

        await Eventually.TrueAsync(async () => (await server.GetAsync("/readyz")).Status == 503);
        (await server.GetAsync("/readyz")).Expect(503, "cannot be written");
        (await server.GetAsync("/healthz")).Expect(200, "ok");

        File.Delete(server.Folder["pacs/objects"]);
        Directory.Move(server.Folder["away"], server.Folder["pacs/objects"]);
        await Eventually.TrueAsync(async () => (await server.GetAsync("/readyz")).Status == 200);
        await server.StoreAsync(Image("1.1.1.1"));
    }

    [Test]
    public async Task Health_fails_while_the_folder_is_gone()
    {
        await using WebServer server = await WebServer.StartAsync();
        (await server.GetAsync("/healthz")).Expect(200, "ok");
        Directory.Move(server.Folder["pacs"], server.Folder["away"]);
        (await server.GetAsync("/healthz")).Expect(503, "archive");
        Directory.Move(server.Folder["away"], server.Folder["pacs"]);
        (await server.SendAsync(HttpMethod.Head, "/healthz", null)).Expect(200);
    }
}
