using System.Text.Json.Nodes;
using System.Xml.Linq;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Tests.Checks;

[Parallelizable]
[Peer]
public class CheckCommandTests
{
    private readonly TempFolder empty = new();
    private ServeProcess ours;
    private Storescp storescp;
    private DefaultCertificates certs;

    private string[] Echoscu =>
        [Tool.Require("echoscu"), "+tls", certs.ClientKey, certs.ClientCertificate, "+cf", certs.CaCertificate, Loopback.Host];

    [OneTimeSetUp]
    public async Task StartServers()
    {
        ours = await ServeProcess.StartAsync("--tls");
        certs = DefaultCertificates.In(ours.Folder["certs"]);
        storescp = await Storescp.StartAsync("+tls", certs.ServerKey, certs.ServerCertificate, "+cf", certs.CaCertificate);
    }

    [OneTimeTearDown]
    public void StopServers()
    {
        ours?.Dispose();
        storescp?.Dispose();
        empty.Dispose();
    }

    [Test]
    public async Task Our_server_passes_with_no_options_and_its_certificates_stay_untouched()
    {
        string[] Snapshot() =>
            [.. Directory.GetFileSystemEntries(certs.Folder, "*", SearchOption.AllDirectories)
                .Select(path => $"{path} {File.GetLastWriteTimeUtc(path):O}")];
        string[] before = Snapshot();
        ProcessResult result = await ChildProcess.RunAsync(Programs.Minipacs, ["check", "server", .. ours.Address], ours.Folder.Path);
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        Assert.That(result.Stdout, Does.StartWith("PASS").And.Match("pass +cert.revoked"));
        Assert.That(Snapshot(), Is.EquivalentTo(before));
    }

    [Test]
    public async Task The_ca_alone_is_enough_and_each_report_is_written()
    {
        ProcessResult result = await CheckStorescpAsync("--json", "out/r.json", "--junit", "r.xml", "--html", "r.html");
        Assert.That(result.ExitCode, Is.EqualTo(1), result.ToString());
        JsonArray checks = JsonNode.Parse(File.ReadAllText(empty["out/r.json"]))!["checks"]!.AsArray();
        Assert.That(
            checks.Where(check => (string)check!["verdict"]! is "fail" or "skip").Select(check => (string)check!["id"]!),
            Is.EqualTo(new[] { "cert.weak-key", "cert.weak-signature", "cert.revoked", "dicom.store" }));
        Assert.That(XDocument.Load(empty["r.xml"]).Descendants("failure").Count(), Is.EqualTo(2));
        Assert.That(File.ReadAllText(empty["r.html"]), Does.Contain("Refuses a certificate with a 1024-bit key"));
    }

    [TestCase(0, "--profile", "bcp195", "--only", "cert.weak-key")]
    [TestCase(0, "--waivers", "known.txt", "--only", "cert.weak-key")]
    [TestCase(1, "--peer-has-crl", "--only", "cert.revoked")]
    [TestCase(3, "--only", "dicom.store")]
    public async Task The_profile_and_the_waivers_decide_the_exit_code(int expected, params string[] flags)
    {
        empty.Write("known.txt", "cert.weak-key until the upgrade");
        ProcessResult result = await CheckStorescpAsync(flags);
        Assert.That(result.ExitCode, Is.EqualTo(expected), result.ToString());
    }

    [Test]
    public async Task A_report_is_the_baseline_of_the_next_one_in_its_place()
    {
        await CheckStorescpAsync("--only", "cert.weak-key", "--json", "filed.json");
        ProcessResult result = await CheckStorescpAsync(
            "--only", "cert.weak-key", "--profile", "bcp195", "--subject", "CN=ct-1, O=Clinic",
            "--baseline", "filed.json", "--json", "filed.json");
        Assert.That(result.Stdout, Does.Match("cert.weak-key +was fail, is warn").And.Contain("--subject 'CN=ct-1, O=Clinic'"));
        Assert.That(result.Stderr, Does.Contain("check 1 of 1: cert.weak-key"));
    }

    [Test]
    public async Task Ctrl_c_writes_the_report_of_a_server_so_far()
    {
        using var check = ChildProcess.Start(
            Programs.Minipacs, ["check", "server", "--ca", certs.CaDirectory, "--pace", "600", "--json", "-", .. ours.Address], empty.Path);
        await check.WaitForAsync(@"check 1 of \d+");
        await check.SignalAsync("INT");
        ProcessResult result = await check.WaitForExitAsync();
        Assert.That(result.ExitCode, Is.EqualTo(3), result.ToString());
        Assert.That((bool)JsonNode.Parse(result.Stdout)!["coverage"]!["endedEarly"]!, Is.True);
    }

    [Test]
    public async Task A_closed_port_is_exit_code_3_with_a_report()
    {
        ProcessResult result = await RunAsync("server", "--json", "-", Loopback.Host, Loopback.FreePort().Text());
        Assert.That(result.ExitCode, Is.EqualTo(3));
        Assert.That((string)JsonNode.Parse(result.Stdout)!["problem"]!, Does.Contain("connection refused"));
    }

    [TestCase("HOST and a PORT", "server", "localhost")]
    [TestCase("'cert.nothing' is no check", "server", "--only", "cert.nothing", "127.0.0.1", "{port}")]
    [TestCase("'--prfile' is not an option", "server", "--prfile", "8996", "127.0.0.1", "{port}")]
    [TestCase("is a folder", "server", "--html", ".", "127.0.0.1", "{port}")]
    [TestCase("--ca", "client", "--", "echoscu", "{port}")]
    [TestCase("Cannot run 'no such program'", "client", "--ca", "{ca}", "--", "no such program", "{port}")]
    [TestCase("then --, then the command", "client", "--ca", "{ca}", "echoscu", "--tls", "localhost", "{port}")]
    [TestCase("--subject needs a CA", "server", "--subject", "ct-1", "127.0.0.1", "{port}")]
    [TestCase("unknown attribute 'X'", "server", "--ca", "{ca}", "--subject", "X=1", "127.0.0.1", "{port}")]
    [TestCase("There is no report", "server", "--baseline", "old.json", "127.0.0.1", "{port}")]
    [TestCase("--pace takes seconds", "server", "--pace", "slow", "127.0.0.1", "{port}")]
    [TestCase("Cannot listen", "client", "--ca", "{ca}", "--bind", "127.0.0.1", "--port", "{port}")]
    public async Task Wrong_usage_is_exit_code_2(string message, params string[] args)
    {
        ProcessResult result =
            await RunAsync([.. args.Select(word => word.Replace("{ca}", certs.CaDirectory).Replace("{port}", ours.Port.Text()))]);
        Assert.That((result.ExitCode, result.Stderr.Contains(message)), Is.EqualTo((2, true)), result.ToString());
    }

    [Test]
    public async Task The_checks_are_listed_without_a_peer()
    {
        ProcessResult result = await RunAsync("client", "--list", "--only", "cert");
        Assert.That(
            result.Stdout, Does.Match(@"cert.name-mismatch +Refuses a certificate for another host +IHE").And.Not.Contain("version."));
    }

    [TestCase(0, "-rc")]
    [TestCase(1, "-ic")]
    public async Task A_command_is_run_for_each_case(int expected, string flag)
    {
        ProcessResult result = await RunAsync(
            ["client", "--ca", certs.CaDirectory, "--only", "cert.expired", "--watch", "0.1", "--", .. Echoscu, "{port}", flag]);
        Assert.That(result.ExitCode, Is.EqualTo(expected), result.ToString());
    }

    [Test]
    public async Task No_shell_reads_the_command_and_its_complaint_is_quoted()
    {
        ProcessResult result = await RunAsync("client", "--ca", certs.CaDirectory, "--", Tool.Require("ls"), "{port}; touch made");
        Assert.That((result.ExitCode, File.Exists(empty["made"])), Is.EqualTo((3, false)));
        Assert.That(result.Stdout.ReplaceLineEndings(" "), Does.Match(@"\d+;\s+touch\s+made"));
    }

    [Test]
    public async Task A_command_that_hangs_is_ended()
    {
        ProcessResult result = await RunAsync(
            "client", "--ca", certs.CaDirectory, "--port", Loopback.FreePort().Text(), "--wait", "0.3", "--", Tool.Require("sleep"), "600");
        Assert.That((result.ExitCode, result.Stdout.Contains("0.3 s")), Is.EqualTo((3, true)), result.ToString());
    }

    [Test]
    public async Task A_person_is_guided_and_gets_a_report_after_ctrl_c()
    {
        using var check = ChildProcess.Start(
            Programs.Minipacs, ["check", "client", "--ca", certs.CaDirectory, "--bind", Loopback.Host, "--port", "0"], empty.Path);
        string port = (await check.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value;
        await check.WaitForAsync("Case 1: a good certificate. Press echo");
        await ChildProcess.RunAsync(Echoscu[0], [.. Echoscu[1..], port]);
        await check.WaitForAsync(@"Case 2: .* \(check 1 of \d+\)");
        await check.Input.WriteLineAsync();
        await check.WaitForAsync("Case 3: ");
        await check.SignalAsync("TERM");
        ProcessResult result = await check.WaitForExitAsync();
        Assert.That(result.ExitCode, Is.EqualTo(3), result.ToString());
        Assert.That(result.Stdout, Does.Match("pass +chain.trusted").And.Match("INCONCLUSIVE +cert.expired").And.Contain("ended early"));
        Assert.That(result.Stdout, Does.Contain("Partial run: the operator skipped 1 case").And.Not.Contain("does not accept"));
    }

    private Task<ProcessResult> CheckStorescpAsync(params string[] flags) =>
        RunAsync(["server", "--ca", certs.CaDirectory, "--timeout", "120", .. flags, Loopback.Host, storescp.Port.Text()]);

    private Task<ProcessResult> RunAsync(params string[] args) => ChildProcess.RunAsync(Programs.Minipacs, ["check", .. args], empty.Path);
}
