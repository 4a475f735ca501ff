using MiniPacs.Harness.Checks;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>Servers whose behaviour is easy to misread.</summary>
[Parallelizable]
public class ServerEvidenceTests
{
    private static readonly TimeSpan Short = TimeSpan.FromSeconds(5);

    [Test]
    public async Task A_closed_port_is_inconclusive_throughout()
    {
        CheckReport report = await CheckRun.RunAsync(Site.Server(Loopback.FreePort()));
        Assert.That(report.Survey.Problem, Does.Contain("connection refused"));
        Assert.That(report.Checks.Select(check => check.Verdict).Append(report.Verdict), Is.All.EqualTo(Verdict.Inconclusive));
    }

    [Test]
    public async Task A_silent_server_is_given_up_after_two_connections()
    {
        CheckReport report = await ScriptedServer.CheckAsync(
            (_, server) => server.Forever, port => Site.Server(port).Within(0.3));
        Assert.That(report.Connections, Is.LessThanOrEqualTo(2));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Inconclusive));
    }

    [Test]
    [Slow]
    public async Task Silence_after_a_bad_certificate_is_no_pass()
    {
        CheckReport report = await CheckExpiredAsync((_, server) => server.Forever, Short);
        Assert.That((report["cert.valid"].Verdict, report["cert.expired"].Verdict), Is.EqualTo((Verdict.Pass, Verdict.Inconclusive)));
        Assert.That(report["cert.expired"].Evidence, Does.Contain("silent"));
    }

    [Test]
    public async Task A_finished_handshake_without_a_dicom_reply_is_a_refusal()
    {
        CheckReport report = await CheckExpiredAsync((tls, _) => tls.DisposeAsync().AsTask());
        Assert.That(report["cert.expired"], Has.Property("Verdict").EqualTo(Verdict.Pass).And.Property("Evidence")
            .Contains("closing the connection"));
    }

    [Test]
    public async Task A_refusal_that_comes_only_in_dicom_is_a_warning()
    {
        CheckReport report = await CheckExpiredAsync(async (tls, _) =>
        {
            await ScriptedServer.ReadAsync(tls);
            await tls.WriteAsync(PduCodec.Encode(AssociateReject.NoReason));
        });
        Assert.That(report["cert.expired"].Verdict, Is.EqualTo(Verdict.Warn));
    }

    [Test]
    public async Task A_server_that_dies_of_a_certificate_has_not_refused_it()
    {
        bool dead = false;
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                TlsConnection tls = await Servers.Narrow.AcceptAsync(socket);
                dead |= IsExpired(tls);
                if (!dead)
                {
                    await ScriptedServer.ServeAsync(tls);
                }
            },
            port => Site.Server(port, "cert.valid", "cert.expired"));
        Assert.That(report["cert.expired"].Verdict, Is.EqualTo(Verdict.Inconclusive));
    }

    [TestCase("1.2")]
    [TestCase("1.3")]
    public async Task A_defect_that_gets_in_under_one_version_fails(string open)
    {
        CheckReport report =
            await CheckExpiredAsync((tls, _) => tls.Transcript.Version == open ? ScriptedServer.ServeAsync(tls) : Task.CompletedTask);
        Assert.That(report["cert.expired"], Has.Property("Verdict").EqualTo(Verdict.Fail).And.Property("Evidence")
            .Contains($"TLS {open}: accepted"));
    }

    [Test]
    public async Task A_wrong_title_hides_no_accepted_certificate()
    {
        var picky = new AcceptorOptions { Negotiate = new AcceptPolicy { CalledTitles = ["OTHER"] }.NegotiateAsync };
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) => await DicomAcceptor.ServeAsync(await Servers.Narrow.AcceptAsync(socket), picky),
            port => Site.Server(port, "cert.valid", "cert.expired", "dicom.echo"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Pass, Verdict.Fail, Verdict.Inconclusive }));
        Assert.That(report["dicom.echo"].Remedy, Does.Contain("--call"));
    }

    [Test]
    [Slow]
    public async Task A_server_that_pins_our_certificate_says_nothing_about_the_cas_defects()
    {
        TlsSettings pinning = Site.Settings with { TrustStore = new TrustStore([Site.Node.Leaf]) };
        CheckReport report = await Servers.OursAsync(pinning, options => options with
        {
            Identities = [Site.Node],
            Selection = new(["cert.valid", "cert.expired", "cert.self-signed"], []),
        });
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Pass, Verdict.Inconclusive, Verdict.Pass }));
    }

    [Test]
    public async Task A_server_that_locks_us_out_has_not_refused_the_old_versions()
    {
        int connections = 0;
        CheckReport report = await ScriptedServer.CheckAsync(
            (socket, _) => Interlocked.Increment(ref connections) > 3 ? Task.CompletedTask : Servers.Narrow.AcceptAsync(socket),
            port => Site.Server(port, "version.tls1.0", "cipher.null", "chain.dates"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Inconclusive));
    }

    [Test]
    public async Task An_https_port_is_no_dicom_server()
    {
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                await using TlsConnection tls = await Servers.Narrow.AcceptAsync(socket);
                await ScriptedServer.ReadAsync(tls);
                await tls.WriteAsync("HTTP/1.1 400 Bad Request\r\n\r\n"u8.ToArray());
            },
            port => Site.Server(port, "cert.valid", "cert.none"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Inconclusive));
        Assert.That(report["cert.valid"].Evidence, Does.Contain("HTTP"));
    }

    [Test]
    public async Task A_server_with_only_dhe_is_tested_in_full()
    {
        const string Dhe = "TLS_DHE_RSA_WITH_AES_128_GCM_SHA256";
        CheckReport report = await Servers.OursAsync(
            Site.Settings with { Profile = TlsProfile.Find("bcp195-nd")!, CipherSuites = [Dhe] },
            options => options with { Selection = new(["cert.valid", "cert.expired", "group"], []) });
        Assert.That(report.Suites["1.2"], Is.EqualTo(new[] { Dhe }));
        Assert.That(report.Survey.Groups, Is.EqualTo(new[] { new KeyGroup("ffdhe2048", 2048) }));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.All.EqualTo(Verdict.Pass));
    }

    [Test]
    [Peer]
    public async Task A_suite_that_we_lack_is_could_not_test_and_not_a_refusal()
    {
        int port = Loopback.FreePort();
        using var peer = ChildProcess.Start(Tool.Require("gnutls-serv"),
            ["-p", port.Text(), "--priority", $"{Servers.OldGnutls}:-CIPHER-ALL:+ARCFOUR-128", "--x509certfile", Site.CertFile,
                "--x509keyfile", Site.KeyFile]);
        await Loopback.WaitForListenerAsync(port, peer);
        CheckReport report = await CheckRun.RunAsync(Site.Server(port, "cipher.weak", "cert.valid", "cert.expired"));
        Assert.That(
            report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Fail, Verdict.Inconclusive, Verdict.Inconclusive }));
        Assert.That(report["cert.expired"].Evidence, Does.Contain("could not be tested: MiniPacs implements none of its suites"));
    }

    [Test]
    [Peer]
    public async Task A_server_that_follows_the_clients_order_is_told_apart()
    {
        CheckReport report = await Servers.ReportAsync("gnutls-serv");
        Assert.That(report.Survey["1.2"].HasOwnOrder, Is.False);
        Assert.That(report["cipher.order"], Has.Property("Verdict").EqualTo(Verdict.Fail).And.Property("Evidence")
            .StartsWith("Follows the client's order"));
    }

    [Test]
    public async Task The_order_is_found_across_more_suites_than_fit_one_hello()
    {
        string[] order = ["TLS_ECDHE_RSA_WITH_ARIA_128_GCM_SHA256", Servers.RsaCbc, "TLS_RSA_WITH_CAMELLIA_128_CBC_SHA256", Servers.RsaGcm];
        CheckReport report = await ScriptedServer.CheckAsync(Site.Lax with { Versions = ["1.2"], CipherSuites = order }, "version.tls1.2");
        Assert.That(report.Suites["1.2"], Is.EqualTo(order));
    }

    [TestCase("TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384", Servers.RsaCbc, Servers.RsaGcm, Verdict.Fail)]
    [TestCase(Servers.RsaGcm, Servers.RsaCbc, "TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384", Verdict.Pass)]
    public async Task The_suite_that_bcp195_names_must_come_before_each_weaker_one(
        string first, string second, string third, Verdict expected)
    {
        CheckReport report = await ScriptedServer.CheckAsync(
            Servers.Narrow with { Versions = ["1.2"], CipherSuites = [first, second, third] }, "cipher.order");
        Assert.That(report["cipher.order"].Verdict, Is.EqualTo(expected));
    }

    [Test]
    public async Task A_server_that_heeds_the_clients_order_only_among_strong_suites_passes()
    {
        const string ChaCha = "TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256";
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                const int SessionId = 43;
                byte[] hello = await ScriptedServer.PeekAsync(socket);
                bool gcmLeads = hello.AsSpan(SessionId + hello[SessionId] + 3) is [0xC0, 0x2F, ..];
                string[] strong = gcmLeads ? [Servers.RsaGcm, ChaCha] : [ChaCha, Servers.RsaGcm];
                await (Servers.Narrow with { Versions = ["1.2"], CipherSuites = [.. strong, Servers.RsaCbc] }).AcceptAsync(socket);
            },
            port => Site.Server(port, "cipher.order"));
        Assert.That((report.Survey["1.2"].HasOwnOrder, report["cipher.order"].Verdict), Is.EqualTo((false, Verdict.Pass)));
    }

    [TestCase("1.3", Verdict.Fail)]
    [TestCase("none", Verdict.Skip)]
    public async Task A_server_that_refuses_the_revoked_certificate_under_one_version_has_a_CRL(string strict, Verdict expected)
    {
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) =>
            {
                await using TlsConnection tls = await Servers.Narrow.AcceptAsync(socket);
                bool revoked = tls.Transcript.PeerCertificate?.SerialNumber == DefectiveCertificates.RevokedSerialNumber;
                bool refuses = revoked && tls.Transcript.Version == strict;
                if (!refuses)
                {
                    await ScriptedServer.ServeAsync(tls);
                }
            },
            port => Site.Server(port, "cert.revoked"));
        Assert.That(report["cert.revoked"].Verdict, Is.EqualTo(expected));
    }

    [Test]
    [Slow]
    public async Task A_small_prime_is_found_on_a_server_that_has_no_certificate_at_all()
    {
        CheckReport report =
            await ScriptedServer.CheckAsync((socket, _) => AnonymousServer.ShakeHandsAsync(socket), port => Site.Server(port));
        Assert.That(
            report["group.size"], Has.Property("Verdict").EqualTo(Verdict.Fail).And.Property("Evidence").EqualTo("Accepts dh1024."));
        Assert.That(report["cipher.anonymous"].Verdict, Is.EqualTo(Verdict.Fail));
        Assert.That(report.With(Verdict.Pass), Has.None.StartsWith("cert.").And.None.StartsWith("chain."));
    }

    [TestCase(true, false, Verdict.Pass)]
    [TestCase(false, false, Verdict.Fail)]
    [TestCase(false, true, Verdict.Warn)]
    public async Task An_incomplete_chain_is_reported(bool sendsIntermediate, bool weKnowIt, Verdict expected)
    {
        Issuer ward = Site.Ca.IssueIntermediate(Site.Spec("Ward CA") with { Names = [] });
        Identity whole = ward.Issue(Site.Spec("pacs"));
        TlsProbe tls = Servers.Narrow with { Identities = [sendsIntermediate ? whole : whole with { Chain = [whole.Leaf] }] };
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) => await ScriptedServer.ServeAsync(await tls.AcceptAsync(socket)),
            port => Site.Server(port, "chain.complete") with
            {
                Trust = new TrustStore(weKnowIt ? [Site.Ca.Certificate, ward.Certificate] : [Site.Ca.Certificate]),
            });
        Assert.That(report["chain.complete"].Verdict, Is.EqualTo(expected));
        Assert.That(report["chain.complete"].Evidence, sendsIntermediate ? Does.Contain("nothing is missing") : Does.Contain("incomplete")
            .And.Contain("Ward CA"));
    }

    [TestCase(-1, 10, Verdict.Warn, "'pacs' expires in 10 days")]
    [TestCase(1, 400, Verdict.Fail, "'pacs' is not valid before")]
    public async Task The_dates_of_a_certificate_are_named(int from, int until, Verdict expected, string evidence)
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        Identity identity = Site.Ca.Issue(Site.Spec("pacs") with { NotBefore = now.AddDays(from), NotAfter = now.AddDays(until) });
        CheckReport report = await ScriptedServer.CheckAsync(Servers.Narrow with { Identities = [identity] }, "chain.dates");
        Assert.That(report["chain.dates"], Has.Property("Verdict").EqualTo(expected).And.Property("Evidence").StartsWith(evidence));
    }

    [Test]
    public async Task An_expired_ca_above_a_valid_certificate_is_named()
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        Issuer old =
            Site.Ca.IssueIntermediate(Site.Spec("Old CA") with { Names = [], NotBefore = now.AddDays(-9), NotAfter = now.AddDays(-2) });
        CheckReport report = await ScriptedServer.CheckAsync(
            Servers.Narrow with { Identities = [old.Issue(Site.Spec("pacs") with { NotAfter = now.AddDays(400) })] }, "chain.dates");
        Assert.That(
            report["chain.dates"], Has.Property("Verdict").EqualTo(Verdict.Fail).And.Property("Evidence").StartsWith("'Old CA' expired"));
    }

    [Test]
    public async Task A_close_without_close_notify_is_a_warning()
    {
        CheckReport report = await ScriptedServer.CheckAsync(
            async (socket, _) => await ScriptedServer.AcceptThenAsync(await Servers.Narrow.AcceptAsync(socket), new ReleaseResponse()),
            port => Site.Server(port, "dicom.release", "dicom.close"));
        Assert.That(report.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Pass, Verdict.Warn }));
    }

    private static bool IsExpired(TlsConnection tls) => tls.Transcript.PeerCertificate?.NotAfter < DateTimeOffset.UtcNow;

    /// <summary>Checks a server that finishes every handshake, and does something of its own if the certificate has expired.</summary>
    private static async Task<CheckReport> CheckExpiredAsync(Func<TlsConnection, ScriptedServer, Task> onExpired, TimeSpan? timeout = null)
    {
        using var server = new ScriptedServer(async (socket, self) =>
        {
            TlsConnection tls = await Servers.Narrow.AcceptAsync(socket);
            if (IsExpired(tls))
            {
                await onExpired(tls, self);
            }
            else
            {
                await ScriptedServer.ServeAsync(tls);
            }
        });
        ServerCheckOptions options = Site.Server(server.Port, "cert.valid", "cert.expired");
        if (timeout is { } real)
        {
            options = options.Within(real.TotalSeconds) with { Versions = ["1.3"] };
        }

        return await CheckRun.RunAsync(options);
    }
}
