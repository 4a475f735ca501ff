using System.Text.Json.Nodes;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Tests.Tls;

[Parallelizable(ParallelScope.All)]
public class TlsCommandTests
{
    private static string Image => Repo.SampleImage(1);

    [Test]
    public async Task Profiles_prints_the_table_and_one_profile_as_JSON()
    {
        ProcessResult table = await Programs.MinipacsAsync("profiles");
        ProcessResult json = await Programs.MinipacsAsync("profiles", "8996-mod", "--json");

        Assert.That(
            table.Stdout.Split('\n', StringSplitOptions.RemoveEmptyEntries).Skip(1).Select(line => line.Split(' ')[0]),
            Is.EqualTo(new[] { "8996", "8996-mod", "bcp195-nd", "bcp195-ex", "bcp195", "aes", "basic", "null" }));
        Assert.That(JsonNode.Parse(json.Stdout)[0]["suites"].AsArray(), Has.Count.EqualTo(15));
    }

    [Test]
    public void The_manual_has_every_cause_and_profile()
    {
        string causes = File.ReadAllText(Repo.PathOf("docs/reference/causes.md"));
        string guide = File.ReadAllText(Repo.PathOf("docs/reference/tls.md"));

        Assert.That(
            typeof(Causes).GetFields().Select(field => field.GetValue(null)).Where(cause => !causes.Contains($"| `{cause}` |")), Is.Empty);
        Assert.That(TlsProfile.All.Where(profile => !guide.Contains($"| `{profile.Name}` | {profile.Clause}")), Is.Empty);
    }

    [TestCase(true, 0, "TLS 1.3")]
    [TestCase(false, 3, "[unknown-issuer]")]
    [Platform("Linux", Reason = "Only there does a variable say where the system's roots are.")]
    [Peer]
    public async Task A_root_of_the_system_counts_only_on_request(bool asked, int exitCode, string output)
    {
        using var empty = new TempFolder();
        TestCertificates certificates = TestCertificates.Shared;
        using Storescp storescp = await Storescp.StartAsync([.. certificates.DcmtkServerFlags, "-ic"]);
        string[] trust = ["--trust", TestCertificates.Stranger.CaCert, .. asked ? ["--trust-system"] : Array.Empty<string>()];

        ProcessResult result = await ChildProcess.RunAsync(
            Programs.Minipacs,
            ["echo", "--tls", .. trust, Loopback.Host, storescp.Port.Text()],
            environment: new Dictionary<string, string> { ["SSL_CERT_FILE"] = certificates.CaCert, ["SSL_CERT_DIR"] = empty.Path });

        Assert.That(result, Has.Property("ExitCode").EqualTo(exitCode).And.Property("Output").Contains(output));
    }

    [Test]
    [Peer]
    public async Task A_relay_lifts_an_old_profile_to_the_current_one_and_stops_on_a_signal()
    {
        TestCertificates certificates = TestCertificates.Shared;
        using Storescp storescp = await Storescp.StartAsync(certificates.DcmtkServerFlags);
        using ChildProcess relay = ChildProcess.Start(Programs.Minipacs, [
            "relay", "--bind", Loopback.Host, "--port", "0", "--listen-tls", "--listen-profile", "aes", .. certificates.ServerFlags,
            Loopback.Host, storescp.Port.Text()]);
        string port = (await relay.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value;

        await Tool.SucceedAsync("storescu", [.. certificates.DcmtkClientFlags, "+pa", Loopback.Host, port, Image]);
        await relay.SignalAsync("TERM");

        ProcessResult result = await relay.WaitForExitAsync();
        Assert.That((result.ExitCode, storescp.Files.Length), Is.EqualTo((0, 1)));
        Assert.That(result.Stdout, Does.Contain("#1 < C-STORE-RSP"));
        Assert.That(result.Stderr, Does.Contain("TLS_RSA_WITH_AES_128_CBC_SHA with the client").And.Contains("TLS 1.3"));
    }

    [TestCase("--cut lots", "'lots' is not a value of --cut")]
    [TestCase("--cert a.pem", "--cert has no effect without --tls or --listen-tls")]
    [TestCase("--listen-tls --sni x", "--sni has no effect without --tls")]
    public async Task A_relay_with_wrong_flags_does_not_start(string flags, string message)
    {
        ProcessResult result = await Programs.MinipacsAsync(
            ["relay", "--bind", Loopback.Host, "--port", "0", .. flags.Split(' '), Loopback.Host, Loopback.FreePort().Text()]);

        Assert.That((result.ExitCode, result.Stdout), Is.EqualTo((2, "")));
        Assert.That(result.Stderr, Does.Contain(message));
    }

    [Test]
    public async Task A_relay_does_not_forward_to_itself()
    {
        string port = Loopback.FreePort().Text();

        ProcessResult result = await Programs.MinipacsAsync("relay", "--port", port, "localhost", port);

        Assert.That(result, Has.Property("ExitCode").EqualTo(2).And.Property("Stderr").Contains("forward to itself"));
    }

    [Test]
    [Peer]
    public async Task Serve_refuses_the_second_object_on_request_and_keeps_the_others()
    {
        using ServeProcess server = await ServeProcess.StartAsync("--fault", "status=A700@2");

        ProcessResult storescu =
            await Tool.RunAsync("storescu", ["-v", "-nh", .. server.Address, Image, Repo.SampleImage(2), Repo.SampleImage(3)]);

        Assert.That(storescu.Output, Does.Contain("OutOfResources"));
        Assert.That(await server.ListAsync("instances"), Has.Count.EqualTo(2));
        Assert.That(server.Process.Stderr, Does.Contain("The fault status=A700@2 strikes object 2"));
    }

    [Test]
    public async Task Serve_with_a_wrong_fault_does_not_start()
    {
        using var folder = new TempFolder();

        ProcessResult result = await Programs.MinipacsAsync("serve", "--port", "0", "--store", folder["pacs"], "--fault", "explode");

        Assert.That(result.ExitCode, Is.EqualTo(2));
        Assert.That(result.Stderr, Does.Contain("'explode' is not a fault").And.Contains("abort-during"));
    }
}
