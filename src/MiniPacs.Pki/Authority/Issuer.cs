using System.Security.Cryptography;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Math;

namespace MiniPacs.Pki;

/// <summary>A CA in memory: it signs certificates and CRLs, and keeps no record of them. Serial numbers are random.</summary>
public sealed class Issuer(Identity identity, TimeProvider? clock = null)
{
    internal static readonly TimeSpan CrlLifetime = TimeSpan.FromDays(365);

    private const int SerialBits = 128;

    private readonly TimeProvider clock = clock ?? TimeProvider.System;

    public Identity Identity { get; } = identity;

    public Certificate Certificate => Identity.Leaf;

    /// <summary>The CAs that the owner of an issued certificate must send along: all of this CA's chain but the root.</summary>
    internal IEnumerable<Certificate> Intermediates => Identity.Chain.Where(above => !above.IsSelfSigned);

    public static Issuer CreateRoot(string name, KeyType keyType = KeyType.Rsa, TimeProvider? clock = null) =>
        CreateRoot(new CertificateSpec(name) { KeyType = keyType }, clock);

    public static Issuer CreateRoot(CertificateSpec spec, TimeProvider? clock = null) =>
        new(SelfSigned(spec with { IsCa = true }, clock), clock);

    public static Identity SelfSigned(CertificateSpec spec, TimeProvider? clock = null)
    {
        X509Name subject = DistinguishedName.Parse(spec.Subject);
        PrivateKey key = spec.MakeKey();
        var draft = new CertificateDraft(subject, key.PublicKey, spec, (clock ?? TimeProvider.System).GetUtcNow());
        return new Identity(key, [draft.Sign(key, issuer: null, RandomSerial())]);
    }

    /// <summary>Issues a certificate. Its chain holds the intermediate CAs, but not the root.</summary>
    public Identity Issue(CertificateSpec spec)
    {
        X509Name subject = DistinguishedName.Parse(spec.Subject);
        PrivateKey key = spec.MakeKey();
        var draft = new CertificateDraft(subject, key.PublicKey, spec, clock.GetUtcNow());
        return new Identity(key, [draft.Sign(Identity.Key, Certificate, RandomSerial()), .. Intermediates]);
    }

    public Issuer IssueIntermediate(CertificateSpec spec) => new(Issue(spec with { IsCa = true }), clock);

    /// <summary>Signs a CRL that lists the certificates as revoked now. It is current for a year by default.</summary>
    public RevocationList CreateCrl(IEnumerable<Certificate> revoked, DateTimeOffset? nextUpdate = null)
    {
        DateTimeOffset now = clock.GetUtcNow();
        IEnumerable<CrlLine> lines = revoked.Select(one => new CrlLine(one.Parsed.SerialNumber, now, RevocationReason.Unspecified));

        // No counter is kept, so the time serves as a number that rises.
        BigInteger number = BigInteger.ValueOf(now.ToUnixTimeMilliseconds());
        return SignCrl(lines, number, nextUpdate ?? now + CrlLifetime, source: "in memory");
    }

    /// <summary>The top bit is clear and the next one set, so that the number is positive and always takes 16 bytes.</summary>
    internal static BigInteger RandomSerial()
    {
        var random = new BigInteger(sign: 1, RandomNumberGenerator.GetBytes(SerialBits / 8));
        return random.ClearBit(SerialBits - 1).SetBit(SerialBits - 2);
    }

    internal RevocationList SignCrl(IEnumerable<CrlLine> lines, BigInteger number, DateTimeOffset nextUpdate, string source)
    {
        Signer signer = Identity.Key.Signer();
        var list = new V2TbsCertListGenerator();
        list.SetSignature(signer.Algorithm);
        list.SetIssuer(Certificate.Parsed.SubjectDN);

        // A peer whose clock is a little slow would refuse everyone until the list's date came.
        DateTimeOffset now = clock.GetUtcNow();
        DateTimeOffset latestStart = nextUpdate < now ? nextUpdate : now;
        list.SetThisUpdate(new Time(latestStart.AddHours(-1).UtcDateTime));
        list.SetNextUpdate(new Time(nextUpdate.UtcDateTime));
        foreach (CrlLine line in lines)
        {
            list.AddCrlEntry(new DerInteger(line.Serial), new Time(line.When.UtcDateTime), (int)line.Reason);
        }

        var extensions = new X509ExtensionsGenerator();
        AuthorityKeyIdentifier authority = CertificateDraft.AuthorityOf(Certificate, Identity.Key);
        extensions.AddExtension(X509Extensions.AuthorityKeyIdentifier, critical: false, authority);
        extensions.AddExtension(X509Extensions.CrlNumber, critical: false, new CrlNumber(number));
        list.SetExtensions(extensions.Generate());
        return new RevocationList(signer.SignAndEncode(list.GenerateTbsCertList()), source);
    }
}

/// <summary>One revocation that is to be written to a CRL.</summary>
internal sealed record CrlLine(BigInteger Serial, DateTimeOffset When, RevocationReason Reason);
