using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>Whole reports on dcmtk, Orthanc and our own server.</summary>
[Parallelizable]
public class RealServerTests
{
    private static readonly string[] DcmtkTls13 = ["TLS_AES_256_GCM_SHA384", "TLS_CHACHA20_POLY1305_SHA256", "TLS_AES_128_GCM_SHA256"];

    [Test]
    public async Task Our_server_passes_8996_with_the_suites_that_it_was_given()
    {
        CheckReport report = await Servers.ReportAsync(Servers.Ours);
        Assert.That(report.Verdict, Is.EqualTo(Verdict.Pass), TextReport.Render(report));
        Assert.That(report.Suites["1.3"].Concat(report.Suites["1.2"]), Is.EqualTo(
            TlsProfile.Default.Offer.CipherSuites.Where(name => !name.Contains("ECDSA"))));
        Assert.That(report.Survey.Groups.Select(group => group.Name), Is.EquivalentTo(TlsProfile.Default.Offer.Groups));
    }

    [Test]
    [Slow]
    public async Task Our_server_passes_every_check_of_8996_mod_with_two_identities()
    {
        TlsSettings tls = Site.Settings with { Profile = TlsProfile.Find("8996-mod")!, Identities = [Site.Node, Site.EcdsaNode] };
        CheckReport report = await Servers.OursAsync(tls, options => options);

        // It demands a CRL from each issuer, and the intermediate CA of the test has none.
        Assert.That(report.Checks.Where(check => check.Verdict != Verdict.Pass).Select(check => (check.Id, check.Verdict)), Is.EqualTo(
            new[] { ("cert.expired-intermediate", Verdict.Skip) }), TextReport.Render(report));
        Assert.That((report.Suites["1.3"].Count, report.Suites["1.2"].Count, report.Survey.Chains.Count), Is.EqualTo((5, 10, 2)));
    }

    [Test]
    public async Task Suites_that_lack_only_a_certificate_are_a_warning_under_8996_mod()
    {
        CheckReport report = await Servers.OursAsync(
            Site.Settings with { Profile = TlsProfile.Find("8996-mod")! }, options =>
                options with { Selection = new(["cipher.required"], []) });
        Assert.That((report.Verdict, report["cipher.required"].Verdict), Is.EqualTo((Verdict.Pass, Verdict.Warn)));
        Assert.That(report["cipher.required"].Evidence, Does.Contain("7 that need an ECDSA certificate"));
    }

    [Test]
    [Peer]
    public async Task Storescp_by_default_refuses_all_but_the_weak_and_the_revoked()
    {
        CheckReport report = await Servers.ReportAsync("storescp");
        Assert.That(report.With(Verdict.Fail), Is.EqualTo(
            new[] { "cert.weak-key", "cert.weak-signature", "cert.revoked" }), TextReport.Render(report));
        Assert.That(report.With(Verdict.Inconclusive), Is.Empty);
        Assert.That(report["cert.expired"].Evidence, Is.EqualTo("TLS 1.3 and 1.2: refused with the alert certificate_expired."));
        Assert.That(report.Suites["1.3"], Is.EqualTo(DcmtkTls13));
        Assert.That(report.Survey["1.2"].HasOwnOrder, Is.True);
        Assert.That(report.Survey.Groups.Select(group => group.Name), Does.Contain("secp384r1").And.Contain("brainpoolP256r1")
            .And.Not.Contain("x25519"));
    }

    [Test]
    [Peer]
    public async Task The_survey_is_the_same_without_a_certificate_but_refusals_prove_nothing()
    {
        CheckReport full = await Servers.ReportAsync("storescp");
        CheckReport report = await Servers.StorescpAsync(Site.DcmtkFlags, port => Site.Server(port) with { Ca = null, Trust = null });
        Assert.That(report.Suites, Is.EqualTo(full.Suites));
        Assert.That(report.Survey.Groups, Is.EqualTo(full.Survey.Groups));
        Assert.That(report.Survey.Chains.Single()[0], Is.EqualTo(Site.Node.Leaf));
        Assert.That(report.With(Verdict.Inconclusive), Is.EqualTo(
            new[] { "cert.none", "cert.self-signed", "cert.unknown-issuer" }), TextReport.Render(report));
        Assert.That(
            report.Checks.Where(check => check.Verdict == Verdict.Skip).Select(check => check.Remedy), Is.Not.Empty.And.All.Contains("--"));
        Assert.That(report.Verdict, Is.EqualTo(Verdict.Inconclusive));
    }

    [Test]
    [Peer]
    public async Task Storescp_that_does_not_insist_on_a_certificate_still_verifies_one()
    {
        CheckReport report = await Servers.ReportAsync("storescp -vc");
        Assert.That((report["cert.none"].Verdict, report["cert.expired"].Verdict), Is.EqualTo((Verdict.Fail, Verdict.Pass)));
    }

    [Test]
    [Peer]
    public async Task Storescp_that_asks_for_no_certificate_gets_one_remedy_for_all_defects()
    {
        CheckReport report = await Servers.ReportAsync("storescp -ic");
        Assert.That(report["cert.expired"].Evidence, Does.Contain("without asking for a certificate"));
        Assert.That(report.ToFix().Max(fix => fix.Checks.Count), Is.EqualTo(12));
    }

    [TestCase(ClientAuth.None, "-ic", 14)]
    [TestCase(ClientAuth.Optional, "-vc", 2)]
    [Peer]
    public async Task What_the_site_means_to_admit_is_skipped(ClientAuth meant, string flag, int skipped)
    {
        CheckReport report = await Servers.StorescpAsync(
            [.. Site.DcmtkFlags, flag, "+crl", Site.CrlFile], port => Site.Server(port, "cert", "dicom.echo") with
            {
                ClientAuth = meant,
                Waivers = Waivers.Parse("cert.weak-*"),
            });
        Assert.That((report.Verdict, report.With(Verdict.Skip).Length), Is.EqualTo((Verdict.Pass, skipped)), TextReport.Render(report));
        Assert.That(report["cert.none"].Verdict, Is.EqualTo(Verdict.Skip));
    }

    [Test]
    [Peer]
    public async Task An_old_version_that_the_profile_allows_is_a_warning_and_never_a_pass()
    {
        CheckReport report = await Servers.ReportAsync("storescp +px");
        Assert.That(report.Suites["1.0"], Is.EqualTo(new[] { Servers.RsaCbc }));
        Assert.That(report.Under("bcp195", "version.tls1.0"), Has.Property("Verdict").EqualTo(Verdict.Warn).And.Property("Clause")
            .EqualTo("PS3.15 B.9, RFC 7525 3.1.1"));
        Assert.That(report.Under("bcp195-nd", "version.tls1.0").Verdict, Is.EqualTo(Verdict.Fail));
    }

    [Test]
    [Peer]
    public async Task Certificates_are_tried_over_a_null_suite_too()
    {
        CheckReport report = await Servers.ReportAsync("storescp +pn");
        Assert.That(report.Suites["1.2"], Is.EqualTo(new[] { "TLS_RSA_WITH_NULL_SHA" }));
        Assert.That(report.Suites["1.3"], Is.Empty);
        Assert.That(report["cert.expired"].Evidence, Is.EqualTo("TLS 1.2: refused with the alert certificate_expired."));
        Assert.That((report.Under("null", "cipher.required").Verdict, report.Under("8996-mod", "version.tls1.3").Verdict), Is.EqualTo(
            (Verdict.Pass, Verdict.Fail)));
    }

    [Test]
    [Peer]
    public async Task After_a_failed_control_no_refusal_is_a_pass()
    {
        CheckReport report = await Servers.ReportAsync("storescp of another CA");
        Assert.That(report.Checks.Where(check => check.Id.StartsWith("cert.", StringComparison.Ordinal)).Skip(1)
            .Select(check => check.Verdict), Is.All.EqualTo(Verdict.Inconclusive));
        Assert.That(report.Verdict, Is.EqualTo(Verdict.Inconclusive), TextReport.Render(report));
    }

    [Test]
    [Peer]
    public async Task A_plain_port_passes_nothing()
    {
        CheckReport report = await Servers.ReportAsync("storescp without TLS");
        Assert.That(report.Survey.Problem, Does.StartWith("[tls-to-plain]"));
        Assert.That((report.Verdict, report.With(Verdict.Pass).Length), Is.EqualTo((Verdict.Inconclusive, 0)));
    }

    [TestCase(false, 0)]
    [TestCase(true, 1)]
    [Peer]
    public async Task An_image_is_stored_only_on_request(bool store, int files)
    {
        using Storescp peer = await Storescp.StartAsync(Site.DcmtkFlags);
        CheckReport report = await CheckRun.RunAsync(Site.Server(peer.Port, "dicom") with { Store = store });
        Assert.That((report["dicom.store"].Verdict, peer.Files.Length), Is.EqualTo((store ? Verdict.Pass : Verdict.Skip, files)));
    }

    [Test]
    [Peer]
    public async Task Orthanc_that_verifies_passes_and_one_that_does_not_fails()
    {
        Dictionary<string, object> Settings(bool verifies) => new()
        {
            ["DicomTlsEnabled"] = true,
            ["DicomTlsCertificate"] = Site.CertFile,
            ["DicomTlsPrivateKey"] = Site.KeyFile,
            ["DicomTlsTrustedCertificates"] = Site.CaFile,
            ["DicomTlsRemoteCertificateRequired"] = verifies,
            ["DicomCheckCalledAet"] = verifies,
        };
        using Orthanc strict = await Orthanc.StartAsync(settings: Settings(verifies: true));
        using Orthanc lax = await Orthanc.StartAsync(settings: Settings(verifies: false));
        CheckReport right = await CheckRun.RunAsync(Site.Server(strict.Port) with { CalledAe = "ORTHANC", Store = true });
        CheckReport wrong = await CheckRun.RunAsync(Site.Server(lax.Port, "cert.none", "dicom.called-title"));

        Assert.That(right.With(Verdict.Pass), Is.SupersetOf(
            new[] { "cert.valid", "cert.none", "cert.expired", "dicom.called-title", "dicom.store" }), TextReport.Render(right));
        Assert.That(right.With(Verdict.Inconclusive), Is.Empty);
        Assert.That((await strict.GetAsync("instances"))!.AsArray(), Has.Count.EqualTo(1));
        Assert.That(wrong.Checks.Select(check => check.Verdict), Is.EqualTo(new[] { Verdict.Fail, Verdict.Warn }));
    }
}
