using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using static MiniPacs.Pki.Tests.CertificatePlan;
using static MiniPacs.Pki.Tests.ChainVariants;

namespace MiniPacs.Pki.Tests;

/// <summary>The search for a path, and what TLS asks of the certificate at its end.</summary>
[Parallelizable(ParallelScope.All)]
public sealed class PathTests
{
    private static readonly CertificatePlan Root = Ca("root").SignedBy(null);
    private static readonly TrustStore Store = new([Root.Signed]);

    private static TrustRequest Server => new(CertificateRole.Server, DateTimeOffset.UtcNow);

    [TestCase(KeyUsage.KeyEncipherment, KeyUse.Signature, "digitalSignature")]
    [TestCase(KeyUsage.KeyAgreement, KeyUse.Signature, "digitalSignature")]
    [TestCase(KeyUsage.DigitalSignature, KeyUse.KeyEncipherment, "keyEncipherment")]
    public void A_key_is_held_to_its_key_usage_unless_the_policy_tolerates_less(int usage, KeyUse use, string lacking)
    {
        Certificate leaf = Leaf("pacs").With(X509Extensions.KeyUsage, new KeyUsage(usage)).SignedBy(Root).Signed;

        Assert.That(Store.Verify([leaf], Server with { KeyUse = use }),
            Has.Property("Cause").EqualTo(TrustCause.WrongPurpose).And.Message.Contain($"lacks {lacking}"));
        Assert.That(Store.Verify([leaf], Server with { KeyUse = use, Policy = CertificatePolicy.Legacy }),
            Has.Property("IsTrusted").True.And.Property("Warnings").One.Contain($"lacks {lacking}"));
        Assert.That(Store.Verify([leaf], Server), Has.Property("IsTrusted").True.And.Property("Warnings").Empty);
    }

    [TestCase(KeyUsage.KeyEncipherment, true)]
    [TestCase(KeyUsage.KeyAgreement, true)]
    [TestCase(KeyUsage.NonRepudiation, false)]
    public void A_tolerant_policy_takes_a_client_key_that_is_meant_for_TLS_though_not_for_signing(int usage, bool isTolerated)
    {
        Certificate leaf = Leaf("ct").With(X509Extensions.KeyUsage, new KeyUsage(usage)).SignedBy(Root).Signed;
        TrustRequest client = Server with { Role = CertificateRole.Client };

        TrustResult tolerant = Store.Verify([leaf], client with { Policy = CertificatePolicy.Legacy });

        Assert.That(Store.Verify([leaf], client).Cause, Is.EqualTo(TrustCause.WrongPurpose));
        Assert.That(tolerant.IsTrusted, Is.EqualTo(isTolerated));
        Assert.That(tolerant.Warnings.Append(tolerant.Message), Has.One.Contain("lacks digitalSignature"));
    }

    [Test]
    public void Of_several_paths_the_one_that_comes_nearest_to_passing_gives_the_cause([Values] bool isOldCopyTrusted)
    {
        CertificatePlan renewed = Ca("middle").SignedBy(Root);
        CertificatePlan old = (renewed with { Serial = 2, Days = (-30, -1) }).SignedBy(Root);
        CertificatePlan leaf = Leaf("pacs").With(X509Extensions.SubjectAlternativeName, new GeneralNames(Dns("pacs"))).SignedBy(renewed);
        Certificate[] trusted = isOldCopyTrusted ? [Root.Signed, old.Signed] : [Root.Signed];
        Certificate[] sent = [leaf.Signed, old.Signed, renewed.Signed];
        RevocationList revoking = new CrlPlan(renewed, 1).Listing(leaf, CrlReason.KeyCompromise).Sign();

        Assert.That(new TrustStore(trusted).Verify(sent, Server with { ExpectedHost = "pacs" }).IsTrusted);
        Assert.That(new TrustStore(trusted).Verify(sent, Server with { ExpectedHost = "ris" }).Cause, Is.EqualTo(TrustCause.NameMismatch));
        Assert.That(new TrustStore(trusted, [revoking]).Verify(sent, Server).Cause, Is.EqualTo(TrustCause.Revoked));
    }

    [Test]
    public void Our_own_chain_is_held_to_what_its_CAs_allow()
    {
        CertificatePlan forClients = Ca("ca").With(X509Extensions.ExtendedKeyUsage, new ExtendedKeyUsage(KeyPurposeID.id_kp_clientAuth));
        CertificatePlan forLab = Ca("ca").With(X509Extensions.NameConstraints, Permit(Dns("lab.example.org")));
        CertificatePlan last = Ca("last").With(X509Extensions.BasicConstraints, new BasicConstraints(0)).SignedBy(Root);
        CertificatePlan below = Ca("below").SignedBy(last);
        CertificatePlan leaf = Leaf("pacs").With(X509Extensions.SubjectAlternativeName, new GeneralNames(Dns("pacs.example.org")));
        CertificatePlan odd = leaf.With(new("1.3.6.1.4.1.32473.1"), DerNull.Instance, critical: true);

        Assert.That(Problems(leaf, last), Is.Empty);
        Assert.That(Problems(leaf, forClients.SignedBy(Root)), Has.One.Items.And.One.Contain("lacks serverAuth"));
        Assert.That(Problems(leaf, forLab.SignedBy(Root)), Has.One.Items.And.One.Contain("name constraints"));
        Assert.That(Problems(leaf, below, last), Has.One.Items.And.One.Contain("path length"));
        Assert.That(Problems(odd, last), Has.One.Items.And.One.Contain("critical extension"));
        Assert.That(Problems(odd), Has.One.Items.And.One.Contain("critical extension"));

        static IReadOnlyList<string> Problems(CertificatePlan own, params CertificatePlan[] cas) =>
            new Identity(own.Key, [own.SignedBy(cas.FirstOrDefault() ?? Root).Signed, .. cas.Select(ca => ca.Signed)])
                .Problems(CertificateRole.Server, DateTimeOffset.UtcNow);
    }

    [Test]
    public void A_server_without_names_is_refused_where_names_are_required_or_its_CA_is_limited_to_some()
    {
        CertificatePlan lab = Ca("lab").With(X509Extensions.NameConstraints, Permit(Dns("lab.example.org"))).SignedBy(Root);
        Certificate free = Leaf("pacs").SignedBy(Root).Signed;
        Certificate limited = Leaf("pacs").SignedBy(lab).Signed;
        TrustRequest byName = Server with { ExpectedHost = "pacs" };

        Assert.That(Store.Verify([free], byName).IsTrusted);
        Assert.That(Store.Verify([free], byName with { RequiresNames = true }).Cause, Is.EqualTo(TrustCause.NameMismatch));
        Assert.That(Store.Verify([free], Server with { RequiresNames = true }).Cause, Is.EqualTo(TrustCause.NameMismatch));
        Assert.That(Store.Verify([free], Server with { RequiresNames = true, Role = CertificateRole.Client }).IsTrusted);
        Assert.That(Store.Verify([limited, lab.Signed], byName).Message, Does.Contain("'lab' may certify only certain names"));
        Assert.That(new TrustStore([lab.Signed]).Verify([limited], byName).Cause, Is.EqualTo(TrustCause.NameMismatch));
    }

    [Test]
    public void A_wildcard_does_not_stand_for_a_host_that_its_CA_excludes()
    {
        CertificatePlan ca = Ca("ca").With(X509Extensions.NameConstraints, Exclude(Dns("pacs.example.org"))).SignedBy(Root);
        CertificatePlan leaf = Leaf("any").With(X509Extensions.SubjectAlternativeName, new GeneralNames(Dns("*.example.org"))).SignedBy(ca);

        Assert.That(Store.Verify([leaf.Signed, ca.Signed], Server with { ExpectedHost = "ct.example.org" }).IsTrusted);
        Assert.That(Store.Verify([leaf.Signed, ca.Signed], Server with { ExpectedHost = "PACS.example.org" }).Message,
            Does.Contain("which 'ca' excludes"));
    }

    [Test]
    public void The_limits_of_a_root_work_whatever_its_name_and_do_not_take_part_in_policies()
    {
        var policy = new CertificatePolicies(new PolicyInformation(new("1.3.6.1.4.1.32473.1")));
        CertificatePlan root = All.Single(variant => variant.Name.Contains("C=USA")).Apply(Ca("root"))
            .With(X509Extensions.BasicConstraints, new BasicConstraints(1)).SignedBy(null);
        CertificatePlan middle = Ca("middle").With(X509Extensions.CertificatePolicies, policy)
            .With(X509Extensions.PolicyConstraints, new DerSequence(new DerTaggedObject(false, 0, DerInteger.Zero))).SignedBy(root);
        CertificatePlan leaf = Leaf("leaf").With(X509Extensions.CertificatePolicies, policy).SignedBy(middle);

        Assert.That(new TrustStore([root.Signed]).Judge([leaf.Signed, middle.Signed]).Message, Does.Contain("comes from the trusted CA"));
    }

    [Test]
    public void A_path_length_limit_is_named_as_the_cause_whichever_CA_sets_it([Values(0, 1)] int limit, [Values] bool isSetByRoot)
    {
        CertificatePlan limited = Ca("limited").With(X509Extensions.BasicConstraints, new BasicConstraints(limit));
        limited = limited.SignedBy(isSetByRoot ? null : Root);
        CertificatePlan first = Ca("first").SignedBy(limited);
        CertificatePlan second = Ca("second").SignedBy(first);
        TrustStore store = isSetByRoot ? new TrustStore([limited.Signed]) : Store;

        TrustResult result = store.Judge([Leaf("leaf").SignedBy(second).Signed, second.Signed, first.Signed, limited.Signed]);

        Assert.That(result, Has.Property("Cause").EqualTo(TrustCause.NotACa).And.Message.Contain("than their path length limit allows"));
    }

    [Test]
    public void The_right_CA_is_found_among_many_trusted_ones_of_its_name()
    {
        CertificatePlan[] namesakes = [.. Enumerable.Range(0, 40).Select(_ => Ca("ca").SignedBy(null))];
        var store = new TrustStore(namesakes.Select(ca => ca.Signed));

        Assert.That(store.Judge([Leaf("leaf").SignedBy(namesakes[^1]).Signed]).IsTrusted);
        Assert.That(store.Judge([Leaf("leaf").SignedBy(Ca("ca")).Signed]).Cause, Is.EqualTo(TrustCause.BadSignature));
    }

    [Test]
    public void A_signature_that_fitted_one_CA_is_not_taken_to_fit_another()
    {
        Certificate leaf = Leaf("leaf").SignedBy(Root).Signed;
        var namesake = new TrustStore([Ca("root").SignedBy(null).Signed]);

        Assert.That(new[] { Store, namesake, Store, namesake }.Select(store => store.Judge([leaf]).IsTrusted),
            Is.EqualTo([true, false, true, false]));
    }

    [Test]
    public void A_trusted_intermediate_stands_though_a_trusted_stranger_has_the_name_of_its_root()
    {
        CertificatePlan middle = Ca("middle").SignedBy(Ca("root"));

        Assert.That(new TrustStore([Root.Signed, middle.Signed]).Judge([Leaf("leaf").SignedBy(middle).Signed]).IsTrusted);
    }

    [Test]
    public void An_expired_cross_certificate_does_not_hide_the_path_to_the_root()
    {
        CertificatePlan former = (Ca("former") with { Days = (-30, -1) }).SignedBy(null);
        CertificatePlan middle = Ca("middle").SignedBy(Root);
        Certificate cross = (Root with { Serial = 1, Days = (-30, -1) }).SignedBy(former).Signed;
        Certificate[] sent = [Leaf("leaf").SignedBy(middle).Signed, middle.Signed, cross];

        Assert.That(new TrustStore([former.Signed, cross, Root.Signed]).Judge(sent).Path[^1], Is.EqualTo(Root.Signed));
    }

    /// <summary>Six CAs that all certify each other give more paths than could ever be tried.</summary>
    [Test]
    public void The_search_ends_in_a_mesh_of_CAs_whether_it_is_sent_or_trusted()
    {
        CertificatePlan[] cas = [.. Enumerable.Range(0, 6).Select(i => Ca($"ca {i}"))];
        Certificate[] mesh = [.. from ca in cas from issuer in cas where ca != issuer select ca.SignedBy(issuer).Signed];
        Certificate expired = (Leaf("leaf") with { Days = (-9, -1) }).SignedBy(cas[0]).Signed;

        Assert.That(Store.Judge([expired, .. mesh]).Message, Does.Contain("reaches no trusted CA within"));
        Assert.That(new TrustStore(mesh).Judge([expired]).Cause, Is.EqualTo(TrustCause.Expired));
        Assert.That(new TrustStore(mesh).Judge([Leaf("leaf").SignedBy(cas[0]).Signed]).IsTrusted);
    }
}
