using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Math;
using Org.BouncyCastle.X509.Extension;

namespace MiniPacs.Pki;

/// <summary>A certificate that lacks only its issuer, serial number and signature.</summary>
internal sealed class CertificateDraft
{
    private const int CaLifetimeDays = 3650;
    private const int LifetimeDays = 730;

    private readonly X509Name subject;
    private readonly SubjectPublicKeyInfo key;
    private readonly CertificateSpec spec;
    private readonly DateTimeOffset notBefore;
    private readonly DateTimeOffset notAfter;
    private readonly GeneralName[] names;

    public CertificateDraft(X509Name subject, SubjectPublicKeyInfo key, CertificateSpec spec, DateTimeOffset now)
    {
        this.subject = subject;
        this.key = key;
        this.spec = spec;
        names = [.. spec.Names.Select(HostNames.Encode).Distinct()];
        DateTimeOffset start = spec.NotBefore ?? now;
        notAfter = spec.NotAfter ?? start.AddDays(spec.IsCa ? CaLifetimeDays : LifetimeDays);

        // It starts a day ago, for the sake of slow clocks. One that is to have expired already starts a day before its end.
        DateTimeOffset latestStart = notAfter < now ? notAfter : now;
        notBefore = spec.NotBefore ?? latestStart.AddDays(-1);
    }

    /// <summary>An earlier certificate whose extensions are taken over in place of the spec's.</summary>
    public Certificate? Renews { get; init; }

    /// <summary>The extensions to use as they are, in place of the spec's. Only the authority's key identifier is added.</summary>
    public IReadOnlyList<(DerObjectIdentifier Oid, X509Extension Extension)>? ExactExtensions { get; init; }

    public static AuthorityKeyIdentifier AuthorityOf(Certificate? issuer, PrivateKey key) =>
        new(issuer?.KeyIdentifier ?? X509ExtensionUtilities.CreateSubjectKeyIdentifier(key.PublicKey).GetKeyIdentifier());

    public static ExtendedKeyUsage PurposesOf(CertificateSpec spec) => new(spec.Roles.Distinct().Select(Certificate.PurposeOf).ToArray());

    /// <param name="issuerKey">The key that signs.</param>
    /// <param name="issuer">Its certificate, or null to sign one's own.</param>
    /// <param name="serial">The serial number.</param>
    public Certificate Sign(PrivateKey issuerKey, Certificate? issuer, BigInteger serial)
    {
        Signer signer = issuerKey.Signer(spec.SignWithSha1);
        X509ExtensionsGenerator extensions = ExactExtensions is null ? Extensions() : Exact(ExactExtensions);
        if (issuer is not null)
        {
            extensions.AddExtension(X509Extensions.AuthorityKeyIdentifier, critical: false, AuthorityOf(issuer, issuerKey));
        }

        var content = new V3TbsCertificateGenerator();
        content.SetSerialNumber(new DerInteger(serial));
        content.SetSignature(signer.Algorithm);
        content.SetIssuer(issuer?.Parsed.SubjectDN ?? subject);
        content.SetStartDate(new Time(notBefore.UtcDateTime));
        content.SetEndDate(new Time(notAfter.UtcDateTime));
        content.SetSubject(subject);
        content.SetSubjectPublicKeyInfo(key);
        content.SetExtensions(extensions.IsEmpty ? null : extensions.Generate());
        return Certificate.Parse(signer.SignAndEncode(content.GenerateTbsCertificate()));
    }

    private static X509ExtensionsGenerator Exact(IEnumerable<(DerObjectIdentifier Oid, X509Extension Extension)> given)
    {
        var extensions = new X509ExtensionsGenerator();
        foreach ((DerObjectIdentifier oid, X509Extension extension) in given)
        {
            extensions.AddExtension(oid, extension.IsCritical, extension.Value.GetOctets());
        }

        return extensions;
    }

    private X509ExtensionsGenerator Extensions()
    {
        var extensions = new X509ExtensionsGenerator();

        // Names given anew come first, so that they replace those of a renewed certificate.
        if (names.Length > 0)
        {
            bool hasEmptySubject = subject.GetOidList().Count == 0;
            AddIfAbsent(X509Extensions.SubjectAlternativeName, critical: hasEmptySubject, new GeneralNames(names));
        }

        X509Extensions? renewed = Renews?.Extensions;
        foreach (DerObjectIdentifier oid in renewed?.ExtensionOids ?? [])
        {
            if (!oid.Equals(X509Extensions.AuthorityKeyIdentifier) && !oid.Equals(X509Extensions.BasicConstraints))
            {
                X509Extension kept = renewed!.GetExtension(oid);
                AddIfAbsent(oid, kept.IsCritical, kept.GetParsedValue());
            }
        }

        Asn1Encodable? renewedConstraints = Renews?.Extension(X509Extensions.BasicConstraints);
        AddIfAbsent(X509Extensions.BasicConstraints, critical: true, renewedConstraints ?? new BasicConstraints(spec.IsCa));
        if (!spec.OmitKeyUsage)
        {
            AddIfAbsent(X509Extensions.KeyUsage, critical: true, new KeyUsage(KeyUsages()));
        }

        AddIfAbsent(X509Extensions.SubjectKeyIdentifier, critical: false, X509ExtensionUtilities.CreateSubjectKeyIdentifier(key));
        if (!spec.IsCa && spec.Roles.Count > 0)
        {
            AddIfAbsent(X509Extensions.ExtendedKeyUsage, critical: false, PurposesOf(spec));
        }

        return extensions;

        void AddIfAbsent(DerObjectIdentifier oid, bool critical, Asn1Encodable value)
        {
            if (!extensions.HasExtension(oid))
            {
                extensions.AddExtension(oid, critical, value);
            }
        }
    }

    private int KeyUsages()
    {
        if (spec.IsCa)
        {
            return KeyUsage.KeyCertSign | KeyUsage.CrlSign;
        }

        bool isRsa = Algorithms.TypeOf(key.Algorithm) == KeyType.Rsa;
        return isRsa ? KeyUsage.DigitalSignature | KeyUsage.KeyEncipherment : KeyUsage.DigitalSignature;
    }
}
