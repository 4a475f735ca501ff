using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

[Parallelizable]
public class ClientCheckTests
{
    [Test]
    [Peer]
    public async Task Echoscu_refuses_all_but_the_weak_the_revoked_and_the_wrong_name()
    {
        CheckReport report = await Clients.ReportAsync("echoscu");
        Assert.That(report.With(Verdict.Fail), Is.EqualTo(
            new[] { "cert.weak-key", "cert.weak-signature", "cert.revoked", "cert.name-mismatch" }), TextReport.Render(report));
        Assert.That(report.With(Verdict.Inconclusive), Is.Empty);
        Assert.That(report["cert.expired"].Evidence, Is.EqualTo("TLS 1.3 and 1.2: refused with the alert certificate_expired."));
        Assert.That(report.Suites["1.2"][0], Is.EqualTo(Servers.RsaGcm));
        Assert.That(report.Survey.Chains.Single()[0], Is.EqualTo(Site.Node.Leaf));
    }

    [Test]
    [Peer]
    public async Task Echoscu_that_ignores_certificates_still_verifies_the_handshake() =>
        Assert.That((await Clients.ReportAsync("echoscu -ic"))["cert.wrong-key"].Verdict, Is.EqualTo(Verdict.Pass));

    [Test]
    [Peer]
    public async Task After_a_failed_control_the_client_is_not_troubled_with_the_defects()
    {
        CheckReport report = await Clients.ReportAsync("echoscu of another CA");
        Assert.That(report.Checks.Where(check => check.Id.StartsWith("cert.", StringComparison.Ordinal)).Skip(1)
            .Select(check => check.Verdict), Is.All.EqualTo(Verdict.Inconclusive));
        Assert.That((report.Verdict, report.Connections), Is.EqualTo((Verdict.Inconclusive, 2)), TextReport.Render(report));
        Assert.That(report.ToFix().Count(fix => fix.Verdict == Verdict.Inconclusive), Is.EqualTo(1));
    }

    [Test]
    [Peer]
    public async Task A_plain_client_is_named_as_such()
    {
        CheckReport report = await CheckRun.RunAsync(Site.Client(Clients.Echoscu()));
        Assert.That(report.Survey.Problem, Does.StartWith("[plain-to-tls]"));
        Assert.That((report["dicom.plain"].Verdict, report.With(Verdict.Pass).Length), Is.EqualTo((Verdict.Fail, 0)));
    }

    [Test]
    [Slow]
    public async Task A_client_that_stops_connecting_passes_nothing_and_is_given_up()
    {
        int runs = 0;
        Task EchoTwiceAsync(int port)
        {
            runs++;
            if (runs > 2)
            {
                throw new IOException("no paper");
            }

            return Clients.Echo(Site.Settings)(port);
        }

        CheckReport report = await CheckRun.RunAsync(
            Site.Client(EchoTwiceAsync, "cert"));
        Assert.That(report.With(Verdict.Pass), Is.EqualTo(new[] { "cert.valid" }));
        Assert.That(report["cert.none"].Evidence, Does.Contain("no paper"));
        Assert.That(report.Notes, Has.Some.Contains("given up"));
        Assert.That(runs, Is.LessThan(20));
    }

    [Test]
    [Slow]
    public async Task Silence_after_a_bad_certificate_is_no_pass()
    {
        static async Task HangOnExpiredAsync(int port)
        {
            await using TlsConnection tls = await Clients.OpenAsync(Site.Lax, port);
            await tls.WriteAsync(tls.Transcript.PeerCertificate!.NotAfter < DateTimeOffset.UtcNow ? [] : PduCodec.Encode(Clients.Request));
            await ScriptedServer.ReadAsync(tls);
        }

        CheckReport report = await CheckRun.RunAsync(
            Site.Client(HangOnExpiredAsync, "cert.valid", "cert.expired").Within(5) with { Versions = ["1.3"] });
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Pass, Verdict.Inconclusive }));
        Assert.That(report["cert.expired"].Evidence, Does.Contain("silent"));
    }

    [Test]
    public async Task A_client_that_tries_again_with_an_old_version_is_caught()
    {
        static async Task DowngradeAsync(int port)
        {
            await Clients.Echo(Site.Settings)(port).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await Clients.Echo(Site.Lax with { Versions = ["1.0"] })(port);
        }

        CheckReport report = await CheckRun.RunAsync(Site.Client(DowngradeAsync, "version.tls1.0", "version.tls1.1"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Fail, Verdict.Pass }));
    }

    [TestCase("TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256", Verdict.Skip)]
    [TestCase(Servers.RsaCbc, Verdict.Pass)]
    public async Task A_client_with_one_kind_of_suite_is_tested_as_far_as_it_can_be(string suite, Verdict weakKey)
    {
        CheckReport report = await CheckRun.RunAsync(
            Site.Client(Clients.Echo(Site.Settings with { CipherSuites = [suite] }), "cert.valid", "cert.wrong-key", "cert.weak-key"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(
            new[] { Verdict.Pass, Verdict.Pass, weakKey }), TextReport.Render(report));
    }

    [Test]
    public async Task Tls13_alone_is_enough_for_a_client_only_under_8996_mod()
    {
        CheckReport report = await CheckRun.RunAsync(
            Site.Client(Clients.Echo(Site.Settings with { Versions = ["1.3"] }), "version.tls1.2", "cipher.required"));
        Assert.That(report.Profiles.Take(2).Select(result => result.VerdictName()), Is.EqualTo(new[] { "fail", "partial" }));
    }

    [Test]
    [Peer]
    public async Task An_image_is_never_acknowledged_since_none_is_kept()
    {
        ProcessResult? sent = null;
        string image = Repo.SampleImage(1);
        string storescu = Tool.Require("storescu");
        CheckReport report = await CheckRun.RunAsync(Site.Client(
            async port =>
                sent = await ChildProcess.RunAsync(storescu, ["-v", .. Site.DcmtkFlags, Loopback.Host, port.Text(), image]), "cert.valid"));
        Assert.That(report.Verdict, Is.EqualTo(Verdict.Pass));
        Assert.That(sent!.Output, Does.Contain("Received Store Response").And.Not.Contain("(Success)"));
    }

    [Test]
    public async Task A_person_is_told_each_case_and_a_port_test_uses_none_up()
    {
        static async Task PressEchoAsync(int port)
        {
            (await Loopback.ConnectAsync(port)).Dispose();
            await Clients.Echo(Site.Settings)(port);
        }

        var told = new List<string>();
        using var stop = new CancellationTokenSource();
        CheckReport report = await CheckRun.RunAsync(Site.Client(null!, "cert.expired", "cert.self-signed") with
        {
            Connect = null,
            Stop = stop.Token,
            CaseStarted = now =>
            {
                told.Add(now.Description);
                if (now.Number <= 7)
                {
                    _ = PressEchoAsync(now.Port);
                }
                else
                {
                    _ = stop.CancelAsync();
                }
            },
        });
        Assert.That(told, Is.EqualTo(new[]
        {
            "a good certificate", "only TLS 1.2", "an expired certificate, TLS 1.3", "a good certificate, TLS 1.3",
            "a good certificate, TLS 1.3", "an expired certificate, TLS 1.2", "a good certificate, TLS 1.2",
            "a self-signed certificate, TLS 1.3",
        }));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Pass, Verdict.Inconclusive }));
        Assert.That(report["cert.self-signed"].Evidence, Is.EqualTo("TLS 1.3 and 1.2: could not be tested: the run was ended early."));
        Assert.That((report.Target, report.Coverage.EndedEarly), Is.EqualTo((Loopback.Host, true)));
    }
}
