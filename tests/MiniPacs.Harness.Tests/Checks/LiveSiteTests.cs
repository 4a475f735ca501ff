using System.Net;
using System.Net.Sockets;
using System.Text;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Harness.Tests.Generated;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>Strangers on the port, a person who skips or stops, pacing, and the set-up from files.</summary>
[Parallelizable]
public class LiveSiteTests
{
    private static readonly IPAddress Stranger = IPAddress.Parse("127.0.0.2");

    [TestCase(false)]
    [TestCase(true)]
    public async Task Another_modality_answers_no_case_for_the_device(bool callsFirst)
    {
        async Task PressAsync(ClientCase now)
        {
            if (now.Number > 1 || callsFirst)
            {
                await SendAsync(Stranger, now.Port, PduCodec.Encode(Clients.Request));
            }

            await Clients.Echo(Site.Lax)(now.Port);
        }

        CheckReport report = await CheckRun.RunAsync(
            ByHand(PressAsync, "cert.expired", "dicom.plain") with { From = callsFirst ? IPAddress.Loopback : null });
        Assert.That(
            report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Fail, Verdict.Pass }), TextReport.Render(report));
        Assert.That(report.Notes, Has.One.Contains("from 127.0.0.2: only 127.0.0.1 counts"));
    }

    [TestCase("GET / HTTP/1.0\r\n\r\n", TestName = "A_monitors_http_probe_is_not_the_device")]
    [TestCase("\u00ff\u00fb\u0001\u00ff\u00fb\u0003", TestName = "A_telnet_client_is_not_the_device")]
    [TestCase("\u0001default\n", TestName = "A_print_job_is_not_plain_dicom")]
    public async Task Another_protocol_is_neither_the_device_nor_plain_dicom(string probe)
    {
        async Task PressAsync(ClientCase now)
        {
            await SendAsync(now.Number == 1 ? Stranger : IPAddress.Loopback, now.Port, Encoding.Latin1.GetBytes(probe));
            await Clients.Echo(Site.Settings)(now.Port);
        }

        CheckReport report = await CheckRun.RunAsync(ByHand(PressAsync, "dicom.plain"));
        Assert.That((report.Verdict, report.Target), Is.EqualTo((Verdict.Pass, Loopback.Host)), TextReport.Render(report));
        Assert.That(report.Notes, Has.One.Contains("neither TLS nor DICOM"));
    }

    [Test]
    public async Task A_skipped_case_is_inconclusive_and_the_run_goes_on()
    {
        var skipper = new CaseSkipper();
        Task PressAsync(ClientCase now) =>
            now.Description.Contains("expired") ? Task.Run(skipper.Skip) : Clients.Echo(Site.Settings)(now.Port);

        CheckReport report = await CheckRun.RunAsync(ByHand(PressAsync, "cert.expired", "cert.self-signed") with { Skipper = skipper });
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Inconclusive, Verdict.Pass }));
        Assert.That(report.Omissions(), Does.Contain("the operator skipped 1 case"));
    }

    [Test]
    public async Task A_server_run_that_is_stopped_keeps_what_it_found_and_counts_its_checks()
    {
        using var stop = new CancellationTokenSource();
        using var server =
            new ScriptedServer(async (socket, _) => await ScriptedServer.ServeAsync(await Servers.Narrow.AcceptAsync(socket)));
        var steps = new Steps(step =>
        {
            if (step.Check == "cert.expired")
            {
                stop.Cancel();
            }
        });
        CheckReport report = await CheckRun.RunAsync(
            Site.Server(server.Port, "version.tls1.0", "cert.none", "cert.expired") with { Stop = stop.Token }, steps, default);
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Pass, Verdict.Fail, Verdict.Inconclusive }));
        Assert.That(report.Omissions(), Does.Contain("ended early"));
        Assert.That(report.ToFix()[^1].Advice, Is.EqualTo("Check again, and let the run finish."));
        Assert.That(steps.Seen[^1].ToString(), Is.EqualTo("check 3 of 3: cert.expired"));
    }

    [Test]
    public async Task No_two_connections_are_closer_than_the_pace()
    {
        TimeSpan pace = TimeSpan.FromSeconds(7);
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) => await ScriptedServer.ServeAsync(await Servers.Narrow.AcceptAsync(socket)),
            port => Site.Server(port, "cert.expired") with { Pace = pace });
        IEnumerable<TimeSpan> gaps = report.ConnectionLog.Zip(report.ConnectionLog.Skip(1), (one, next) => next.Started - one.Started);
        Assert.That(gaps, Is.Not.Empty.And.All.GreaterThanOrEqualTo(pace));
    }

    [Test]
    public async Task The_CAs_revocation_list_is_loaded_with_its_folder()
    {
        using var folder = new TempFolder();
        CaFolder ca = CaFolder.Create(folder["ca"], new CertificateSpec("CA") { KeyType = KeyType.Ecdsa });
        Identity revoked = ca.Issue(Site.Spec("pacs"));
        ca.Revoke(revoked.Leaf);
        TlsProbe tls = Servers.Narrow with { Identities = [revoked] };
        using var server = new ScriptedServer(async (socket, _) => await ScriptedServer.ServeAsync(await tls.AcceptAsync(socket)));
        CheckReport report = await new CheckRequest(Site.Server(server.Port, "chain.trusted")) { CaFolder = ca.Folder }.RunAsync();
        Assert.That(
            report["chain.trusted"], Has.Property("Verdict").EqualTo(Verdict.Fail).And.Property("Evidence").StartsWith("[revoked]"));
    }

    [Test]
    public async Task Runs_at_the_same_time_each_report_on_their_own_server()
    {
        string[] versions = ["1.2", "1.3"];
        var bothCalled = new TaskCompletionSource();
        int called = 0;
        async Task<CheckReport> CheckAsync(string version)
        {
            TlsProbe tls = Servers.Narrow with { Versions = [version] };
            using var server = new ScriptedServer(async (socket, _) =>
            {
                // A run makes one connection at a time, so the second connection is the other run's.
                if (Interlocked.Increment(ref called) == versions.Length)
                {
                    bothCalled.SetResult();
                }

                await bothCalled.Task;
                await ScriptedServer.ServeAsync(await tls.AcceptAsync(socket));
            });
            return await new CheckRequest(Site.Server(server.Port, "cert.expired")) { CaFolder = Site.CaPath }.RunAsync();
        }

        CheckReport[] reports = await Task.WhenAll(versions.Select(CheckAsync));

        Assert.That(
            reports.Select(report => report["cert.expired"].Evidence),
            Is.EqualTo(versions.Select(version => $"TLS {version}: accepted, and answered with A-ASSOCIATE-AC.")));
    }

    [Test]
    public async Task A_client_with_several_certificates_is_told_which_CA_counts([Values] bool sendsNames)
    {
        Identity foreign = Issuer.CreateRoot("Other CA", KeyType.Ecdsa).Issue(Site.Spec("foreign"));
        ClientCheckOptions options = Site.Client(Clients.Echo(Site.Settings with { Identities = [foreign, Site.Node] }), "chain.sent");
        CheckReport report = await CheckRun.RunAsync(options with { SendCaNames = sendsNames });
        Assert.That(report.Survey.Chains.Single()[0], Is.EqualTo(sendsNames ? Site.Node.Leaf : foreign.Leaf));
    }

    [Test]
    public async Task A_post_quantum_group_is_found_and_is_no_fault()
    {
        CheckReport report = await ScriptedServer.CheckAsync(
            Site.Lax with { Versions = ["1.3"], Groups = ["X25519MLKEM768"] }, "group.size", "cert.valid");
        Assert.That(report.Survey.Groups.Select(group => group.Name), Is.EqualTo(new[] { "X25519MLKEM768" }));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Pass));
    }

    [Test]
    public async Task A_server_that_drops_every_second_connection_is_given_up_within_two_minutes_of_pauses()
    {
        int connections = 0;
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                if (Interlocked.Increment(ref connections) % 2 == 1)
                {
                    await ScriptedServer.ServeAsync(await Servers.Narrow.AcceptAsync(socket));
                }
            },
            port => Site.Server(port, "version.tls1.0"));
        Assert.That(report.Verdict, Is.EqualTo(Verdict.Inconclusive));
        Assert.That(report.Duration, Is.LessThan(TimeSpan.FromMinutes(2)), "on the simulated clock");
    }

    [Test]
    public async Task A_careless_device_that_hangs_up_regularly_passes_nothing([Range(2, 4)] int interval, [Range(0, 3)] int phase)
    {
        async Task PressAsync(ClientCase now)
        {
            if ((now.Number + phase) % interval == 0)
            {
                await using TlsConnection tls = await Clients.OpenAsync(Site.Lax, now.Port);
                return;
            }

            await Clients.Echo(Site.Lax)(now.Port);
        }

        CheckReport report = await CheckRun.RunAsync(ByHand(PressAsync, "cert.expired", "cert.self-signed"));
        Assert.That(report.Survey.Problem, Is.Null, "The device never got as far as being tested.");
        Assert.That(report.With(Verdict.Pass), Is.Empty, TextReport.Render(report));
    }

    [Test]
    public async Task A_fallback_after_five_seconds_is_seen()
    {
        var clock = new SimulatedClock();
        Task PressAsync(ClientCase now) => SimulatedClock.OnThread(() => clock.Act(() =>
        {
            if (!Succeeds(Clients.Echo(Site.Settings), now.Port))
            {
                clock.Schedule(TimeSpan.FromSeconds(5), () => Succeeds(Clients.Echo(Site.Lax), now.Port));
            }
        }));

        CheckReport report = await CheckRun.RunAsync(ByHand(PressAsync, "cert.expired", "cert.self-signed") with { Time = clock });
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Fail), TextReport.Render(report));
    }

    [Test]
    public async Task A_weaker_offer_on_a_second_try_is_judged_too()
    {
        TlsProbe weaker =
            Site.Lax with { CipherSuites = [Servers.RsaCbc], SignatureSchemes = ["rsa_pkcs1_sha1"] };
        async Task EchoAsync(int port)
        {
            Task first = Clients.Echo(Site.Settings)(port);
            await first.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            if (first.IsFaulted)
            {
                await Clients.Echo(weaker)(port);
            }
        }

        CheckReport report = await CheckRun.RunAsync(
            Site.Client(EchoAsync, "cipher.allowed", "signature.hash", "cert.expired") with { Versions = ["1.3"] });
        Assert.That(
            (report["cipher.allowed"].Verdict, report["signature.hash"].Verdict),
            Is.EqualTo((Verdict.Warn, Verdict.Fail)),
            TextReport.Render(report));
        Assert.That(report.Suites["1.2"], Does.Contain(Servers.RsaCbc));
    }

    [Test]
    [Slow]
    public async Task A_run_without_the_CA_or_under_one_version_passes_no_profile([Values] bool lacksCa)
    {
        CheckReport report = await Servers.OursAsync(
            Site.Settings, options => lacksCa ? options with { Ca = null, Identities = [Site.Node] } : options with { Versions = ["1.2"] });
        Assert.That(report.Verdict, Is.EqualTo(Verdict.Pass), TextReport.Render(report));
        Assert.That(report.Profiles.Select(result => result.Verdict), Has.None.EqualTo(Verdict.Pass));
        Assert.That(report.Omissions(), Does.Contain(lacksCa ? "without the CA's key" : "under TLS 1.3"));
    }

    [Test]
    public async Task What_an_earlier_run_did_not_get_to_see_is_not_called_new()
    {
        using var folder = new TempFolder();
        int connections = 0;
        CheckReport earlier = await ScriptedServer.CheckAsync(
            (socket, _) => Interlocked.Increment(ref connections) > 5 ? Task.CompletedTask : Servers.Narrow.AcceptAsync(socket),
            port => Site.Server(port, "version.tls1.2"));
        CheckReport later = await ScriptedServer.CheckAsync(Servers.Narrow, "version.tls1.2");
        await File.WriteAllTextAsync(folder["earlier.json"], JsonReport.Render(earlier));
        BaselineComparison comparison = Baseline.Load(folder["earlier.json"], CertificateRole.Server).CompareWith(later);
        Assert.That(earlier.Survey.Problem, Is.Null);
        Assert.That(comparison.Changes.Select(change => change.What).Except(["target"]), Is.EqualTo(new[] { "version.tls1.2" }));
    }

    private static bool Succeeds(Func<int, Task> echo, int port)
    {
        Task running = echo(port);
        running.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        return running.IsCompletedSuccessfully;
    }

    private static ClientCheckOptions ByHand(Func<ClientCase, Task> press, params string[] only) =>
        Site.Client(null!, only) with { Connect = null, Versions = ["1.3"], CaseStarted = now => _ = press(now) };

    /// <summary>Sends some bytes from an address of loopback, and waits for the connection's end.</summary>
    private static async Task SendAsync(IPAddress from, int port, byte[] bytes)
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(from, 0));
        await socket.ConnectAsync(IPAddress.Loopback, port);
        await using var stream = new NetworkStream(socket);
        try
        {
            await stream.WriteAsync(bytes);
            await stream.CopyToAsync(Stream.Null);
        }
        catch (IOException)
        {
            // A connection that is closed unread is reset.
        }
    }

    private sealed class Steps(Action<CheckProgress> onStep) : IProgress<CheckProgress>
    {
        public List<CheckProgress> Seen { get; } = [];

        public void Report(CheckProgress value)
        {
            Seen.Add(value);
            onStep(value);
        }
    }
}
