using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Crypto.Operators;
using Org.BouncyCastle.Math;
using Org.BouncyCastle.X509;

namespace MiniPacs.Pki;

/// <summary>A certificate revocation list (CRL).</summary>
public sealed class RevocationList
{
    /// <summary>A list that was written a moment ago, by a CA whose clock is a little fast, must not lock everyone out.</summary>
    private static readonly TimeSpan ClockTolerance = TimeSpan.FromMinutes(5);

    private static readonly DerObjectIdentifier[] KnownExtensions =
    [
        X509Extensions.IssuingDistributionPoint, X509Extensions.DeltaCrlIndicator, X509Extensions.CrlNumber, X509Extensions.FreshestCrl,
        X509Extensions.AuthorityKeyIdentifier, X509Extensions.IssuerAlternativeName, X509Extensions.ReasonCode,
        X509Extensions.CertificateIssuer, X509Extensions.InvalidityDate, X509Extensions.InstructionCode,
    ];

    private readonly X509Crl parsed;
    private readonly ILookup<string, RevokedCertificate> entries;
    private readonly byte[]? signerKeyIdentifier;
    private Certificate? verifiedSigner;
    private Certificate? refutedSigner;

    internal RevocationList(byte[] der, string source)
    {
        Der = der;
        Source = source;
        parsed = new X509Crl(der);
        Issuer = DistinguishedName.Format(parsed.IssuerDN);
        ThisUpdate = new DateTimeOffset(parsed.ThisUpdate, TimeSpan.Zero);
        NextUpdate = parsed.NextUpdate is { } next ? new DateTimeOffset(next, TimeSpan.Zero) : null;

        X509Extensions? extensions = parsed.CertificateList.TbsCertList.Extensions;
        Asn1Object? Extension(DerObjectIdentifier oid) => extensions?.GetExtensionParsedValue(oid);
        Number = DerInteger.GetInstance(Extension(X509Extensions.CrlNumber))?.Value;
        BaseNumber = DerInteger.GetInstance(Extension(X509Extensions.DeltaCrlIndicator))?.Value;
        AnnouncesDeltas = extensions?.GetExtension(X509Extensions.FreshestCrl) is not null;
        Scope = new CrlScope(parsed.IssuerDN, IssuingDistributionPoint.GetInstance(Extension(X509Extensions.IssuingDistributionPoint)));
        signerKeyIdentifier = AuthorityKeyIdentifier.FromExtensions(extensions)?.KeyIdentifier?.GetOctets();
        NoteUnknown(extensions);
        entries = ReadEntries().ToLookup(entry => entry.SerialNumber);
    }

    public byte[] Der { get; }

    public string Issuer { get; }

    public DateTimeOffset ThisUpdate { get; }

    public DateTimeOffset? NextUpdate { get; }

    /// <summary>When each certificate was revoked, by its serial number.</summary>
    public IReadOnlyDictionary<string, DateTimeOffset> Revoked => field ??=
        Revocations.ToDictionary(entry => entry.SerialNumber, entry => entry.When);

    /// <summary>The file that the list came from, for messages.</summary>
    internal string Source { get; }

    internal CrlScope Scope { get; }

    internal BigInteger? Number { get; }

    /// <summary>For a delta CRL, the number of the complete list since which it holds the changes.</summary>
    internal BigInteger? BaseNumber { get; }

    internal bool IsDelta => BaseNumber is not null;

    internal bool AnnouncesDeltas { get; }

    /// <summary>A critical extension of the list or of an entry that may change its meaning in a way that we do not know.</summary>
    internal string? UnknownExtension { get; private set; }

    /// <summary>Why the list cannot show by itself that a certificate is not revoked, or null if it can.</summary>
    internal string? WhyIncomplete => this switch
    {
        { UnknownExtension: { } oid } => $"it has the unknown critical extension {oid}",
        { IsDelta: true } => "it is a delta CRL, which needs its base",
        _ => null,
    };

    /// <summary>The entries that revoke a certificate or put it on hold, one for each serial number.</summary>
    internal IEnumerable<RevokedCertificate> Revocations =>
        entries.SelectMany(sameSerial => sameSerial).Where(entry => !entry.IsRelease).DistinctBy(entry => entry.SerialNumber);

    public string ToPem() => PkiFormat.Pem("X509 CRL", Der);

    /// <summary>Whether the list's date of issue has come.</summary>
    public bool HasBegunAt(DateTimeOffset time) => ThisUpdate <= time + ClockTolerance;

    internal bool IsCurrentAt(DateTimeOffset time) => HasBegunAt(time) && (NextUpdate is null || time <= NextUpdate);

    /// <summary>Whether it was issued after the other. If date and number disagree, neither of two lists is the later one.</summary>
    internal bool IsLaterThan(RevocationList other)
    {
        int byDate = ThisUpdate.CompareTo(other.ThisUpdate);
        int byNumber = Number is null || other.Number is null ? 0 : Number.CompareTo(other.Number);
        return byDate >= 0 && byNumber >= 0 && (byDate > 0 || byNumber > 0);
    }

    /// <summary>If the list both revokes and releases the certificate, the entry that revokes it.</summary>
    internal RevokedCertificate? EntryFor(Certificate certificate) => entries[certificate.SerialNumber]
        .Where(entry => entry.Issuers.Any(issuer => DistinguishedName.Same(issuer, certificate.Parsed.IssuerDN)))
        .MinBy(entry => entry.IsRelease);

    internal bool NamesAsIssuer(Certificate signer) => DistinguishedName.Same(parsed.IssuerDN, signer.Parsed.SubjectDN);

    /// <summary>Compares names and key identifiers only; it checks no signature.</summary>
    internal bool MayBeSignedBy(Certificate signer) => signer.FitsKeyIdentifier(signerKeyIdentifier) && NamesAsIssuer(signer);

    internal bool HasSameKeyIdentifierAs(RevocationList other) => signerKeyIdentifier.AsSpan().SequenceEqual(other.signerKeyIdentifier);

    internal bool IsSignedBy(Certificate signer)
    {
        // A large list takes long to hash, and every handshake asks.
        if (signer.Equals(verifiedSigner))
        {
            return true;
        }

        if (signer.Equals(refutedSigner) || !UntrustedData.Passes(() => HasSignatureOf(signer)))
        {
            refutedSigner = signer;
            return false;
        }

        verifiedSigner = signer;
        return true;
    }

    private bool HasSignatureOf(Certificate signer) => ParsedCertificate.IsSignedAsEncoded(
        Der, new Asn1VerifierFactory(parsed.CertificateList.TbsCertList.Signature, signer.PublicKey), parsed.GetSignature());

    private IEnumerable<RevokedCertificate> ReadEntries()
    {
        // In an indirect list, the CA that an entry names holds for those that follow too (RFC 5280 5.3.3).
        X509Name[] issuers = [parsed.IssuerDN];
        foreach (CrlEntry entry in parsed.CertificateList.GetRevokedCertificateEnumeration())
        {
            X509Extensions? extensions = entry.Extensions;
            NoteUnknown(extensions);
            if (Scope.IsIndirect && GeneralNames.FromExtensions(extensions, X509Extensions.CertificateIssuer) is { } named)
            {
                issuers = [.. CrlScope.DirectoryNames(named)];
            }

            int reason = DerEnumerated.GetInstance(extensions?.GetExtensionParsedValue(X509Extensions.ReasonCode))?.IntValueExact ?? 0;
            var when = new DateTimeOffset(entry.RevocationDate.ToDateTime(), TimeSpan.Zero);
            yield return new RevokedCertificate(PkiFormat.Serial(entry.UserCertificate.Value), issuers, when, reason);
        }
    }

    private void NoteUnknown(X509Extensions? extensions) =>
        UnknownExtension ??= extensions?.GetCriticalExtensionOids().FirstOrDefault(oid => !KnownExtensions.Contains(oid))?.Id;
}
