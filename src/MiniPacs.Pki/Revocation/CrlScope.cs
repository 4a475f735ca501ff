using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>Which certificates and which reasons for revocation a CRL covers (RFC 5280 6.3.3 b and d).</summary>
/// <param name="Issuer">The name that the list is signed under.</param>
/// <param name="Limits">Its issuing distribution point. Without one, it covers all that its issuer has certified.</param>
internal sealed record CrlScope(X509Name Issuer, IssuingDistributionPoint? Limits)
{
    public const int AllReasons = ReasonFlags.KeyCompromise | ReasonFlags.CACompromise | ReasonFlags.AffiliationChanged
        | ReasonFlags.Superseded | ReasonFlags.CessationOfOperation | ReasonFlags.CertificateHold | ReasonFlags.PrivilegeWithdrawn
        | ReasonFlags.AACompromise;

    /// <summary>Whether the list may hold the certificates of other CAs than its issuer.</summary>
    public bool IsIndirect => Limits is { IsIndirectCrl: true };

    public static IEnumerable<X509Name> DirectoryNames(GeneralNames names) =>
        names.GetNames().Where(name => name.TagNo == GeneralName.DirectoryName).Select(name => X509Name.GetInstance(name.Name));

    public bool IsSameAs(CrlScope other) => Equals(Limits, other.Limits) && DistinguishedName.Same(Issuer, other.Issuer);

    public bool IsFromIssuerOf(Certificate certificate) => DistinguishedName.Same(Issuer, certificate.Parsed.IssuerDN);

    /// <summary>Whether the list bears the name of the certificate's CA, or of a CRL issuer that the certificate names.</summary>
    public bool MaySpeakFor(Certificate certificate) =>
        IsFromIssuerOf(certificate) || (IsIndirect && UntrustedData.Passes(() => PointsOf(certificate).Any(NamesOurIssuer)));

    /// <summary>The reasons, as flags, for which the certificate would be on the list if it were revoked.</summary>
    public int ReasonsFor(Certificate certificate)
    {
        if (Limits is null)
        {
            return IsFromIssuerOf(certificate) ? AllReasons : 0;
        }

        bool isForOtherKind = certificate.IsCa ? Limits.OnlyContainsUserCerts : Limits.OnlyContainsCACerts;
        if (isForOtherKind || Limits.OnlyContainsAttributeCerts)
        {
            return 0;
        }

        try
        {
            int reasons = 0;
            foreach (DistributionPoint point in PointsOf(certificate).Append(DefaultPointOf(certificate)))
            {
                if (Serves(point, certificate))
                {
                    reasons |= Flags(point.Reasons);
                }
            }

            return reasons & Flags(Limits.OnlySomeReasons);
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e))
        {
            return 0;
        }
    }

    private static int Flags(ReasonFlags? reasons) => (reasons?.IntValue ?? AllReasons) & AllReasons;

    private static DistributionPoint[] PointsOf(Certificate certificate) =>
        CrlDistPoint.GetInstance(certificate.Extension(X509Extensions.CrlDistributionPoints))?.GetDistributionPoints() ?? [];

    /// <summary>Every certificate counts as naming its own CA as a distribution point, by each of that CA's names.</summary>
    private static DistributionPoint DefaultPointOf(Certificate certificate)
    {
        GeneralName[] others = GeneralNames.FromExtensions(certificate.Extensions, X509Extensions.IssuerAlternativeName)?.GetNames() ?? [];
        var names = new GeneralNames([new GeneralName(certificate.Parsed.IssuerDN), .. others]);
        return new DistributionPoint(new DistributionPointName(names), reasons: null, crlIssuer: null);
    }

    private static bool IsSameName(GeneralName one, GeneralName other) =>
        one.TagNo == GeneralName.DirectoryName && other.TagNo == GeneralName.DirectoryName
            ? DistinguishedName.Same(X509Name.GetInstance(one.Name), X509Name.GetInstance(other.Name))
            : one.Equals(other);

    private bool NamesOurIssuer(DistributionPoint point) =>
        point.CrlIssuer is { } issuers && DirectoryNames(issuers).Any(issuer => DistinguishedName.Same(issuer, Issuer));

    private bool Serves(DistributionPoint point, Certificate certificate)
    {
        bool isRightIssuer = point.CrlIssuer is null ? IsFromIssuerOf(certificate) : IsIndirect && NamesOurIssuer(point);
        if (!isRightIssuer)
        {
            return false;
        }

        if (Limits?.DistributionPoint is not { } partition)
        {
            return true;
        }

        GeneralName[] wanted = point.DistributionPointName is { } name ? FullNames(name) : point.CrlIssuer?.GetNames() ?? [];
        return FullNames(partition).Any(ours => wanted.Any(theirs => IsSameName(ours, theirs)));
    }

    /// <summary>A point has full names, or one that is relative to the name of the list's issuer.</summary>
    private GeneralName[] FullNames(DistributionPointName point)
    {
        if (point.Name is GeneralNames full)
        {
            return full.GetNames();
        }

        Asn1Encodable[] parts = [.. Asn1Sequence.GetInstance(Issuer.ToAsn1Object()), point.Name];
        return [new GeneralName(X509Name.GetInstance(new DerSequence(parts)))];
    }
}
