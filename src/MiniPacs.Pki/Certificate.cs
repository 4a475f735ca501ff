using System.Net;
using System.Security.Cryptography;
using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Misc;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.X509;

namespace MiniPacs.Pki;

/// <summary>The side of a TLS connection that presents a certificate.</summary>
public enum CertificateRole
{
    Client,
    Server,
}

/// <summary>An X.509 certificate. Two are equal when their bytes are. Immutable, and safe to share between threads.</summary>
public sealed class Certificate : IEquatable<Certificate>
{
    private readonly byte[]? issuerKeyIdentifier;
    private readonly int? netscapeTypes;

    internal Certificate(byte[] der, TrustMarks? marks)
    {
        Der = der;
        Marks = marks;
        Parsed = new ParsedCertificate(der);

        // Whatever can be malformed is read here, so that nothing throws later.
        Subject = DistinguishedName.Format(Parsed.SubjectDN);
        Issuer = DistinguishedName.Format(Parsed.IssuerDN);
        NotBefore = new DateTimeOffset(Parsed.NotBefore, TimeSpan.Zero);
        NotAfter = new DateTimeOffset(Parsed.NotAfter, TimeSpan.Zero);
        KeyType = Algorithms.TypeOf(Parsed.SubjectPublicKeyInfo.Algorithm);
        KeyBits = Algorithms.BitsOf(Parsed.SubjectPublicKeyInfo);
        (SignatureHash, SignatureHashBits) = Algorithms.HashOf(Parsed.CertificateStructure.SignatureAlgorithm);
        Names = HostNames.Read(Extensions);
        IsCa = Parsed.GetBasicConstraints() >= 0;
        KeyUsages = Extension(X509Extensions.KeyUsage) is { } usage ? DerBitString.GetInstance(usage).IntValue : null;
        netscapeTypes = (Extension(MiscObjectIdentifiers.NetscapeCertType) as DerBitString)?.IntValue;
        KeyIdentifier = (Extension(X509Extensions.SubjectKeyIdentifier) as Asn1OctetString)?.GetOctets();
        issuerKeyIdentifier = AuthorityKeyIdentifier.FromExtensions(Extensions)?.KeyIdentifier?.GetOctets();
        IsSelfSigned = MayBeIssuedBy(this);
        Purposes = Parsed.GetExtendedKeyUsage()?.Select(purpose => purpose.Id).ToArray();
    }

    /// <summary>The encoding as it was read or received. Do not change it.</summary>
    public byte[] Der { get; }

    /// <summary>The subject as in RFC 4514, such as <c>CN=pacs, O=Clinic</c>.</summary>
    public string Subject { get; }

    public string Issuer { get; }

    /// <summary>What to call the certificate: its common name, else its subject or first host name.</summary>
    public string Name => DistinguishedName.CommonName(Parsed.SubjectDN) ?? SubjectOrHostName;

    /// <summary>In upper-case hexadecimal, as OpenSSL prints it.</summary>
    public string SerialNumber => PkiFormat.Serial(Parsed.SerialNumber);

    /// <summary>The SHA-256 hash of <see cref="Der"/>, in upper-case hexadecimal.</summary>
    public string Fingerprint => Convert.ToHexString(SHA256.HashData(Der));

    public DateTimeOffset NotBefore { get; }

    public DateTimeOffset NotAfter { get; }

    public KeyType KeyType { get; }

    public int KeyBits { get; }

    /// <summary>The hash in the issuer's signature, such as <c>SHA-256</c>.</summary>
    public string SignatureHash { get; }

    /// <summary>The size of <see cref="SignatureHash"/>, or 0 when it is unknown.</summary>
    public int SignatureHashBits { get; }

    /// <summary>The DNS names and IP addresses among the subject's alternative names.</summary>
    public IReadOnlyList<string> Names { get; }

    public bool IsCa { get; }

    /// <summary>Whether the certificate names itself as its issuer.</summary>
    public bool IsSelfSigned { get; }

    /// <summary>The key in BouncyCastle's form, without the primality test that costs more than a whole handshake.</summary>
    public AsymmetricKeyParameter PublicKey => field ??= Algorithms.WithoutPrimalityTest(Parsed.GetPublicKey);

    /// <summary>The certificate in the platform's form. It is shared: do not dispose of it.</summary>
    public System.Security.Cryptography.X509Certificates.X509Certificate2 Platform =>
        field ??= System.Security.Cryptography.X509Certificates.X509CertificateLoader.LoadCertificate(Der);

    internal X509Certificate Parsed { get; }

    internal X509Extensions? Extensions => Parsed.CertificateStructure.Extensions;

    internal int? KeyUsages { get; }

    internal IReadOnlyList<string>? Purposes { get; }

    internal byte[]? KeyIdentifier { get; }

    /// <summary>What its TRUSTED CERTIFICATE block says, if it was read from one. It takes no part in equality.</summary>
    internal TrustMarks? Marks { get; }

    internal bool HasNameConstraints => Extensions?.GetExtension(X509Extensions.NameConstraints) is not null;

    /// <summary>Version 1 has no extensions, so a root of that age cannot say that it is a CA.</summary>
    internal bool IsVersion1Root => Parsed.Version == 1 && IsSelfSigned;

    private string SubjectOrHostName => Subject.Length == 0 && Names.Count > 0 ? Names[0] : Subject;

    /// <exception cref="PkiException">The bytes are no certificate.</exception>
    public static Certificate Parse(byte[] der)
    {
        try
        {
            return new Certificate(der, marks: null);
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e))
        {
            throw new PkiException($"The certificate is malformed ({e.Message}).", e);
        }
    }

    /// <summary>Reads every certificate of a PEM, DER, PKCS#7, PKCS#12 or JKS file; there is at least one.</summary>
    public static IReadOnlyList<Certificate> LoadAll(string file, PasswordSource? password = null) =>
        PkiFile.Read(file, password).RequireCertificates();

    /// <summary>Whether the key usage, the extended key usage and the Netscape type, where present, permit the role.</summary>
    public bool Allows(CertificateRole role)
    {
        int usages = KeyUsage.DigitalSignature | KeyUsage.KeyAgreement;
        if (role == CertificateRole.Server)
        {
            usages |= KeyUsage.KeyEncipherment;
        }

        return HasPurpose(role) && HasNetscapeType(role) && HasUsage(anyOf: usages);
    }

    /// <summary>Whether the key usage, where present, permits this use of the key.</summary>
    public bool Allows(KeyUse use) => HasUsage(use == KeyUse.Signature ? KeyUsage.DigitalSignature : KeyUsage.KeyEncipherment);

    /// <summary>Whether the TRUSTED CERTIFICATE block that it was read from bars it from the role.</summary>
    public bool IsMarkedAgainst(CertificateRole role) => Marks is not null && (Marks.Rejects(role) || Marks.TrustsOnlyOtherPurposes(role));

    /// <summary>Whether one of <see cref="Names"/> stands for the host name or address, as RFC 9525 has it.</summary>
    public bool Matches(string host) => IPAddress.TryParse(host, out IPAddress? address)
        ? Names.Any(name => HostNames.MatchesAddress(name, address))
        : Names.Any(name => HostNames.MatchesDnsName(name, host));

    public bool IsSignedBy(Certificate issuer) => UntrustedData.Passes(() => Parsed.IsSignatureValid(issuer.PublicKey));

    public bool IsValidAt(DateTimeOffset time) => time >= NotBefore && time <= NotAfter;

    public bool HasSameKeyAs(Certificate other) => Parsed.SubjectPublicKeyInfo.Equals(other.Parsed.SubjectPublicKeyInfo);

    public string ToPem() => PkiFormat.Pem("CERTIFICATE", Der);

    public bool Equals(Certificate? other) => other is not null && Der.AsSpan().SequenceEqual(other.Der);

    public override bool Equals(object? obj) => Equals(obj as Certificate);

    /// <summary>The last bytes belong to the signature, and so are as good as random.</summary>
    public override int GetHashCode() => BitConverter.ToInt32(Der, Der.Length - sizeof(int));

    public override string ToString() => $"'{Name}'";

    internal static KeyPurposeID PurposeOf(CertificateRole role) =>
        role == CertificateRole.Server ? KeyPurposeID.id_kp_serverAuth : KeyPurposeID.id_kp_clientAuth;

    internal bool HasPurpose(CertificateRole role) => Purposes?.Contains(PurposeOf(role).Id) ?? true;

    internal bool HasNetscapeType(CertificateRole role)
    {
        int needed = role == CertificateRole.Server ? NetscapeCertType.SslServer : NetscapeCertType.SslClient;
        return netscapeTypes is null || (netscapeTypes & needed) != 0;
    }

    internal bool HasUsage(int anyOf) => KeyUsages is null || (KeyUsages & anyOf) != 0;

    /// <summary>Compares names and key identifiers only; it checks no signature.</summary>
    internal bool MayBeIssuedBy(Certificate issuer) => issuer.FitsKeyIdentifier(issuerKeyIdentifier) && NamesAsIssuer(issuer);

    internal bool NamesAsIssuer(Certificate issuer) => DistinguishedName.Same(Parsed.IssuerDN, issuer.Parsed.SubjectDN);

    internal bool FitsKeyIdentifier(byte[]? wanted) =>
        wanted is null || KeyIdentifier is null || wanted.AsSpan().SequenceEqual(KeyIdentifier);

    /// <summary>Whether this certificate's key signed the other, which has a key of its own.</summary>
    internal bool HasIssued(Certificate other) => other.MayBeIssuedBy(this) && !HasSameKeyAs(other) && other.IsSignedBy(this);

    /// <summary>Whether the two stand for the same CA or device, as a renewed or cross-signed certificate does.</summary>
    internal bool HasSameNameAndKeyAs(Certificate other) =>
        HasSameKeyAs(other) && DistinguishedName.Same(Parsed.SubjectDN, other.Parsed.SubjectDN);

    internal Asn1Object? Extension(DerObjectIdentifier oid) => Extensions?.GetExtension(oid)?.GetParsedValue();
}
