using System.Text.RegularExpressions;
using MiniPacs.Harness.Checks;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>Every check of the catalogue passes a right peer, and catches a wrong one.</summary>
[Parallelizable]
public class CatalogTests
{
    /// <summary>The wrong server and the wrong client for each check. A peer's name may end in the profile that it breaks.</summary>
    private static readonly Dictionary<string, (string? Server, string? Client)> Wrong = new()
    {
        ["version.ssl3"] = ("ancient", "ancient"),
        ["version.tls1.0"] = ("storescp +px", "echoscu +px"),
        ["version.tls1.1"] = ("storescp +px", "echoscu +px"),
        ["version.tls1.2"] = ("ancient", "ancient"),
        ["version.tls1.3"] = ("prefers 1.2", "echoscu +pn"),
        ["cipher.null"] = ("storescp +pn", "echoscu +pn"),
        ["cipher.anonymous"] = ("ancient", "ancient"),
        ["cipher.weak"] = ("gnutls-serv", "gnutls-cli"),
        ["cipher.allowed"] = ("storescp +px/8996-mod", "echoscu +px/8996-mod"),
        ["cipher.required"] = ("storescp/8996-mod", "echoscu +pn"),
        ["cipher.order"] = ("careless", "careless"),
        ["group.size"] = ("ancient", "ancient"),
        ["signature.hash"] = ("careless", "careless"),
        ["extension.renegotiation"] = ("gnutls-serv", "gnutls-cli"),
        ["extension.master-secret"] = ("gnutls-serv", "gnutls-cli"),
        ["extension.alpn"] = ("careless", "careless"),
        ["handshake.compression"] = ("compresses", "compresses"),
        ["handshake.fallback"] = ("ignores the fallback signal", null),
        ["handshake.insecure-renegotiation"] = ("renegotiates", null),
        ["handshake.client-renegotiation"] = ("renegotiates", null),
        ["handshake.legacy-server"] = (null, "gnutls-cli"),
        ["chain.sent"] = (null, "echoscu +tla"),
        ["chain.trusted"] = ("all wrong", "all wrong"),
        ["chain.complete"] = ("all wrong", "all wrong"),
        ["chain.dates"] = ("all wrong", "all wrong"),
        ["chain.purpose"] = ("all wrong", "all wrong"),
        ["chain.strength"] = ("all wrong", "all wrong"),
        ["chain.name"] = ("all wrong", null),
        ["cert.valid"] = ("storescp of another CA", "echoscu of another CA"),
        ["cert.none"] = ("storescp -vc", "ancient"),
        ["cert.expired"] = ("storescp -ic", "echoscu -ic"),
        ["cert.not-yet-valid"] = ("storescp -ic", "echoscu -ic"),
        ["cert.self-signed"] = ("storescp -ic", "echoscu -ic"),
        ["cert.unknown-issuer"] = ("storescp -ic", "echoscu -ic"),
        ["cert.wrong-purpose"] = ("storescp -ic", "echoscu -ic"),
        ["cert.bad-signature"] = ("storescp -ic", "echoscu -ic"),
        ["cert.wrong-key"] = ("storescp -ic", "credulous"),
        ["cert.not-a-ca"] = ("storescp -ic", "echoscu -ic"),
        ["cert.expired-intermediate"] = ("storescp -ic", "echoscu -ic"),
        ["cert.weak-key"] = ("storescp", "echoscu"),
        ["cert.weak-signature"] = ("storescp", "echoscu"),
        ["cert.revoked"] = ("storescp", "echoscu"),
        ["cert.name-mismatch"] = (null, "echoscu"),
        ["cert.wildcard"] = (null, "echoscu"),
        ["cert.common-name"] = (null, "echoscu"),
        ["dicom.plain"] = ("storescp without TLS", "falls back"),
        ["dicom.echo"] = ("aborts", null),
        ["dicom.called-title"] = ("storescp", null),
        ["dicom.release"] = ("aborts", "echoscu --abort"),
        ["dicom.close"] = ("never closes", null),
        ["dicom.store"] = ("storescp --abort-after", null),
    };

    /// <summary>No profile makes these a requirement, so a warning is the most that they give.</summary>
    private static readonly (CertificateRole, string)[] Advisory =
    [
        (CertificateRole.Server, "dicom.called-title"), (CertificateRole.Server, "handshake.compression"),
        (CertificateRole.Server, "handshake.fallback"), (CertificateRole.Server, "handshake.insecure-renegotiation"),
        (CertificateRole.Server, "handshake.client-renegotiation"), (CertificateRole.Client, "version.tls1.3"),
        (CertificateRole.Client, "cipher.order"), (CertificateRole.Client, "handshake.compression"),
        (CertificateRole.Client, "cert.wildcard"), (CertificateRole.Client, "cert.common-name"),
    ];

    private static IEnumerable<TestCaseData> Catalog =>
        Enum.GetValues<CertificateRole>().SelectMany(role => CheckCatalog.For(role).Select(check => new TestCaseData(role, check.Id)));

    [TestCaseSource(nameof(Catalog))]
    [Slow]
    public async Task Passes_a_right_peer(CertificateRole role, string id)
    {
        string peer = id switch
        {
            "cert.expired-intermediate" => "minipacs without a CRL",
            "cert.common-name" => "minipacs --strict-names",
            _ => Servers.Ours,
        };
        CheckResult result = (await ReportAsync(role, peer))[id];
        Assert.That(result.Verdict, Is.EqualTo(Verdict.Pass), result.Evidence);
        Assert.That(result.Connections, Is.Not.Empty);
    }

    [TestCaseSource(nameof(Catalog))]
    [Peer]
    public async Task Catches_a_wrong_peer_and_says_what_to_fix(CertificateRole role, string id)
    {
        string[] peer = (role == CertificateRole.Server ? Wrong[id].Server : Wrong[id].Client)!.Split('/');
        CheckResult result = (await ReportAsync(role, peer[0])).Under(peer.ElementAtOrDefault(1) ?? "8996", id);
        Assert.That(result.Verdict, Is.EqualTo(Advisory.Contains((role, id)) ? Verdict.Warn : Verdict.Fail), result.Evidence);
        Assert.That(result.Remedy, Is.Not.Null.And.Not.Empty);
    }

    [Test]
    public void Each_profile_has_its_rules() =>
        Assert.That(ProfileRules.All.Select(rules => rules.Profile), Is.EqualTo(TlsProfile.All));

    [Test]
    public void The_rules_name_only_real_suites_and_as_many_as_B13_does()
    {
        ProfileRules modified = ProfileRules.All.Single(rules => rules.Profile.Name == "8996-mod");
        Assert.That(ProfileRules.All.SelectMany(rules => rules.Required.Concat(rules.Recommended).Concat(rules.Optional ?? []))
            .Select(TlsSuite.Find), Has.None.Null);
        Assert.That(
            (modified.Required.Count(SuiteNames.IsTls13), modified.Required.Count, modified.Optional!.Count), Is.EqualTo((5, 15, 13)));
    }

    [Test]
    public void The_manual_lists_every_check_with_its_sides_and_clause()
    {
        IEnumerable<string> expected =
            CheckCatalog.All.Select(check => $"| `{check.Id}` | {check.OnlyFor?.Name() ?? "both"} | {check.Title} | {check.Clause} |");
        IEnumerable<string> listed =
            File.ReadLines(Repo.PathOf("docs/reference/checks.md"))
                .Where(line => Regex.IsMatch(line, @"^\| `[^`]+` \| (both|server|client) "));
        Assert.That(listed, Is.EqualTo(expected));
    }

    private static Task<CheckReport> ReportAsync(CertificateRole role, string name) =>
        role == CertificateRole.Server ? Servers.ReportAsync(name) : Clients.ReportAsync(name);
}
