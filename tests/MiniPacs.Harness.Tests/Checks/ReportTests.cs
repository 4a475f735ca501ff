using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using System.Text.Json.Nodes;
using System.Xml.Linq;
using MiniPacs.Dicom;
using MiniPacs.Harness.Checks;
using MiniPacs.Harness.Reports;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

[Parallelizable]
public class ReportTests
{
    private const string Markup = "<script>alert(1)</script>]]>&\e[2J\nPASS\u202e";

    /// <summary>A report with only the fields that a baseline needs, and a time without a zone.</summary>
    private const string LeastReport = """
        {
          "started": "2026-03-01 08:00", "role": "server", "target": "pacs:2762", "profile": "8996", "problem": null,
          "suites": {"1.2": []}, "groups": ["x448"], "chains": [[{"subject": "CN=old", "sha256": "ab"}]],
          "checks": [{"id": "chain.dates", "verdict": "warn", "waiver": null}],
        }
        """;

    private CheckReport report;
    private CheckReport partialPass;

    /// <summary>One check of each verdict, and a waived one, from a server whose certificate's name is markup.</summary>
    [OneTimeSetUp]
    public async Task CheckAServer()
    {
        var name = new X500DistinguishedNameBuilder();
        name.AddCommonName(Markup);
        using X509Certificate2 certificate =
            new CertificateRequest(name.Build(), Site.Node.Key.Rsa!, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1)
            .CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(100));
        TlsProbe tls = Servers.Narrow with { Identities = [Site.Node with { Chain = [Certificate.Parse(certificate.RawData)] }] };
        var picky = new AcceptorOptions { Negotiate = new AcceptPolicy { CalledTitles = ["OTHER"] }.NegotiateAsync };
        report = await ScriptedServer.CheckAsync(
            async (socket, _) => await DicomAcceptor.ServeAsync(await tls.AcceptAsync(socket), picky),
            port => Site.Server(port, "chain.dates", "cert.none", "cert.expired", "dicom.echo", "dicom.store") with
            {
                Waivers = Waivers.Parse("cert.none until the <b>upgrade</b>\nchain.dates"),
            });
        partialPass = await ScriptedServer.CheckAsync(
            async (socket, _) => await ScriptedServer.ServeAsync(await Servers.Narrow.AcceptAsync(socket)),
            port => Site.Server(port, "chain.dates") with { CalledAe = "ARCHIVE" });
    }

    [Test]
    public void Json_has_the_promised_shape()
    {
        JsonNode json = JsonNode.Parse(JsonReport.Render(report))!;
        Assert.That((int)json["schema"]!, Is.EqualTo(1));
        Assert.That(json["suites"]!.ToJsonString(), Is.EqualTo($$"""{"1.3":["TLS_AES_128_GCM_SHA256"],"1.2":["{{Servers.RsaGcm}}"]}"""));
        Assert.That(
            json["checks"]!.AsArray().Select(check => $"{check!["id"]} {check["verdict"]}"),
            Is.EqualTo(new[] { "chain.dates pass", "cert.none fail", "cert.expired fail", "dicom.echo inconclusive", "dicom.store skip" }));
        Assert.That((string)json["checks"]![0]!["evidence"]!, Is.EqualTo(report["chain.dates"].Evidence).And.Contain("<script>"));
        Assert.That((string)json["checks"]![1]!["waiver"]!, Is.EqualTo("until the <b>upgrade</b>"));
    }

    [Test]
    public void Json_has_the_fields_of_schema_1_in_their_order()
    {
        static string FieldsOf(JsonNode? node) => string.Join(' ', node!.AsObject().Select(field => field.Key));

        JsonNode json = JsonNode.Parse(JsonReport.Render(report))!;

        Assert.That(FieldsOf(json), Is.EqualTo(
            "schema verdict partial coverage tool options role target callingAe calledAe implementationClassUid implementationVersion " +
            "profile started seconds connections problem gap notes versions suites ownOrder groups chains checks profiles baseline " +
            "connectionLog"));
        Assert.That(FieldsOf(json["coverage"]), Is.EqualTo("total notSelected withoutCa versionsLeftOut endedEarly skippedCases"));
        Assert.That(FieldsOf(json["checks"]![0]), Is.EqualTo("id verdict evidence title clause remedy waiver connections"));
        Assert.That(FieldsOf(json["profiles"]![0]), Is.EqualTo("profile clause verdict partial failures"));
        Assert.That(
            FieldsOf(json["chains"]![0]![0]),
            Is.EqualTo("subject issuer serialNumber notBefore notAfter key signatureHash names sha256 pem"));
        Assert.That(
            FieldsOf(json["connectionLog"]![0]),
            Is.EqualTo("number started peer purpose result version suite group presentedSha256 alertSent alertReceived"));
    }

    [Test]
    public void Junit_counts_what_a_ci_server_should_act_on()
    {
        XElement suite = XDocument.Parse(JunitReport.Render(report)).Root!.Element("testsuite")!;
        Assert.That(new[] { "tests", "failures", "errors", "skipped" }.Select(name => (int)suite.Attribute(name)!), Is.EqualTo(
            new[] { 5, 1, 1, 2 }));
        Assert.That((string)suite.Descendants("failure").Single().Attribute("message")!, Is.EqualTo(report["cert.expired"].Evidence));
        Assert.That(suite.Descendants("system-out").First().Value, Does.Contain("<script>"));
    }

    [Test]
    public void The_page_is_self_contained_and_shows_markup_as_text()
    {
        string page = HtmlReport.Render(report);
        Assert.That(page, Does.Contain("&lt;script&gt;").And.Contain(report["cert.expired"].Evidence).And.Contain("default-src 'none'"));
        Assert.That(page, Does.Not.Match("<script|<b>|src=|href=\"[^#]|url\\(|@import|\e|\u202e|<[a-z]+ */>"));
    }

    [Test]
    public void The_table_leads_with_the_verdict_and_what_to_fix()
    {
        string[] lines = TextReport.Render(report).Split(Environment.NewLine);
        Assert.That(lines[0], Does.StartWith("FAIL  DICOM TLS server 127.0.0.1:"));
        Assert.That(lines[1], Does.Contain("1 failed, 1 inconclusive, 1 waived, 1 passed, 1 skipped"));
        string[] toFix = [.. lines.SkipWhile(line => line.Length > 0).Skip(1)];
        Assert.That(toFix[0], Is.EqualTo("To fix"));
        Assert.That(toFix[1], Does.Match("FAIL +Have the server check dates"));
        Assert.That(toFix[2], Does.EndWith("cert.expired (RFC 5280 6.1.3)"));
        Assert.That(lines, Has.Some.Contains("The waiver of chain.dates is not needed").And.None.Match("^PASS|\e|\u202e"));
    }

    [Test]
    public void Every_format_says_that_the_run_was_partial_and_no_profile_reads_as_passed()
    {
        JsonNode json = JsonNode.Parse(JsonReport.Render(partialPass))!;
        Assert.That(((string)json["verdict"]!, (bool)json["partial"]!), Is.EqualTo(("pass", true)));
        Assert.That(json["coverage"]!["notSelected"]!.AsArray().Select(id => (string)id!), Does.Contain("cert.none"));
        Assert.That(json["profiles"]!.AsArray().Select(profile => (string)profile!["verdict"]!), Is.All.EqualTo("inconclusive"));

        string[] formats = [TextReport.Render(partialPass), HtmlReport.Render(partialPass), JunitReport.Render(partialPass)];
        Assert.That(formats, Has.All.Match(@"Partial run: \d+ of \d+ checks were left out \(--only chain.dates\)"));
        Assert.That(formats[0].Split("By profile")[1], Does.Not.Contain("pass").And.Match("partial +8996 "));
        Assert.That(formats[1].Split("By profile")[1], Does.Not.Contain("badge pass"));
    }

    [Test]
    public void A_filed_report_names_the_tool_the_options_the_peers_software_and_each_connection()
    {
        JsonNode json = JsonNode.Parse(JsonReport.Render(partialPass))!;
        Assert.That((string)json["tool"]!["version"]!, Does.Match(@"^\d+\.\d+\.\d+$"));
        Assert.That(json["options"]!.ToJsonString(), Does.Contain("""{"name":"--only","value":"chain.dates"}"""));
        Assert.That(
            ((string)json["calledAe"]!, (string)json["implementationVersion"]!), Is.EqualTo(("ARCHIVE", Implementation.VersionName)));
        string[] formats = [TextReport.Render(partialPass), HtmlReport.Render(partialPass), JunitReport.Render(partialPass)];
        Assert.That(formats, Has.All.Contains(Implementation.VersionName).And.All.Contains("ARCHIVE").And.All.Contains("--profile 8996"));

        json = JsonNode.Parse(JsonReport.Render(report))!;
        IEnumerable<string> purposes = json["checks"]![2]!["connections"]!.AsArray()
            .Select(number => (string)json["connectionLog"]![(int)number! - 1]!["purpose"]!);
        Assert.That(purposes, Does.Contain("an expired certificate, TLS 1.2").And.Contain("a good certificate, TLS 1.2")
            .And.None.Contains("no certificate"));
    }

    [Test]
    public void A_baseline_shows_changed_verdicts_and_certificates_however_it_was_saved([Values("utf-8", "utf-16")] string encoding)
    {
        using var folder = new TempFolder();
        string file = folder["before.json"];
        File.WriteAllText(file, JsonReport.Render(partialPass).ReplaceLineEndings("\r\n"), Encoding.GetEncoding(encoding));
        Baseline baseline = Baseline.Load(file, CertificateRole.Server);
        CheckReport compared = report with { Comparison = baseline.CompareWith(report) };

        Assert.That(baseline.CompareWith(partialPass).Changes, Is.Empty);
        Assert.That(compared.Comparison.Changes, Does.Contain(new BaselineChange("cert.none", "not run", "fail (waived)"))
            .And.None.Property("What").EqualTo("chain.dates").And.Exactly(2).Property("What").EqualTo("certificates"));
        string[] formats = [TextReport.Render(compared), HtmlReport.Render(compared), JunitReport.Render(compared)];
        Assert.That(formats, Has.All.Contains("was not run, is fail").And.None.Contains("\e"));
        Assert.That(() => Baseline.Load(file, CertificateRole.Client), Throws.TypeOf<TlsSettingsException>());
    }

    [TestCase("PASS  DICOM TLS server", "is not JSON")]
    [TestCase("[]", "lacks the fields")]
    [TestCase("""{"schema": 1, "started": null}""", "lacks the fields")]
    public void A_baseline_that_is_no_report_is_named(string content, string message)
    {
        using var folder = new TempFolder();
        Assert.That(
            () => Baseline.Load(folder.Write("r.json", content), CertificateRole.Server),
            Throws.TypeOf<TlsSettingsException>().With.Message.Contains(message));
    }

    [Test]
    public void A_baseline_needs_only_the_fields_that_it_compares()
    {
        using var folder = new TempFolder();

        BaselineComparison comparison = Baseline.Load(folder.Write("r.json", LeastReport), CertificateRole.Server).CompareWith(partialPass);

        Assert.That(comparison.Started, Is.EqualTo(new DateTimeOffset(2026, 3, 1, 8, 0, 0, TimeSpan.Zero)));
        Assert.That(comparison.Changes, Is.SupersetOf(new BaselineChange[]
        {
            new("chain.dates", "warn", "pass"), new("groups", "x448", null), new("certificates", "CN=old (SHA-256 AB)", null),
        }));
    }

    [Test]
    public void A_hybrid_group_is_new_only_against_a_report_whose_tool_could_see_it([Values] bool isOfFirstRelease)
    {
        using var folder = new TempFolder();
        JsonObject earlier = JsonNode.Parse(JsonReport.Render(partialPass))!.AsObject();
        if (isOfFirstRelease)
        {
            earlier.Remove("tool");
        }

        Survey survey = partialPass.Survey with { Groups = [.. partialPass.Survey.Groups, new KeyGroup("X25519MLKEM768", Bits: null)] };
        Baseline baseline = Baseline.Load(folder.Write("r.json", earlier.ToJsonString()), CertificateRole.Server);

        Assert.That(baseline.CompareWith(partialPass with { Survey = survey }).Changes, Has.Count.EqualTo(isOfFirstRelease ? 0 : 1));
    }

    [TestCase("\"x448\"", "null")]
    [TestCase("\"1.2\": []", "\"1.2\": null")]
    [TestCase("\"CN=old\"", "null")]
    [TestCase("\"pacs:2762\"", "null")]
    [TestCase("\"2026-03-01 08:00\"", "7")]
    [TestCase(", \"waiver\": null", "")]
    public void A_baseline_with_a_damaged_field_is_no_report(string field, string damaged)
    {
        using var folder = new TempFolder();
        string file = folder.Write("r.json", LeastReport.Replace(field, damaged, StringComparison.Ordinal));

        Assert.That(
            () => Baseline.Load(file, CertificateRole.Server),
            Throws.TypeOf<TlsSettingsException>().With.Message.Contains("lacks the fields"));
    }

    [Test]
    [Peer]
    public async Task To_fix_names_the_suites_in_both_spellings() => Assert.That(
        (await Servers.ReportAsync("storescp +px")).ToFix().Select(fix => fix.Advice),
        Has.Some.Contains($"{Servers.RsaCbc} (AES128-SHA)"));

    [Test]
    [Peer]
    public async Task Each_OpenSSL_name_is_the_one_that_OpenSSL_has()
    {
        ProcessResult listed = await Tool.SucceedAsync("openssl", "ciphers", "-stdname", "ALL:COMPLEMENTOFALL:!PSK:!SRP:@SECLEVEL=0");
        string[][] suites =
        [
            .. listed.Stdout.Split('\n').Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries))
                .Where(words => words is [var iana, "-", ..] && !SuiteNames.IsTls13(iana)),
        ];
        Assert.That(suites, Has.Length.GreaterThan(40));
        Assert.That(suites.Select(words => OpenSslNames.Find(words[0])), Is.EqualTo(suites.Select(words => words[2])));
    }

    [TestCase("version.tls1.*", "version.tls1.2", "version.tls1.0 version.tls1.1 version.tls1.3")]
    [TestCase("EXTENSION", "*.alpn", "extension.renegotiation extension.master-secret")]
    public void Checks_are_selected_by_id_group_or_pattern(string only, string skip, string expected) =>
        Assert.That(
            new CheckSelection([only], [skip]).Apply(CertificateRole.Server).Select(check => check.Id), Is.EqualTo(expected.Split(' ')));

    [TestCase("cert.name-mismatch", "dicom")]
    [TestCase("cert", "cert.*")]
    public void A_selection_that_would_test_nothing_is_refused(string only, string skip) =>
        Assert.That(() => new CheckSelection([only], [skip]).Apply(CertificateRole.Server), Throws.TypeOf<TlsSettingsException>());
}
