using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Math;
using Org.BouncyCastle.X509.Extension;

namespace MiniPacs.Pki;

/// <summary>A certificate with another's subject and extensions, byte for byte, but for what is set here.</summary>
/// <param name="Original">The certificate to copy.</param>
/// <param name="Key">The key of the copy.</param>
/// <param name="NotBefore">The start of its lifetime.</param>
/// <param name="NotAfter">The end of its lifetime.</param>
internal sealed record CertificateCopy(Certificate Original, PrivateKey Key, DateTimeOffset NotBefore, DateTimeOffset NotAfter)
{
    public X509Name? Subject { get; init; }

    /// <summary>The subject's alternative names. An empty list leaves the extension out.</summary>
    public IReadOnlyList<GeneralName>? Names { get; init; }

    /// <summary>The only role that the extended key usage is to allow.</summary>
    public CertificateRole? OnlyRole { get; init; }

    public bool SignWithSha1 { get; init; }

    public BigInteger? Serial { get; init; }

    /// <param name="issuer">Who signs the copy, or null to sign it with its own key.</param>
    public Identity Sign(Issuer? issuer)
    {
        X509Name subject = Subject ?? Original.Parsed.SubjectDN;
        if (issuer is null && subject.GetOidList().Count == 0)
        {
            throw new PkiException($"The certificate {Original} has an empty subject, so it can have no self-signed copy.");
        }

        var spec = new CertificateSpec(Original.Name) { NotBefore = NotBefore, NotAfter = NotAfter, SignWithSha1 = SignWithSha1 };
        var draft = new CertificateDraft(subject, Key.PublicKey, spec, NotBefore) { ExactExtensions = Extensions(spec) };
        BigInteger serial = Serial ?? Issuer.RandomSerial();
        if (issuer is null)
        {
            return new Identity(Key, [draft.Sign(Key, issuer: null, serial)]);
        }

        return new Identity(Key, [draft.Sign(issuer.Identity.Key, issuer.Certificate, serial), .. issuer.Intermediates]);
    }

    private List<(DerObjectIdentifier Oid, X509Extension Extension)> Extensions(CertificateSpec spec)
    {
        List<(DerObjectIdentifier Oid, X509Extension Extension)> extensions =
            [.. (Original.Extensions?.ExtensionOids ?? []).Select(oid => (oid, Original.Extensions!.GetExtension(oid)))];

        // The draft adds the identifier of the copy's own issuer.
        Replace(X509Extensions.AuthorityKeyIdentifier, value: null);
        if (Original.KeyIdentifier is not null)
        {
            Replace(X509Extensions.SubjectKeyIdentifier, X509ExtensionUtilities.CreateSubjectKeyIdentifier(Key.PublicKey));
        }

        if (Names is not null)
        {
            Replace(X509Extensions.SubjectAlternativeName, Names.Count > 0 ? new GeneralNames([.. Names]) : null);
        }

        if (OnlyRole is { } role)
        {
            Replace(X509Extensions.ExtendedKeyUsage, CertificateDraft.PurposesOf(spec with { Roles = [role] }));
        }

        return extensions;

        void Replace(DerObjectIdentifier oid, Asn1Encodable? value)
        {
            bool isCritical = Original.Extensions?.GetExtension(oid)?.IsCritical ?? false;
            extensions.RemoveAll(one => one.Oid.Equals(oid));
            if (value is not null)
            {
                extensions.Add((oid, new X509Extension(isCritical, new DerOctetString(value))));
            }
        }
    }
}
