using System.Text.RegularExpressions;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki.Tests;

/// <summary>
/// Has <c>openssl verify</c> and <see cref="TrustStore"/> judge the same chains of a root, an intermediate CA and a leaf: each
/// variant alone at each level, then crossed and seeded combinations. They may disagree only by a rule that docs/reference/trust.md states.
/// </summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class DifferentialTests
{
    private const string Accepted = "comes from the trusted CA";
    private const int Seed = 5280;
    private const int CombinationsOfEachTheme = 200;

    private static readonly string[] Levels = ["leaf", "intermediate", "root"];

    /// <summary>Changes that bear on each other. Each that fits the first pattern meets each that fits the second, and so on.</summary>
    private static readonly string[][] Crossings =
    [
        ["intermediate: nameConstraints [^,]*$", "leaf: (subjectAltName [^,]*$|name with)"],
        ["root: nameConstraints [^,]*$", "leaf: subjectAltName absent", "leaf: name with a host"],
        ["(root|intermediate): basicConstraints (absent|no CA)[^,]*$", "(root|intermediate): (keyUsage|nsCertType)[^,]*$"],
        ["subjectKeyIdentifier[^,]*$", "authorityKeyIdentifier[^,]*$"],
    ];

    /// <summary>The pools from which random combinations are drawn: all changes, and those that would seldom meet among all.</summary>
    private static readonly string[] Themes = ["", "[pP]olic", "subjectAltName|nameConstraints", "basicConstraints|keyUsage|version 1"];

    private static readonly Rule[] Rules =
    [
        new("only `keyAgreement`", "leaf: keyUsage keyAgreement", "may not sign the handshake"),
        new("Server Gated Cryptography", "server-gated", "lacks serverAuth"),
        new("root without basic constraints", "root: basicConstraints absent", "which is not a CA"),
        new("not self-signed", "root: authorityKeyIdentifier", Accepted),
        new("another serial number", "by another serial", Accepted),
        new("beyond ASCII", "beyond ASCII", Accepted),
        new("empty permitted address", "permit every address", Accepted),
        new("looks like a host name", "nameConstraints.*a host as its common name", Accepted),
    ];

    private OpenSsl ssl;
    private Chain[] chains;

    [OneTimeSetUp]
    public void MakeChains()
    {
        ssl = new OpenSsl();
        var random = new Random(Seed);
        Change[] singles = [.. from variant in ChainVariants.All from level in Enumerable.Range(0, 3) select new Change(level, variant)];
        Change[] Fitting(string pattern) => [.. singles.Where(single => Regex.IsMatch(single.ToString(), pattern))];
        IEnumerable<Change[]> Cross(string[] patterns) => patterns.Length == 0
            ? [[]]
            : Cross(patterns[1..]).SelectMany(rest => Fitting(patterns[0]).Select(first => (Change[])[first, .. rest]));
        Change[][] changes =
        [
            [],
            .. singles.Select(single => new[] { single }),
            .. Crossings.SelectMany(Cross),
            .. from pool in Themes.Select(Fitting)
               from _ in Enumerable.Range(0, CombinationsOfEachTheme)
               select random.GetItems(pool, random.Next(2, 6)),
        ];
        var host = new GeneralNames(ChainVariants.Dns("pacs.example.org"));
        CertificatePlan[] ordinary =
        [
            CertificatePlan.Leaf("leaf").With(X509Extensions.SubjectAlternativeName, host),
            CertificatePlan.Ca("intermediate"),
            CertificatePlan.Ca("root"),
        ];
        chains = [.. changes.Select((some, number) => Make(ordinary, number, some))];

        // Names differ from chain to chain, so that one run of OpenSSL can judge them all.
        ssl.Folder.Write("roots.pem", string.Concat(chains.Select(chain => PkiFormat.Pem("CERTIFICATE", chain.Ders[2]))));
        ssl.Folder.Write("sent.pem", string.Concat(chains.Select(chain => PkiFormat.Pem("CERTIFICATE", chain.Ders[1]))));
        Array.ForEach(chains, chain => ssl.Folder.Write(chain.File, chain.Ders[0]));
    }

    [OneTimeTearDown]
    public void DeleteFiles() => ssl.Dispose();

    [Test]
    public async Task OpenSSL_and_we_disagree_only_by_the_documented_rules()
    {
        List<(Chain Chain, TrustResult Ours)> disagreements =
            [.. await DisagreementsAsync(CertificateRole.Client), .. await DisagreementsAsync(CertificateRole.Server)];

        Assert.That(
            disagreements.Where(one => !Rules.Any(rule => rule.Explains(one.Chain, one.Ours))).Select(one => $"{one.Chain}: {one.Ours}"),
            Is.Empty);
        string docs = await File.ReadAllTextAsync(Path.Combine(Repo.Root, "docs", "reference", "trust.md"));
        foreach (Rule rule in Rules)
        {
            Assert.That(disagreements.Any(one => rule.Explains(one.Chain, one.Ours)), $"No chain needs the rule '{rule.InDocs}'.");
            Assert.That(docs, Does.Contain(rule.InDocs));
        }
    }

    private static Chain Make(CertificatePlan[] ordinary, int number, Change[] changes)
    {
        CertificatePlan[] plans =
            [.. ordinary.Select((plan, i) => plan with { Subject = new X509Name($"O=Clinic,CN={Levels[i]} {number}") })];
        foreach (Change change in changes)
        {
            plans[change.Level] = change.Variant.Apply(plans[change.Level]);
        }

        return new Chain($"{number}.der", changes, [.. plans.Select((plan, i) => plan.Encode(plans.ElementAtOrDefault(i + 1)))]);
    }

    private static TrustResult Judge(Chain chain, CertificateRole role)
    {
        try
        {
            Certificate[] certificates = [.. chain.Ders.Select(Certificate.Parse)];
            return new TrustStore([certificates[2]]).Judge(certificates[..2], role);
        }
        catch (PkiException e)
        {
            return new TrustResult(TrustCause.BadSignature, e.Message, "");
        }
    }

    private async Task<IEnumerable<(Chain, TrustResult)>> DisagreementsAsync(CertificateRole role)
    {
        ProcessResult run = await ssl.TryAsync(
            $"verify -purpose ssl{role.Name()} -policy_check -policy 2.5.29.32.0 -no-CApath -no-CAstore -CAfile roots.pem " +
            $"-untrusted sent.pem {string.Join(' ', chains.Select(chain => chain.File))}");
        HashSet<string> verdicts = [.. run.Stdout.Split('\n')];
        bool IsAccepted(Chain chain) => verdicts.Contains($"{chain.File}: OK");

        Assert.That(chains.Count(IsAccepted), Is.InRange(chains.Length / 4, chains.Length * 9 / 10), "Both verdicts must be common.");
        return chains.Select(chain => (Chain: chain, Ours: Judge(chain, role))).Where(one => one.Ours.IsTrusted != IsAccepted(one.Chain));
    }

    private sealed record Change(int Level, Variant Variant)
    {
        public override string ToString() => $"[{Levels[Level]}: {Variant.Name}]";
    }

    private sealed record Chain(string File, Change[] Changes, byte[][] Ders)
    {
        public override string ToString() => $"{File} {string.Concat<Change>(Changes)}";
    }

    /// <summary>A point in which we differ from OpenSSL on purpose.</summary>
    private sealed record Rule(string InDocs, string Changes, string Message)
    {
        public bool Explains(Chain chain, TrustResult ours) => Regex.IsMatch(chain.ToString(), Changes) && ours.Message.Contains(Message);
    }
}
