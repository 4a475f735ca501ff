using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using static MiniPacs.Pki.Tests.CertificatePlan;
using static Org.BouncyCastle.Asn1.X509.CrlReason;

namespace MiniPacs.Pki.Tests;

[Parallelizable(ParallelScope.All)]
public sealed class RevocationTests
{
    private const TrustCause Revoked = TrustCause.Revoked;
    private const TrustCause Unavailable = TrustCause.CrlUnavailable;

    private static readonly CertificatePlan Root = Ca("root").SignedBy(null);
    private static readonly CertificatePlan Device = Leaf("device").SignedBy(Root);

    private static IEnumerable<TestCaseData> Histories()
    {
        CrlPlan hold = List(1).Listing(Device, CertificateHold);
        CrlPlan release = List(2).DeltaOf(1).Listing(Device, RemoveFromCrl);
        CrlPlan stale = List(1) with { Days = (-19, -1) };
        CrlPlan future = List(9) with { Days = (1, 9) };
        CrlPlan partition = List(5).With(X509Extensions.IssuingDistributionPoint, Scope(onlyCas: true));
        yield return Case("a hold", Revoked, hold);
        yield return Case("a hold and a later list without it", null, hold, List(3));
        yield return Case("a hold and the delta that releases it", null, hold, release);
        yield return Case("a release and a later complete list", null, release, List(3));
        yield return Case("a release and a second hold", Revoked, hold, release, List(3).DeltaOf(1).Listing(Device, CertificateHold));
        yield return Case("a release that is out of date", Revoked, hold, release with { Days = (-18, -1) });
        yield return Case("a release for a later base", Revoked, hold, List(4).DeltaOf(3).Listing(Device, RemoveFromCrl));
        yield return Case("a hold and a delta that is silent on it", Revoked, hold, List(2).DeltaOf(1));
        yield return Case("a hold in a delta and a later delta without it", null, List(1), Holding(2), List(3).DeltaOf(1));
        yield return Case("a hold in a delta and a later delta of another base", Revoked, List(1), Holding(2), List(4).DeltaOf(3));
        yield return Case("a hold in a delta without its base", Revoked, Holding(2));
        yield return Case("a hold and an earlier list", Revoked, List(1), List(2).Listing(Device, CertificateHold));
        yield return Case("a hold and a later list for other certificates", Revoked, hold, partition);
        yield return Case("a hold and a later list that is not understood", Revoked, hold, List(3).With(new("1.2.3.4"), DerNull.Instance));
        yield return Case("a hold and a later list by a stranger", Revoked, hold, new CrlPlan(Ca("root"), 3));
        yield return Case("a hold and a list whose number is higher but date earlier", Revoked, hold, List(3) with { Days = (-22, 9) });
        yield return Case("a hold and a list from the future", Revoked, hold, future);
        yield return Case("a list from the future", Unavailable, future);
        yield return Case("a list from a minute ahead", null, List(1) with { Days = (1.0 / 1440, 9) });
        yield return Case("a list from the future with a past revocation", Revoked, List(1), future.Listing(Device, KeyCompromise));
        yield return Case("a list from the future with a future revocation", null, List(1), future.Listing(Device, Superseded, day: 1));
        yield return Case("a revocation on a list that is out of date", Revoked, stale.Listing(Device, KeyCompromise));
        yield return Case("a base that is out of date and a current delta", Unavailable, stale, List(2).DeltaOf(1));
        CrlPlan announcing = stale.With(X509Extensions.FreshestCrl, Points(), critical: false);
        yield return Case("such a base that announces deltas, and a current one", null, announcing, List(2).DeltaOf(1));

        static CrlPlan Holding(int number) => List(number).DeltaOf(1).Listing(Device, CertificateHold);

        static TestCaseData Case(string name, TrustCause? cause, params CrlPlan[] lists) =>
            new TestCaseData(lists.Select(list => list.Sign()).ToArray(), cause).SetArgDisplayNames(name);
    }

    [TestCaseSource(nameof(Histories))]
    public void Lists_are_read_together_in_whatever_order(RevocationList[] lists, TrustCause? cause)
    {
        Assert.That(new TrustStore([Root.Signed], lists).Judge([Device.Signed]).Cause, Is.EqualTo(cause));
        Assert.That(new TrustStore([Root.Signed], Enumerable.Reverse(lists)).Judge([Device.Signed]).Cause, Is.EqualTo(cause));
    }

    [Test]
    public void A_revocation_that_a_later_list_has_dropped_draws_a_warning() =>
        Assert.That(Store(List(1).Listing(Device, KeyCompromise), List(2)).Judge([Device.Signed]),
            Has.Property("IsTrusted").True.And.Property("Warnings").One.Contain("'1.crl', but not by a later one"));

    [Test]
    public void A_list_from_the_future_is_called_so() =>
        Assert.That(Store(List(1) with { Days = (1, 9) }).Judge([Device.Signed]).Message, Does.Contain("'1.crl' is not valid before"));

    [Test]
    public void A_negative_serial_number_is_not_the_positive_one_of_the_same_bytes()
    {
        CertificatePlan negative = (Leaf("a") with { Serial = -1 }).SignedBy(Root);
        CertificatePlan positive = (Leaf("b") with { Serial = 255 }).SignedBy(Root);
        TrustStore store = Store(List(1).Listing(negative, KeyCompromise));

        Assert.That(store.Judge([negative.Signed]).Cause, Is.EqualTo(Revoked));
        Assert.That(store.Judge([positive.Signed]).IsTrusted);
    }

    [Test]
    public void After_a_change_of_key_a_list_under_either_key_counts_and_neither_ends_the_other()
    {
        CertificatePlan old = Ca("issuing").SignedBy(Root);
        CertificatePlan renewed = Ca("issuing").SignedBy(Root);
        CertificatePlan leaf = Leaf("leaf").SignedBy(old);
        Certificate[] chain = [leaf.Signed, old.Signed, renewed.Signed];
        CrlPlan underNew = new(renewed, 2);
        CrlPlan underOld = new(old, 1);

        Assert.That(Store(underNew).Judge(chain).IsTrusted);
        Assert.That(Store(underNew.Listing(leaf, KeyCompromise)).Judge(chain).Cause, Is.EqualTo(Revoked));
        Assert.That(Store(underNew, underOld.Listing(leaf, KeyCompromise)).Judge(chain).Cause, Is.EqualTo(Revoked));
        Assert.That(Store(underNew).Judge(chain[..2]).Cause, Is.EqualTo(Unavailable));
        Assert.That(Store(underNew, List(1).Listing(renewed, CACompromise)).Judge(chain).Cause, Is.EqualTo(Unavailable));
    }

    [Test]
    public void Two_trusted_roots_of_one_name_do_not_speak_for_each_other()
    {
        CertificatePlan namesake = Ca("root").SignedBy(null);
        RevocationList theirs = new CrlPlan(namesake, 2).Listing(Device, KeyCompromise).Sign();

        Assert.That(new TrustStore([Root.Signed, namesake.Signed], [theirs, List(1).Sign()]).Judge([Device.Signed]).IsTrusted);
        Assert.That(new TrustStore([Root.Signed, namesake.Signed], [theirs]).Judge([Device.Signed]).Cause, Is.EqualTo(Unavailable));
    }

    [Test]
    public void An_indirect_list_counts_for_certificates_that_name_its_issuer_whose_certificate_may_come_with_it()
    {
        CertificatePlan signer = Leaf("CRL service").SignedBy(Root);
        var name = new GeneralNames(new GeneralName(X509Name.GetInstance(signer.Subject)));
        var points = new CrlDistPoint([new DistributionPoint(null, null, name)]);
        CertificatePlan good = Leaf("good").With(X509Extensions.CrlDistributionPoints, points).SignedBy(Root);
        CertificatePlan bad = Leaf("bad").With(X509Extensions.CrlDistributionPoints, points).SignedBy(Root);
        string list = new CrlPlan(signer, 1).With(X509Extensions.IssuingDistributionPoint, Scope(indirect: true))
            .Listing(good, KeyCompromise).Listing(bad, KeyCompromise, issuer: Root).Listing(Device, KeyCompromise).Sign().ToPem();
        using var folder = new TempFolder();
        TrustStore Load(string crl) =>
            TrustStore.Load(new() { Paths = [folder.Write("root.pem", Root.Signed.ToPem())], CrlPaths = [folder.Write("crl.pem", crl)] });

        TrustStore store = Load(list + signer.Signed.ToPem());

        Assert.That(store.Judge([good.Signed]).IsTrusted, "Its serial is listed, but under the list's own issuer.");
        Assert.That(store.Judge([bad.Signed]).Cause, Is.EqualTo(Revoked));
        Assert.That(store.Judge([Device.Signed]).Cause, Is.EqualTo(Unavailable), "It names no CRL issuer.");
        Assert.That(store.Certificates, Is.EqualTo([Root.Signed]));
        Assert.That(Load(list).Judge([good.Signed]).Message, Does.Contain("add that certificate to the CRL's file"));
    }

    [Test]
    public void A_peer_cannot_escape_a_list_by_sending_many_would_be_signers()
    {
        CertificatePlan old = Ca("issuing").SignedBy(Root);
        CertificatePlan renewed = Ca("issuing").SignedBy(Root);
        CertificatePlan stranger = Ca("stranger");
        CertificatePlan leaf = Leaf("leaf").SignedBy(old);
        var store = new TrustStore([Root.Signed], [new CrlPlan(renewed, 1).Listing(leaf, KeyCompromise).Sign()], RevocationCheck.IfPresent);
        IEnumerable<Certificate> clutter = Enumerable.Range(0, 40).Select(_ => Ca("issuing").SignedBy(stranger).Signed);

        Assert.That(store.Judge([leaf.Signed, old.Signed, .. clutter, renewed.Signed]).Cause, Is.EqualTo(Unavailable));
    }

    [Test]
    public void A_list_under_the_name_of_a_trusted_CA_but_another_key_is_a_problem_from_the_start()
    {
        Assert.That(Store(new CrlPlan(Ca("root"), 1)).Problems(DateTimeOffset.UtcNow), Has.One.Contain("is not signed with its key"));
        Assert.That(Store(List(1)).Problems(DateTimeOffset.UtcNow), Is.Empty);
    }

    [Test]
    public void A_list_that_can_vouch_for_nobody_is_a_problem_from_the_start_unless_a_complete_one_is_there()
    {
        CrlPlan delta = List(2).DeltaOf(1);
        CrlPlan odd = List(2).With(new("1.3.6.1.4.1.32473.1"), DerNull.Instance);

        Assert.That(Store(delta).Problems(DateTimeOffset.UtcNow), Has.One.Contain("needs its base"));
        Assert.That(Store(odd).Problems(DateTimeOffset.UtcNow), Has.One.Contain("unknown critical extension"));
        Assert.That(Store(List(1), delta, odd).Problems(DateTimeOffset.UtcNow), Is.Empty);
    }

    private static CrlPlan List(int number) => new(Root, number);

    private static TrustStore Store(params CrlPlan[] lists) => new([Root.Signed], lists.Select(list => list.Sign()));

    private static IssuingDistributionPoint Scope(bool onlyCas = false, bool indirect = false) =>
        new(null, false, onlyCas, null, indirect, false);

    private static CrlDistPoint Points()
    {
        var url = new GeneralNames(new GeneralName(GeneralName.UniformResourceIdentifier, "http://ca.invalid/delta.crl"));
        return new([new DistributionPoint(new DistributionPointName(url), null, null)]);
    }
}
