using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Math;

namespace MiniPacs.Pki;

/// <summary>
/// Makes identities for testing a peer: a good one, and for each cause one that differs from it by that defect alone.
/// They are short-lived and stay off the CA's register. Safe to share between threads.
/// </summary>
public sealed class DefectiveCertificates
{
    /// <summary>
    /// The serial number of the revoked test certificate. Every CRL of a <see cref="CaFolder"/> lists it, so a peer that holds
    /// any of them can be tested without being given a new one.
    /// </summary>
    public const string RevokedSerialNumber = "7E577E577E577E577E577E577E577E57";

    private const string WrongHost = "wrong-host.invalid";
    private const int LifetimeDays = 45;
    private const int WeakRsaBits = 1024;

    // Dates that must be wrong are so by this much, which no clock or time zone makes up for.
    private const int MarginDays = 2;
    private const int ExpiredStartDaysAgo = 62;

    private readonly Issuer? trusted;
    private readonly CertificateRole role;
    private readonly TimeProvider clock;
    private readonly IReadOnlyList<string> names;
    private readonly KeyType keyType;

    /// <param name="trusted">The CA that the peer trusts. Without it, only what <see cref="CanCreate"/> allows can be made.</param>
    /// <param name="role">The role in which the identities will be presented.</param>
    /// <param name="names">The host names and addresses by which the peer knows us.</param>
    /// <param name="keyType">The kind of key, unless there is a <see cref="Model"/>. The weak one is always RSA.</param>
    /// <param name="clock">The system's by default.</param>
    public DefectiveCertificates(
        Issuer? trusted, CertificateRole role, IReadOnlyList<string>? names = null,
        KeyType keyType = KeyType.Rsa, TimeProvider? clock = null)
    {
        this.trusted = trusted;
        this.role = role;
        this.names = names ?? ["localhost", "127.0.0.1", "::1"];
        this.keyType = keyType;
        this.clock = clock ?? TimeProvider.System;
    }

    /// <summary>The subject of every certificate. Without it and without a <see cref="Model"/>, each is named for its defect.</summary>
    public string? Subject { get; init; }

    /// <summary>
    /// An identity that the peer accepts. Every certificate then has its subject, names and extensions, and a key of its kind and
    /// size. It is never the same key, since a peer may trust that key whoever has certified it.
    /// </summary>
    public Identity? Model { get; init; }

    public TestKeys Keys { get; init; } = new();

    private Issuer Ca =>
        trusted ?? throw new PkiException("This test certificate must be signed by the CA that the peer trusts. Name its folder.");

    private PrivateKey SubjectKey => Model is null ? Keys.Subject(keyType) : Keys.Like(Model.Key, isOther: false);

    /// <summary>Of the subject's kind, so that only the mismatch can be the reason for a refusal.</summary>
    private PrivateKey WrongKey => Model is null ? Keys.Other(keyType) : Keys.Like(Model.Key, isOther: true);

    /// <summary>Of a kind that can sign any certificate.</summary>
    private PrivateKey SignerKey => Model is { Key.Type: KeyType.Other } ? Keys.Other(keyType) : WrongKey;

    /// <summary>The defects that a certificate for the role can have.</summary>
    public static IReadOnlyList<TrustCause> For(CertificateRole role)
    {
        TrustCause[] inEitherRole =
        [
            TrustCause.Expired, TrustCause.NotYetValid, TrustCause.SelfSigned, TrustCause.UnknownIssuer, TrustCause.WrongPurpose,
            TrustCause.BadSignature, TrustCause.WrongKey, TrustCause.NotACa, TrustCause.WeakKey, TrustCause.WeakSignature,
            TrustCause.Revoked,
        ];
        return role == CertificateRole.Server ? [.. inEitherRole, TrustCause.NameMismatch] : inEitherRole;
    }

    public static bool NeedsCa(TrustCause defect) => defect is not (TrustCause.SelfSigned or TrustCause.UnknownIssuer);

    /// <summary>Whether a peer that holds this CRL must refuse the revoked test certificate.</summary>
    public static bool IsRevokedIn(RevocationList? crl) => crl?.Revoked.ContainsKey(RevokedSerialNumber) ?? false;

    /// <summary>Whether the CA signs the certificate with this defect, so that <see cref="CreateValid"/> is its control.</summary>
    public bool UsesCa(TrustCause defect) => defect switch
    {
        TrustCause.WrongKey => Model is null,
        TrustCause.BadSignature => Model is null || Model.Leaf.IsSelfSigned,
        _ => NeedsCa(defect),
    };

    public bool CanCreate(TrustCause defect) => trusted is not null || !UsesCa(defect);

    /// <summary>The control, which the peer should accept.</summary>
    public Identity CreateValid() => Copy("valid").Sign(Ca);

    /// <summary>The control of the weak key: the same with an RSA key of the usual size.</summary>
    public Identity CreateValidWithRsa() => (Copy("valid") with { Key = Keys.Subject(KeyType.Rsa) }).Sign(Ca);

    /// <param name="defect">One of <see cref="For"/>.</param>
    public Identity Create(TrustCause defect)
    {
        CertificateCopy copy = Copy(defect.Code());
        CertificateRole otherRole = role == CertificateRole.Server ? CertificateRole.Client : CertificateRole.Server;
        return defect switch
        {
            TrustCause.Expired => Expired(copy).Sign(Ca),
            TrustCause.NotYetValid => NotYetValid(copy).Sign(Ca),
            TrustCause.SelfSigned => copy.Sign(issuer: null),
            TrustCause.UnknownIssuer => copy.Sign(Issuer.CreateRoot(SignerSpec("MiniPacs untrusted CA"), clock)),
            TrustCause.WrongPurpose => (copy with { OnlyRole = otherRole }).Sign(Ca),
            TrustCause.BadSignature when UsesCa(defect) => WithAlteredSignature(copy.Sign(Ca)),
            TrustCause.BadSignature => WithReplacedKey(Model!, copy.Key),
            TrustCause.WrongKey when UsesCa(defect) => copy.Sign(Ca) with { Key = WrongKey },
            TrustCause.WrongKey => Model! with { Key = WrongKey },
            TrustCause.NotACa => copy.Sign(IssuerThatIsNoCa()),
            TrustCause.WeakKey => (copy with { Key = Keys.Subject(KeyType.Rsa, WeakRsaBits) }).Sign(Ca),
            TrustCause.WeakSignature => (copy with { SignWithSha1 = true }).Sign(Ca),
            TrustCause.Revoked => (copy with { Serial = new BigInteger(RevokedSerialNumber, 16) }).Sign(Ca),
            TrustCause.NameMismatch => CreateForDnsNames([WrongHost]),
            _ => throw new ArgumentOutOfRangeException(nameof(defect), defect, "No certificate has this defect."),
        };
    }

    /// <summary>A good certificate from an intermediate CA, which has expired or, for the control, has not.</summary>
    public Identity CreateUnderIntermediate(bool expired)
    {
        // The names differ, or a peer that has kept the current intermediate could put it in the place of the expired one.
        DateTimeOffset now = clock.GetUtcNow();
        CertificateSpec intermediate = SignerSpec($"MiniPacs test intermediate CA {(expired ? 2 : 1)}") with
        {
            NotBefore = now.AddDays(-ExpiredStartDaysAgo),
            NotAfter = now.AddDays(expired ? -MarginDays : MarginDays),
        };
        return Copy("intermediate").Sign(Ca.IssueIntermediate(intermediate));
    }

    /// <summary>A certificate for these DNS names alone. They are not validated, so they may be patterns that match nothing.</summary>
    public Identity CreateForDnsNames(IEnumerable<string> dnsNames)
    {
        CertificateCopy copy = Copy(TrustCause.NameMismatch.Code());
        GeneralName[] encoded = [.. dnsNames.Select(name => new GeneralName(GeneralName.DnsName, new DerIA5String(name)))];

        // A certificate without alternative names has its host name in its subject.
        X509Name? subject = copy.Original.Names.Count == 0 ? DistinguishedName.Parse(WrongHost) : null;
        return (copy with { Names = encoded, Subject = subject }).Sign(Ca);
    }

    /// <summary>A certificate whose common name is the host's, with that as an alternative name too or with none.</summary>
    public Identity CreateWithCommonName(string host, bool alsoAsAlternativeName)
    {
        CertificateCopy copy = Copy("valid") with
        {
            Subject = DistinguishedName.Parse(host),
            Names = alsoAsAlternativeName ? [HostNames.Encode(host)] : [],
        };
        return copy.Sign(Ca);
    }

    private static Identity WithAlteredSignature(Identity good)
    {
        byte[] der = [.. good.Leaf.Der];

        // A certificate ends with its signature.
        der[^1] ^= 1;
        return good with { Chain = [Certificate.Parse(der), .. good.Chain.Skip(1)] };
    }

    /// <summary>The same certificate with another key in it, so that its issuer's signature is false. That takes no CA.</summary>
    private static Identity WithReplacedKey(Identity good, PrivateKey key)
    {
        // A certificate has three parts: the signed fields, the algorithm and the signature.
        var whole = Asn1Sequence.GetInstance(good.Leaf.Der);
        Asn1Object oldKey = good.Leaf.Parsed.SubjectPublicKeyInfo.ToAsn1Object();
        Asn1Encodable[] fields = [.. Asn1Sequence.GetInstance(whole[0]).Select(field => oldKey.Equals(field) ? key.PublicKey : field)];
        byte[] der = new DerSequence(new DerSequence(fields), whole[1], whole[2]).GetDerEncoded();
        return new Identity(key, [Certificate.Parse(der), .. good.Chain.Skip(1)]);
    }

    private CertificateCopy Expired(CertificateCopy copy)
    {
        DateTimeOffset now = clock.GetUtcNow();
        return copy with { NotBefore = now.AddDays(-ExpiredStartDaysAgo), NotAfter = now.AddDays(-MarginDays) };
    }

    /// <summary>It starts after its CA has ended, so that a forgotten file never turns into a good credential.</summary>
    private CertificateCopy NotYetValid(CertificateCopy copy)
    {
        DateTimeOffset start = new[] { Ca.Certificate.NotAfter, clock.GetUtcNow() }.Max().AddDays(MarginDays);
        return copy with { NotBefore = start, NotAfter = start.AddDays(LifetimeDays) };
    }

    /// <summary>It has no key usage, so only its basic constraints say that it is no CA.</summary>
    private Issuer IssuerThatIsNoCa()
    {
        CertificateSpec spec = SignerSpec("MiniPacs test signer that is no CA") with { OmitKeyUsage = true };
        return new Issuer(Ca.Issue(spec), clock);
    }

    private CertificateSpec SignerSpec(string subject) =>
        new(subject) { Key = SignerKey, NotAfter = clock.GetUtcNow().AddDays(LifetimeDays) };

    private CertificateCopy Copy(string label)
    {
        DateTimeOffset now = clock.GetUtcNow();
        PrivateKey key = SubjectKey;
        Identity model =
            Model ?? Issuer.SelfSigned(new CertificateSpec(Subject ?? $"MiniPacs test {label}") { Names = names, Key = key }, clock);
        return new CertificateCopy(model.Leaf, key, now.AddDays(-1), now.AddDays(LifetimeDays));
    }
}
