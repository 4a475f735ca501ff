using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace MiniPacs.Cli.Tests.Site;

/// <summary><c>site issue</c> and <c>site check</c>, against dcmtk with the bundles that were issued.</summary>
[Parallelizable]
[Peer]
public class SiteCommandTests
{
    private const string Header = "name,aet,host,port,tls,profile,format\n";
    private const string Markup = "<b>MR & Co";

    private readonly TempFolder folder = new();
    private Storescp storescp;

    [OneTimeSetUp]
    public async Task IssueAndStart()
    {
        await RunAsync(0, "ca", "new", "ca");
        string list = List("CT,CT1,127.0.0.1", "new,NEW,,,,,p12", "old,OLD,,,,,p12-legacy");
        await RunAsync(0, "site", "issue", "--ca", "ca", "--out", "out", list);
        storescp = await Storescp.StartAsync("+tls", folder["out/CT/CT.key"], folder["out/CT/CT.pem"], "+cf", folder["out/CT/cacert.pem"]);
    }

    [OneTimeTearDown]
    public void Stop()
    {
        storescp?.Dispose();
        folder.Dispose();
    }

    [TestCase("new", "AES-256-CBC")]
    [TestCase("old", "3-KeyTripleDES-CBC")]
    public async Task OpenSsl_opens_a_bundle_with_its_saved_password(string name, string cipher)
    {
        ProcessResult result = await Tool.SucceedAsync(
            "openssl", "pkcs12", "-info", "-noout", "-in", folder[$"out/{name}/{name}.p12"],
            "-passin", $"file:{folder[$"out/{name}/password.txt"]}");

        Assert.That(result.Output, Does.Contain(cipher));
    }

    [Test]
    public async Task A_list_with_mistakes_stops_both_commands_before_anything_is_written()
    {
        string list = List("A,A1,a", "B,A1,b", "../C,C1,c");

        ProcessResult issued = await RunAsync(2, "site", "issue", "--ca", "ca", "--out", "never", list);
        ProcessResult check = await CheckAsync(2, list, "--json", "never/site.json");

        Assert.That(new[] { issued.Stderr, check.Stderr }, Has.All.Contains("row 3:").And.All.Contains("row 4:"));
        Assert.That(folder["never"], Does.Not.Exist);
    }

    [Test]
    public async Task Each_device_has_its_own_verdict_in_every_report_and_two_at_one_port_take_turns()
    {
        string list = List(
            $"CT,CT1,127.0.0.1,{storescp.Port}",
            $"{Markup},MR1,localhost,{storescp.Port},yes,bcp195",
            $"dead,DEAD,127.0.0.1,{Loopback.FreePort()}",
            $"plain,PLAIN,127.0.0.1,{storescp.Port},no",
            "sender,SENDER,127.0.0.1");

        await CheckAsync(1, list, "--no-name-check", "--json", "all.json", "--junit", "all.xml", "--html", "all.html");

        JsonNode site = Json("all.json");
        Assert.That(((int)site["schema"]!, (string)site["verdict"]!), Is.EqualTo((1, "fail")));
        Assert.That(Verdicts(site), Is.EqualTo("fail pass inconclusive skip skip"));
        JsonNode[] reports = [.. site["devices"]!.AsArray().Take(2).Select(device => device!["report"]!)];
        Assert.That(reports.Select(report => $"{report["calledAe"]} {report["profile"]}"), Is.EqualTo(new[] { "CT1 8996", "MR1 bcp195" }));
        DateTimeOffset[][] times = [.. reports.Select(ConnectionTimes).OrderBy(one => one[0])];
        Assert.That(times[0][^1], Is.LessThan(times[1][0]));

        XElement[] suites = [.. XDocument.Load(folder["all.xml"]).Descendants("testsuite")];
        Assert.That(
            suites.Select(suite => $"{suite.Attribute("name")!.Value}: {suite.Element("testcase")!.Elements().FirstOrDefault()?.Name}"),
            Is.EqualTo(new[] { "CT: failure", $"{Markup}: ", "dead: error", "plain: skipped", "sender: skipped" }));

        string html = File.ReadAllText(folder["all.html"]);
        var page = XElement.Parse(html.Split("</style>")[1].Replace("</html>", ""));
        string[] ids = [.. page.Descendants().Attributes("id").Select(id => $"#{id.Value}")];
        Assert.That(ids, Is.Unique.And.SupersetOf(page.Descendants().Attributes("href").Select(link => link.Value).Distinct()));
        Assert.That(page.Value, Does.Contain(Markup).And.Contain("Refuses a certificate with a 1024-bit key"));
    }

    [Test]
    public async Task A_baseline_shows_changed_checks_and_new_and_removed_devices()
    {
        string[] flags = ["--only", "cert.weak-key", "--json", "last.json"];
        ProcessResult first = await CheckAsync(0, List($"CT,CT1,127.0.0.1,{storescp.Port},,bcp195", "gone,GONE"), flags);
        Assert.That(first.Stdout, Does.StartWith("PASS (PARTIAL RUN)"));

        string list = List("added,ADDED", $"ct,CT1,127.0.0.1,{storescp.Port}");
        ProcessResult second = await CheckAsync(1, list, [.. flags, "--baseline", "last.json"]);

        string[] changes = ["added: new: skip", "ct: was pass, is fail", "ct: cert.weak-key: was warn, is fail", "gone: gone: skip"];
        Assert.That(second.Stdout.Split('\n', StringSplitOptions.TrimEntries), Is.SupersetOf(changes));
        Assert.That(Json("last.json")["devices"]![1]!["report"]!["baseline"]!["changes"]!.AsArray(), Is.Not.Empty);
        Assert.That((await CheckAsync(2, list, "--baseline", folder.Write("other.json", "{}"))).Stderr, Does.Contain("report on a site"));
    }

    [Test]
    public async Task Certificates_are_tried_without_DHE_where_the_device_also_has_ECDHE()
    {
        await CheckAsync(0, List($"CT,CT1,127.0.0.1,{storescp.Port}"), "--only", "cert.expired", "--json", "cheap.json");

        JsonNode report = Json("cheap.json")["devices"]![0]!["report"]!;
        IEnumerable<string?> suites = report["connectionLog"]!.AsArray()
            .Where(connection => (string)connection!["purpose"]! == "an expired certificate, TLS 1.2")
            .Select(connection => (string?)connection!["suite"]);
        Assert.That(report["suites"]!["1.2"]!.ToString(), Does.Contain("TLS_DHE_"));
        Assert.That(suites, Is.Not.Empty.And.All.StartsWith("TLS_ECDHE_"));
    }

    [Test]
    public async Task A_list_with_nothing_to_check_is_no_pass()
    {
        ProcessResult result = await CheckAsync(3, List("plain,PLAIN,127.0.0.1,104,no"), "--junit", "none.xml");

        Assert.That(result.Stdout, Does.Contain("No device was checked"));
        Assert.That(XDocument.Load(folder["none.xml"]).Descendants("error"), Is.Not.Empty);
    }

    [Test]
    public async Task A_silent_device_ends_at_the_time_limit()
    {
        using TcpListener silent = Listen(out int port);

        ProcessResult result = await CheckAsync(3, List($"silent,SILENT,127.0.0.1,{port}"), "--timeout", "600", "--time-limit", "1");

        Assert.That(result.Stdout, Does.Match("INCONCLUSIVE +silent .*--time-limit"));
    }

    [Test]
    public async Task A_silent_device_holds_up_no_other_and_an_interrupted_run_is_reported_as_no_pass()
    {
        using TcpListener silent = Listen(out int port);
        string list = List($"silent,S1,127.0.0.1,{port}", $"behind,S2,127.0.0.1,{port}", $"CT,CT1,127.0.0.1,{storescp.Port}");
        string[] flags = ["--ca", "ca", "--parallel", "2", "--timeout", "600", "--only", "dicom.echo", "--json", "ended.json"];
        using var check = ChildProcess.Start(Programs.Minipacs, ["site", "check", .. flags, list], folder.Path);

        await check.WaitForAsync("CT: partial");
        await check.SignalAsync("INT");

        Assert.That((await check.WaitForExitAsync()).ExitCode, Is.EqualTo(3), check.Output);
        Assert.That(Verdicts(Json("ended.json")), Is.EqualTo("inconclusive inconclusive pass"));
    }

    private static TcpListener Listen(out int port)
    {
        var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        port = ((IPEndPoint)listener.LocalEndpoint).Port;
        return listener;
    }

    private static string Verdicts(JsonNode site) => string.Join(' ', site["devices"]!.AsArray().Select(device => device!["verdict"]));

    private static DateTimeOffset[] ConnectionTimes(JsonNode report) =>
        [.. report["connectionLog"]!.AsArray().Select(connection => (DateTimeOffset)connection!["started"]!)];

    private JsonNode Json(string name) => JsonNode.Parse(File.ReadAllText(folder[name]))!;

    private string List(params string[] rows) => folder.Write($"{Guid.NewGuid()}.csv", Header + string.Join('\n', rows));

    private Task<ProcessResult> CheckAsync(int exitCode, string list, params string[] flags) =>
        RunAsync(exitCode, ["site", "check", "--ca", "ca", .. flags, list]);

    private async Task<ProcessResult> RunAsync(int exitCode, params string[] args)
    {
        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, args, folder.Path);
        Assert.That(result.ExitCode, Is.EqualTo(exitCode), result.ToString());
        return result;
    }
}
