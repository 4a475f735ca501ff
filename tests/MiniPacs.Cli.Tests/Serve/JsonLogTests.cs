using System.Globalization;
using System.Text.Json.Nodes;
using MiniPacs.Cli.Serve;

namespace MiniPacs.Cli.Tests.Serve;

/// <summary><c>serve --log-format json</c>. Each test parses all of stderr, so any line that is not JSON fails it.</summary>
[Parallelizable(ParallelScope.All)]
[Platform(Exclude = "Win")]
public class JsonLogTests
{
    [Test]
    [Peer]
    public async Task Each_line_has_its_time_with_the_zone_its_category_its_event_and_its_values()
    {
        var india = new Dictionary<string, string> { ["TZ"] = "Asia/Kolkata" };
        DateTimeOffset before = DateTimeOffset.UtcNow.AddSeconds(-1);
        using ServeProcess pacs = await ServeProcess.StartAsync(["--log-format", "json", "--log-level", "debug", "--http", "0"], india);
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = await pacs.HttpAddressAsync() };

        await Tool.SucceedAsync("storescu", ["-aet", "CT\"1", .. pacs.Address, Repo.SampleImage(1)]);
        await http.GetStringAsync("healthz");
        JsonObject[] lines = await StopAndParseAsync(pacs);

        JsonObject stored = lines.Single(line => (string)line["eventName"] == "Stored");
        Assert.That(
            stored.Select(field => field.Key),
            Is.EqualTo(["time", "level", "category", "eventId", "eventName", "message", "values", "exception"]));
        Assert.That((string)stored["time"], Does.Match(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}\+05:30$"));
        Assert.That(DateTimeOffset.Parse((string)stored["time"], CultureInfo.InvariantCulture), Is.InRange(before, DateTimeOffset.UtcNow));
        Assert.That(Summary(stored), Is.EqualTo("debug MiniPacs.Dimse 5004"));
        Assert.That((string)stored["message"], Does.EndWith("from CT\"1"));
        Assert.That((string)stored["values"]["callingAe"], Is.EqualTo("CT\"1"));

        JsonObject answered = lines.Single(line => (string)line["eventName"] == "Answered");
        Assert.That(Summary(answered), Is.EqualTo("debug MiniPacs.Http 5401"));
        Assert.That((int)answered["values"]["status"], Is.EqualTo(200));
        Assert.That(pacs.Process.Stdout, Does.StartWith($"Listening on 127.0.0.1:{pacs.Port}\nWeb page at "));
    }

    [Test]
    public async Task Warnings_at_the_start_are_lines_of_the_log_even_when_the_settings_file_chooses_the_format()
    {
        using var folder = new TempFolder();
        string config = folder.Write("s.json", """{ "store": "$HOME", "fault": "refuse", "no-fsync": true, "logFormat": "JSON" }""");
        using ServeProcess pacs = await ServeProcess.StartAsync("--config", config);

        JsonObject[] lines = await StopAndParseAsync(pacs);

        string[] warnings = [.. lines.Where(line => (string)line["level"] == "warning").Select(line => (string)line["message"])];
        Assert.That(warnings, Has.One.Contain("begin with a variable").And.One.Contain("misbehaves").And.One.Contain("--no-fsync"));
    }

    [TestCase("--log-format json --port 70000", "--port takes a whole number")]
    [TestCase("--log-format json --log-level loud", "--log-level takes")]
    [TestCase("--log-format json --config missing.json", "There is no settings file")]
    [TestCase("--log-format json --port 0 --store s.json/pacs", "s.json")]
    [TestCase("--config s.json", "unknown setting 'prot'")]
    [Slow]
    public async Task An_error_that_stops_the_start_is_one_line_of_the_log(string flags, string message)
    {
        using var folder = new TempFolder();
        folder.Write("s.json", """{ "prot": 104, "log-format": "json" }""");

        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, ["serve", .. flags.Split(' ')], folder.Path);

        JsonObject line = Parse(result.Stderr).Single();
        Assert.That((result.ExitCode, (string)line["level"]), Is.EqualTo((2, "error")));
        Assert.That((string)line["message"], Does.Contain(message));
    }

    [TestCase("--log-format xml", "Error: --log-format takes text|json, not 'xml'.")]
    [TestCase("--log-format text --config s.json", "Error: --port takes a whole number")]
    [Slow]
    public async Task Any_other_format_that_is_typed_gets_its_error_as_text(string flags, string message)
    {
        using var folder = new TempFolder();
        folder.Write("s.json", """{ "port": 70000, "log-format": "json" }""");

        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, ["serve", .. flags.Split(' ')], folder.Path);

        Assert.That(result.ExitCode, Is.EqualTo(2));
        Assert.That(result.Stderr, Does.StartWith(message));
    }

    [Test]
    [Peer]
    public async Task What_the_last_event_command_writes_on_stderr_is_in_the_log_when_the_server_has_ended()
    {
        using ServeProcess pacs = await ServeProcess.StartAsync(
            "--log-format", "json", "--study-timeout", "600", "--on-study-complete", "sh -c 'seq 200 >&2; exit 3'");
        await Tool.SucceedAsync("storescu", [.. pacs.Address, Repo.SampleImage(1)]);

        JsonObject[] lines = await StopAndParseAsync(pacs);

        JsonObject[] events = [.. lines.Where(line => (string)line["category"] == "MiniPacs.Events")];
        IEnumerable<string> written = events[..^1].Select(line => (string)line["values"]["line"]);
        Assert.That(written, Is.EqualTo(Enumerable.Range(1, 200).Select(number => number.Text())));
        Assert.That((string)events[^1]["message"], Does.Contain("exit code 3"));
    }

    [Test]
    public void Control_characters_are_escaped_and_read_back_as_they_were()
    {
        const string PeerText = "é\"}\n{\"level\":\"error\"}\u001b[2J\u0085\u2028\u202e";

        string json = JsonLogger.Format(LineWith(PeerText));

        Assert.That(json, Does.Contain("é").And.Not.Match("[\n\u001b\u0085\u2028\u202e]"));
        Assert.That((string)JsonNode.Parse(json)["message"], Is.EqualTo(PeerText));
        Assert.That((string)JsonNode.Parse(json)["values"]["peer"], Is.EqualTo(PeerText));
    }

    [Test]
    public void Half_of_a_surrogate_pair_is_logged_as_a_replacement_character()
    {
        string json = JsonLogger.Format(LineWith("cut \ud83d"));

        Assert.That((string)JsonNode.Parse(json)["values"]["peer"], Is.EqualTo("cut \ufffd"));
    }

    private static JsonLogLine LineWith(string peerText)
    {
        KeyValuePair<string, object>[] state = [new("Peer", peerText)];
        return new JsonLogLine("", "info", "MiniPacs.Test", 1, "Test", peerText, JsonLogLine.ValuesOf(state), Exception: null);
    }

    private static string Summary(JsonObject line) => $"{line["level"]} {line["category"]} {line["eventId"]}";

    private static JsonObject[] Parse(string stderr) =>
        [.. stderr.TrimEnd('\n').Split('\n').Select(line => JsonNode.Parse(line).AsObject())];

    private static async Task<JsonObject[]> StopAndParseAsync(ServeProcess pacs)
    {
        await pacs.Process.SignalAsync("TERM");
        ProcessResult result = await pacs.Process.WaitForExitAsync();
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        return Parse(result.Stderr);
    }
}
