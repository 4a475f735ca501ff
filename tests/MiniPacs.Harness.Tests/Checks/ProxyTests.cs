using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>haproxy and stunnel, which add TLS to devices that have none.</summary>
[Parallelizable]
[Peer]
public class ProxyTests
{
    private static readonly string[] Refusals =
    [
        "version.tls1.0", "cipher.null", "cert.none", "cert.expired", "cert.self-signed", "cert.unknown-issuer", "cert.bad-signature",
        "cert.wrong-key", "cert.not-a-ca", "cert.expired-intermediate", "dicom.plain",
    ];

    [Test]
    public async Task A_proxy_that_verifies_gets_firm_verdicts([Values("haproxy", "stunnel4")] string program)
    {
        using Storescp backEnd = await Storescp.StartAsync();
        CheckReport report = await Proxies.CheckAsync(program, backEnd.Port, options => options);
        Assert.That(report.With(Verdict.Inconclusive), Is.Empty, TextReport.Render(report));
        Assert.That(report.With(Verdict.Pass), Is.SupersetOf([.. Refusals, "cert.valid", "dicom.echo"]), TextReport.Render(report));
        Assert.That(report.Identification!.ImplementationVersion, Does.StartWith("OFFIS_DCMTK"));
    }

    [Test]
    public async Task A_proxy_with_a_dead_back_end_is_not_told_to_trust_the_CA([Values("haproxy", "stunnel4")] string program)
    {
        CheckReport report = await Proxies.CheckAsync(
            program, Loopback.FreePort(), options => options with { Selection = new(["cert", "chain.trusted", "dicom.echo"], []) });
        Assert.That(report.With(Verdict.Inconclusive), Has.Length.EqualTo(report.Checks.Count - 1), TextReport.Render(report));
        Assert.That(report.ToFix().Select(fix => fix.Advice), Has.None.Contains("trust").And.Some.Contains("proxy"));
    }

    [Test]
    public async Task Haproxy_that_ignores_errors_and_lists_names_fails()
    {
        using Storescp backEnd = await Storescp.StartAsync();
        CheckReport report = await Proxies.CheckAsync(
            "haproxy",
            backEnd.Port,
            options => options with { Ca = null, Identities = [Site.Node], Selection = new(["cert"], []) },
            "crt-ignore-err all ca-ignore-err all\n  tcp-request session reject unless { ssl_c_s_dn(CN) node }");
        Assert.That(report.With(Verdict.Fail), Is.EqualTo(
            new[] { "cert.self-signed", "cert.unknown-issuer", "cert.bad-signature" }), TextReport.Render(report));
        Assert.That(report.With(Verdict.Pass), Is.EqualTo(new[] { "cert.valid", "cert.none", "cert.wrong-key" }));
    }

    [Test]
    public async Task Haproxy_that_limits_its_rate_slows_the_run_down_and_hides_nothing()
    {
        using Storescp backEnd = await Storescp.StartAsync();
        CheckReport report = await Proxies.CheckAsync(
            "haproxy",
            backEnd.Port,
            options => options with { Selection = new(["cipher.allowed", "cert.expired"], []), Time = TimeProvider.System },
            "crt-ignore-err 10 ciphers ECDHE-RSA-AES128-GCM-SHA256:AES128-SHA curves P-256\n" +
            "  stick-table type ip size 10 expire 10s store conn_cnt\n  tcp-request connection track-sc0 src\n" +
            "  tcp-request connection reject if { sc0_conn_cnt 12:14 30 }");
        Assert.That(
            report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Warn, Verdict.Fail }), TextReport.Render(report));
        Assert.That(report.Notes, Has.Some.Contains("with pauses of up to"));
    }

    [TestCase("checkHost = localhost", Verdict.Pass)]
    [TestCase("", Verdict.Fail)]
    public async Task Stunnel_in_front_of_a_modality_is_checked_as_a_client(string nameCheck, Verdict expected)
    {
        using var folder = new TempFolder();
        (int plainPort, int tlsPort) = (Loopback.FreePort(), Loopback.FreePort());
        using ChildProcess stunnel = await Proxies.StartStunnelAsync(folder, plainPort, tlsPort, $"client = yes\n{nameCheck}");
        CheckReport report = await CheckRun.RunAsync(
            Site.Client(_ => Clients.Echo((TlsSettings?)null)(plainPort), "cert.expired", "cert.name-mismatch", "dicom.plain") with
            {
                Endpoint = new(System.Net.IPAddress.Loopback, tlsPort),
            });
        Assert.That(
            report.Checks.Select(check => check.Verdict),
            Is.EqualTo(new[] { Verdict.Pass, expected, Verdict.Pass }),
            TextReport.Render(report));
    }
}
