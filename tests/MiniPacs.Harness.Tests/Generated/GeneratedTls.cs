using System.Collections.Concurrent;
using System.IO.Enumeration;
using MiniPacs.Harness.Tests.Checks;
using MiniPacs.Pki;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Crypto.Prng;
using Org.BouncyCastle.Security;
using Org.BouncyCastle.Tls;
using Org.BouncyCastle.Tls.Crypto;
using Org.BouncyCastle.Tls.Crypto.Impl.BC;
using Certificate = MiniPacs.Pki.Certificate;
using CertificateMessage = Org.BouncyCastle.Tls.Certificate;
using SubjectPublicKeyInfo = Org.BouncyCastle.Asn1.X509.SubjectPublicKeyInfo;

namespace MiniPacs.Harness.Tests.Generated;

/// <summary>
/// The TLS of a generated peer on one connection, in either role. It is written on BouncyCastle alone, so that it shares neither its
/// handshake nor its trust decision with MiniPacs.
/// </summary>
/// <param name="design">The peer.</param>
/// <param name="isAvailable">False if it is to turn this connection away.</param>
/// <param name="fallback">How it departs from its usual settings this time.</param>
internal sealed class GeneratedTls(PeerDesign design, bool isAvailable, Fallback fallback = Fallback.None) : BcTlsCrypto(Random)
{
    public const string HostName = "pacs.example.org";
    public const string ListedName = "listed node";

    private static readonly SecureRandom Random = new(new CryptoApiRandomGenerator());

    /// <summary>All runs share a few keys, and reading one afresh would cost more than the rest of a handshake.</summary>
    private static readonly ConcurrentDictionary<SubjectPublicKeyInfo, AsymmetricKeyParameter> PublicKeys = new();

    private static readonly Identity Expired = Site.Ca.Issue(Site.Spec("node") with
    {
        Key = Site.EcdsaNode.Key,
        NotBefore = DateTimeOffset.UtcNow.AddDays(-9),
        NotAfter = DateTimeOffset.UtcNow.AddDays(-3),
    });

    /// <summary>The handshake is to be finished, and the connection then closed without a word.</summary>
    public bool ClosesAfterHandshake { get; private set; } = !isAvailable && design.WhenUnavailable == RefusalStyle.CloseAfterHandshake;

    /// <summary>The newest comes first.</summary>
    public ProtocolVersion[] Versions => fallback == Fallback.Tls10 ? [ProtocolVersion.TLSv10] : UsualVersions;

    public int[] Suites =>
    [
        .. OnlyIf(Versions.Contains(ProtocolVersion.TLSv13), CipherSuite.TLS_AES_128_GCM_SHA256),
        CipherSuite.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256,
        .. OnlyIf(!design.IsServer, CipherSuite.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256),
        .. OnlyIf(HasVersionBeforeTls12, CipherSuite.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA),
        .. With(Defect.NullSuite, CipherSuite.TLS_ECDHE_ECDSA_WITH_NULL_SHA),
        .. With(Defect.AnonymousSuite, CipherSuite.TLS_ECDH_anon_WITH_AES_128_CBC_SHA),
    ];

    public int[] Groups =>
        [NamedGroup.x25519, .. OnlyIf(!design.IsServer, NamedGroup.secp256r1), .. With(Defect.SmallCurve, NamedGroup.secp192r1)];

    public IList<SignatureAndHashAlgorithm> Schemes =>
    [
        .. new[] { SignatureScheme.ecdsa_secp256r1_sha256, SignatureScheme.rsa_pss_rsae_sha256, SignatureScheme.rsa_pkcs1_sha256 }
            .Concat(With(Defect.SignsWithSha1, SignatureScheme.ecdsa_sha1)).Select(SignatureScheme.GetSignatureAndHashAlgorithm),
    ];

    public IList<ProtocolName>? Alpn => design.Has(Defect.NoAlpn) ? null : [ProtocolName.AsUtf8Encoding("dicom")];

    private ProtocolVersion[] UsualVersions =>
    [
        .. OnlyIf(!design.Has(Defect.NoTls13), ProtocolVersion.TLSv13),
        ProtocolVersion.TLSv12,
        .. With(Defect.Tls11, ProtocolVersion.TLSv11),
        .. With(Defect.Tls10, ProtocolVersion.TLSv10),
    ];

    private bool HasVersionBeforeTls12 => Versions.Any(version => version.IsEarlierVersionOf(ProtocolVersion.TLSv12));

    public override TlsCertificate CreateCertificate(short type, byte[] encoding) =>
        design.Has(Defect.WrongKey) ? new BelievedCertificate(this, encoding) : new KnownKeyCertificate(this, encoding);

    /// <summary>Our certificate, with the first of the peer's schemes that we have.</summary>
    public TlsCredentials Credentials(TlsContext context, IList<SignatureAndHashAlgorithm>? peerSchemes)
    {
        bool isTls13 = TlsUtilities.IsTlsV13(context);
        SignatureAndHashAlgorithm? scheme = peerSchemes?.FirstOrDefault(one =>
            one.Signature == SignatureAlgorithm.ecdsa && Schemes.Contains(one) && !(isTls13 && one.Hash == HashAlgorithm.sha1));
        if (scheme is null && TlsUtilities.IsTlsV12(context))
        {
            throw new TlsFatalAlert(AlertDescription.handshake_failure);
        }

        Identity own = design.Has(Defect.OwnCertificateExpired) ? Expired : Site.EcdsaNode;
        var message = new CertificateMessage(isTls13 ? [] : null, [new CertificateEntry(new BcTlsCertificate(this, own.Leaf.Der), null)]);
        return new BcDefaultTlsCredentialedSigner(new TlsCryptoParameters(context), this, own.Key.ToBouncyCastle(), message, scheme);
    }

    /// <exception cref="TlsFatalAlert">The chain is refused with an alert.</exception>
    public void Verify(TlsContext context, CertificateMessage message)
    {
        if (!isAvailable && design.WhenUnavailable == RefusalStyle.VagueAlert)
        {
            throw new TlsFatalAlert(AlertDescription.bad_certificate);
        }

        Certificate[] chain = [.. message.GetCertificateList().Select(entry => Certificate.Parse(entry.GetEncoded()))];
        string version = TlsUtilities.IsTlsV13(context) ? "1.3" : "1.2";
        bool hasListedName = chain.Length == 0 || chain[0].Name == ListedName;
        bool isListed = design.Behaviour != Behaviour.NameList || hasListedName;
        Defect[] faults = [.. FaultsOf(chain).Where(fault => !Overlooks(fault, version))];
        if (isListed && faults.Length == 0)
        {
            return;
        }

        if (design.Refusing == RefusalStyle.CloseAfterHandshake)
        {
            ClosesAfterHandshake = true;
            return;
        }

        throw new TlsFatalAlert((design.Refusing, faults) switch
        {
            (RefusalStyle.VagueAlert, _) or (_, []) => AlertDescription.bad_certificate,
            (_, [Defect.Expired or Defect.NotYetValid or Defect.ExpiredIntermediate, ..]) => AlertDescription.certificate_expired,
            (_, [Defect.Revoked, ..]) => AlertDescription.certificate_revoked,
            _ => AlertDescription.unknown_ca,
        });
    }

    private static Defect? NameFault(Certificate leaf) => leaf.Names switch
    {
        var names when names.Contains(HostName) => null,
        [] when leaf.Name == HostName => Defect.CommonName,
        var names when names.Any(name => FileSystemName.MatchesSimpleExpression(name, HostName)) => Defect.Wildcard,
        _ => Defect.NameMismatch,
    };

    private IEnumerable<Defect> FaultsOf(Certificate[] chain)
    {
        if (chain is not [var leaf, ..])
        {
            return [Defect.NoCertificate];
        }

        DateTimeOffset now = DateTimeOffset.UtcNow;
        bool namesOurCa = chain[^1].Issuer == Site.Ca.Certificate.Subject;
        Defect? nameFault = design.IsServer ? null : NameFault(leaf);
        (Defect Fault, bool IsThere)[] faults =
        [
            (Defect.SelfSigned, leaf.IsSelfSigned),
            (Defect.UnknownIssuer, !leaf.IsSelfSigned && !namesOurCa),
            (Defect.BadSignature, namesOurCa && !chain[^1].IsSignedBy(Site.Ca.Certificate)),
            (Defect.Expired, leaf.NotAfter < now),
            (Defect.NotYetValid, leaf.NotBefore > now),
            (Defect.WrongPurpose, !leaf.Allows(design.IsServer ? CertificateRole.Client : CertificateRole.Server)),
            (Defect.NotACa, chain is [_, { IsCa: false }, ..]),
            (Defect.ExpiredIntermediate, chain.Skip(1).Any(ca => ca.NotAfter < now)),
            (Defect.WeakKey, leaf is { KeyType: KeyType.Rsa, KeyBits: < 2048 }),
            (Defect.WeakSignature, leaf.SignatureHashBits < 256),
            (Defect.Revoked, leaf.SerialNumber == DefectiveCertificates.RevokedSerialNumber),
            (nameFault.GetValueOrDefault(), nameFault is not null),
        ];
        return faults.Where(one => one.IsThere).Select(one => one.Fault);
    }

    private bool Overlooks(Defect fault, string version)
    {
        if (fallback == Fallback.NoVerification)
        {
            return true;
        }

        if (design.LaxOnlyUnder is not null && design.LaxOnlyUnder != version)
        {
            return false;
        }

        // A peer that ignores host names overlooks the finer faults of a name too.
        bool isFaultOfName = fault is Defect.Wildcard or Defect.CommonName;
        return design.Has(fault) || (isFaultOfName && design.Has(Defect.NameMismatch));
    }

    private static T[] OnlyIf<T>(bool condition, T value) => condition ? [value] : [];

    private T[] With<T>(Defect defect, T value) => OnlyIf(design.Has(defect), value);

    private sealed class KnownKeyCertificate(BcTlsCrypto crypto, byte[] encoding) : BcTlsCertificate(crypto, encoding)
    {
        protected override AsymmetricKeyParameter GetPublicKey() =>
            PublicKeys.GetOrAdd(m_certificate.SubjectPublicKeyInfo, PublicKeyFactory.CreateKey);
    }
}
