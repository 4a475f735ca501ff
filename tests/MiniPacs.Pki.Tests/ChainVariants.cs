using System.Text;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Misc;
using Org.BouncyCastle.Asn1.X509;
using static Org.BouncyCastle.Asn1.X509.X509Extensions;
using X509 = Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki.Tests;

/// <summary>One way in which a certificate differs from an ordinary one.</summary>
internal sealed record Variant(string Name, Func<CertificatePlan, CertificatePlan> Apply);

/// <summary>The extensions, names and other oddities from which the chains of the differential test are made.</summary>
internal static class ChainVariants
{
    private static readonly DerObjectIdentifier Policy = new("1.3.6.1.4.1.32473.1");
    private static readonly DerObjectIdentifier OtherPolicy = new("1.3.6.1.4.1.32473.2");
    private static readonly DerObjectIdentifier Unknown = new("1.3.6.1.4.1.32473.3");
    private static readonly GeneralName Url = new(GeneralName.UniformResourceIdentifier, "http://ca.example.org/ca");

    public static IReadOnlyList<Variant> All { get; } = [.. ExtensionVariants(), .. NameVariants(), .. OtherVariants()];

    public static GeneralName Dns(string name) => new(GeneralName.DnsName, name);

    public static X509.NameConstraints Permit(GeneralName name) => new(new GeneralSubtrees(new GeneralSubtree(name)), null);

    public static X509.NameConstraints Exclude(GeneralName name) => new(null, new GeneralSubtrees(new GeneralSubtree(name)));

    private static IEnumerable<Variant> ExtensionVariants()
    {
        foreach (var extension in ExtensionValues().GroupBy(value => value.Oid))
        {
            yield return new($"{extension.First().Name.Split(' ')[0]} absent", plan => plan.Without(extension.Key));
            foreach ((string name, DerObjectIdentifier oid, Asn1Encodable value) in extension)
            {
                yield return new(name, plan => plan.With(oid, value));
                yield return new($"{name}, critical", plan => plan.With(oid, value, critical: true));
            }
        }
    }

    private static (string Name, DerObjectIdentifier Oid, Asn1Encodable Value)[] ExtensionValues() =>
    [
        ("basicConstraints CA", X509Extensions.BasicConstraints, new X509.BasicConstraints(true)),
        ("basicConstraints no CA", X509Extensions.BasicConstraints, new X509.BasicConstraints(false)),
        ("basicConstraints path length 0", X509Extensions.BasicConstraints, new X509.BasicConstraints(0)),
        ("basicConstraints path length 1", X509Extensions.BasicConstraints, new X509.BasicConstraints(1)),
        ("basicConstraints FALSE spelled out", X509Extensions.BasicConstraints, new DerSequence(DerBoolean.False)),
        Usage("keyCertSign", X509.KeyUsage.KeyCertSign),
        Usage("cRLSign", X509.KeyUsage.CrlSign),
        Usage("digitalSignature", X509.KeyUsage.DigitalSignature),
        Usage("keyEncipherment", X509.KeyUsage.KeyEncipherment),
        Usage("keyAgreement", X509.KeyUsage.KeyAgreement),
        Usage("nonRepudiation", X509.KeyUsage.NonRepudiation),
        Usage("digitalSignature and keyCertSign", X509.KeyUsage.DigitalSignature | X509.KeyUsage.KeyCertSign),
        Purposes("serverAuth", KeyPurposeID.id_kp_serverAuth),
        Purposes("clientAuth", KeyPurposeID.id_kp_clientAuth),
        Purposes("both", KeyPurposeID.id_kp_serverAuth, KeyPurposeID.id_kp_clientAuth),
        Purposes("any", KeyPurposeID.AnyExtendedKeyUsage),
        Purposes("emailProtection", KeyPurposeID.id_kp_emailProtection),
        Purposes("server-gated cryptography", KeyPurposeID.id_kp_nsSGC),
        Names("DNS", Dns("pacs.example.org")),
        Names("DNS elsewhere", Dns("pacs.example.com")),
        Names("DNS in capitals", Dns("PACS.Example.ORG")),
        Names("DNS with an underscore", Dns("ct_1.example.org")),
        Names("DNS with a space", Dns("CT scanner 1")),
        Names("wildcard", Dns("*.example.org")),
        Names("IPv4", Address("192.0.2.7")),
        Names("IPv6", Address("2001:db8::7")),
        Names("address with a mask", Address("192.0.2.7/24")),
        Names("email", new GeneralName(GeneralName.Rfc822Name, "it@example.com")),
        Names("URI", Url),
        Names("Windows account", new GeneralName(GeneralName.OtherName, new OtherName(new("1.3.6.1.4.1.311.20.2.3"), Utf8("ct$@clinic")))),
        Limits("permit example.org", Permit(Dns("example.org"))),
        Limits("permit .example.org", Permit(Dns(".example.org"))),
        Limits("permit example.com", Permit(Dns("example.com"))),
        Limits("exclude example.org", Exclude(Dns("example.org"))),
        Limits("exclude every DNS name", Exclude(Dns(""))),
        Limits("permit every DNS name", Permit(Dns(""))),
        Limits("permit every address", Permit(new GeneralName(GeneralName.IPAddress, new DerOctetString([])))),
        Limits("permit every subject", Permit(new GeneralName(X509Name.GetInstance(DerSequence.Empty)))),
        Limits("permit 192.0.2.0/24", Permit(Address("192.0.2.0/24"))),
        Limits("permit 10.0.0.0/8", Permit(Address("10.0.0.0/8"))),
        Limits("exclude every IPv4 address", Exclude(Address("0.0.0.0/0"))),
        Limits("permit email", Permit(new GeneralName(GeneralName.Rfc822Name, "example.org"))),
        Limits("permit O=Clinic", Permit(new GeneralName(new X509Name("O=Clinic")))),
        Limits("exclude O=Clinic", Exclude(new GeneralName(new X509Name("O=Clinic")))),
        ("certificatePolicies one", X509Extensions.CertificatePolicies, new X509.CertificatePolicies(new PolicyInformation(Policy))),
        ("certificatePolicies other", X509Extensions.CertificatePolicies, new DerSequence(new PolicyInformation(OtherPolicy))),
        ("certificatePolicies any", X509Extensions.CertificatePolicies, new DerSequence(new PolicyInformation(new("2.5.29.32.0")))),
        ("policyMappings", X509Extensions.PolicyMappings, new DerSequence(new DerSequence(Policy, OtherPolicy))),
        ("policyConstraints require", PolicyConstraints, new DerSequence(new DerTaggedObject(false, 0, DerInteger.Zero))),
        ("policyConstraints inhibit", PolicyConstraints, new DerSequence(new DerTaggedObject(false, 1, DerInteger.Zero))),
        ("inhibitAnyPolicy", InhibitAnyPolicy, DerInteger.Zero),
        ("subjectKeyIdentifier", X509Extensions.SubjectKeyIdentifier, new DerOctetString([1, 2, 3])),
        ("authorityKeyIdentifier", X509Extensions.AuthorityKeyIdentifier, new X509.AuthorityKeyIdentifier([1, 2, 3])),
        ("authorityKeyIdentifier other", X509Extensions.AuthorityKeyIdentifier, new X509.AuthorityKeyIdentifier([4, 5, 6])),
        ("authorityKeyIdentifier by another serial", X509Extensions.AuthorityKeyIdentifier,
            new X509.AuthorityKeyIdentifier(new GeneralNames(Url), Org.BouncyCastle.Math.BigInteger.Two)),
        ("cRLDistributionPoints", CrlDistributionPoints, Points()),
        ("freshestCRL", FreshestCrl, Points()),
        ("authorityInfoAccess", AuthorityInfoAccess, new AuthorityInformationAccess(AccessDescription.IdADCAIssuers, Url)),
        ("subjectInfoAccess", SubjectInfoAccess, new DerSequence(new AccessDescription(new("1.3.6.1.5.5.7.48.5"), Url))),
        ("issuerAltName", IssuerAlternativeName, new GeneralNames(Url)),
        ("subjectDirectoryAttributes", X509Extensions.SubjectDirectoryAttributes,
            new DerSequence(new DerSequence(X509Name.CountryOfResidence, new DerSet(new DerPrintableString("DE"))))),
        ("nsCertType server", MiscObjectIdentifiers.NetscapeCertType, new NetscapeCertType(NetscapeCertType.SslServer)),
        ("nsCertType client", MiscObjectIdentifiers.NetscapeCertType, new NetscapeCertType(NetscapeCertType.SslClient)),
        ("nsCertType sslCA", MiscObjectIdentifiers.NetscapeCertType, new NetscapeCertType(NetscapeCertType.SslCA)),
        ("private", Unknown, DerNull.Instance),
    ];

    private static IEnumerable<Variant> NameVariants()
    {
        yield return Named("C=Unknown, as keytool writes", Part(X509Name.C, new DerPrintableString("Unknown")));
        yield return Named("a host as its common name", Part(X509Name.CN, Utf8("pacs.example.com")));
        yield return Named("C=USA", Part(X509Name.C, new DerPrintableString("USA")));
        yield return Named("an empty value", Part(X509Name.OU, Utf8("")));
        yield return Named("a long value", Part(X509Name.OU, Utf8(new string('x', 200))));
        yield return Named("separators in a value", Part(X509Name.OU, Utf8("#1, \"A\"+B=<C>;\\")));
        yield return Named("a value that begins with #", Part(X509Name.OU, Utf8("#zz")));
        yield return Named("PrintableString with _ and @", Part(X509Name.OU, new DerPrintableString("it_desk@clinic", validate: false)));
        yield return Named("T61String in Latin-1", Part(X509Name.L, new DerT61String(Encoding.Latin1.GetBytes("Köln"))));
        yield return Named("BMPString", Part(X509Name.L, new DerBmpString("東京")));
        yield return Named("UniversalString", Part(X509Name.L, Universal("Köln")));
        yield return Named("an email address", Part(X509Name.EmailAddress, new DerIA5String("it@example.com")));
        yield return Named("an unknown attribute", Part(new("1.3.6.1.4.1.32473.4"), Utf8("x")));
        yield return Named("two attributes in one part", new DerSet(Pair(X509Name.OU, Utf8("a")), Pair(X509Name.L, Utf8("b"))));
        yield return Named("two attributes out of order", new DLSet(Pair(X509Name.OU, Utf8("long")), Pair(X509Name.L, Utf8("b"))));
        yield return Respelled("other capitals and spaces", Utf8("Old Town"), Utf8(" OLD  town "));
        yield return Respelled("PrintableString for UTF8String", Utf8("Old Town"), new DerPrintableString("Old Town"));
        yield return Respelled("T61String for UTF8String", Utf8("Köln"), new DerT61String(Encoding.Latin1.GetBytes("Köln")));
        yield return Respelled("BMPString for UTF8String", Utf8("Köln"), new DerBmpString("Köln"));
        yield return Respelled("other capitals beyond ASCII", Utf8("Köln"), Utf8("KÖLN"));
        yield return Respelled("another town", Utf8("Old Town"), Utf8("New Town"));
    }

    private static IEnumerable<Variant> OtherVariants() =>
    [
        new("version 1", plan => plan with { Version = 1 }),
        new("expired", plan => plan with { Days = (-30, -1) }),
        new("not yet valid", plan => plan with { Days = (1, 30) }),
        new("valid past 2050", plan => plan with { Days = (-30, 36500) }),
        new("serial 0", plan => plan with { Serial = 0 }),
        new("negative serial", plan => plan with { Serial = -5 }),
        new("critical FALSE spelled out", plan => plan with
        {
            Extensions = plan.Without(Unknown).Extensions.Add(new(Unknown, DerBoolean.False, new DerOctetString(DerNull.Instance))),
        }),
    ];

    private static (string, DerObjectIdentifier, Asn1Encodable) Usage(string name, int usage) =>
        ($"keyUsage {name}", X509Extensions.KeyUsage, new X509.KeyUsage(usage));

    private static (string, DerObjectIdentifier, Asn1Encodable) Purposes(string name, params KeyPurposeID[] purposes) =>
        ($"extendedKeyUsage {name}", X509Extensions.ExtendedKeyUsage, new X509.ExtendedKeyUsage(purposes));

    private static (string, DerObjectIdentifier, Asn1Encodable) Names(string name, GeneralName value) =>
        ($"subjectAltName {name}", SubjectAlternativeName, new GeneralNames(value));

    private static (string, DerObjectIdentifier, Asn1Encodable) Limits(string name, X509.NameConstraints limits) =>
        ($"nameConstraints {name}", X509Extensions.NameConstraints, limits);

    private static GeneralName Address(string text) => new(GeneralName.IPAddress, text);

    private static CrlDistPoint Points() => new([new DistributionPoint(new DistributionPointName(new GeneralNames(Url)), null, null)]);

    private static DerUtf8String Utf8(string text) => new(text);

    private static DerUniversalString Universal(string text) =>
        new(new UTF32Encoding(bigEndian: true, byteOrderMark: false).GetBytes(text));

    private static DerSequence Pair(DerObjectIdentifier type, Asn1Encodable value) => new(type, value);

    private static DerSet Part(DerObjectIdentifier type, Asn1Encodable value) => new(Pair(type, value));

    private static DLSequence Append(Asn1Encodable name, Asn1Set part) => new(((Asn1Sequence)name.ToAsn1Object()).Append(part).ToArray());

    private static Variant Named(string name, Asn1Set part) => new($"name with {name}", plan => plan with
    {
        Subject = Append(plan.Subject, part),
        NameAsIssuer = Append(plan.NameAsIssuer ?? plan.Subject, part),
    });

    private static Variant Respelled(string name, Asn1Encodable own, Asn1Encodable below) => new($"issuer with {name}", plan => plan with
    {
        Subject = Append(plan.Subject, Part(X509Name.L, own)),
        NameAsIssuer = Append(plan.NameAsIssuer ?? plan.Subject, Part(X509Name.L, below)),
    });
}
