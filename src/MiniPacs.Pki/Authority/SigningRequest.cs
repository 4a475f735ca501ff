using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Pkcs;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Pkcs;

namespace MiniPacs.Pki;

/// <summary>A certificate signing request (CSR, PKCS#10).</summary>
public sealed class SigningRequest
{
    private readonly byte[] der;
    private readonly Pkcs10CertificationRequest parsed;

    internal SigningRequest(byte[] der)
    {
        this.der = der;
        parsed = new Pkcs10CertificationRequest(der);
        Subject = DistinguishedName.Format(Content.Subject);
        Names = HostNames.Read(parsed.GetRequestedExtensions());
        KeyType = Algorithms.TypeOf(Content.SubjectPublicKeyInfo.Algorithm);
        KeyBits = Algorithms.BitsOf(Content.SubjectPublicKeyInfo);
    }

    public string Subject { get; }

    public string? CommonName => DistinguishedName.CommonName(Content.Subject);

    /// <summary>The DNS names and IP addresses that are asked for.</summary>
    public IReadOnlyList<string> Names { get; }

    public KeyType KeyType { get; }

    public int KeyBits { get; }

    /// <summary>Whether the request is signed with the key that it holds.</summary>
    public bool IsSignatureValid => UntrustedData.Passes(() => Algorithms.WithoutPrimalityTest(parsed.Verify));

    internal CertificationRequestInfo Content => parsed.GetCertificationRequestInfo();

    /// <summary>Makes a request for the spec's subject, names and roles.</summary>
    public static (SigningRequest Request, PrivateKey Key) Create(CertificateSpec spec)
    {
        X509Name subject = DistinguishedName.Parse(spec.Subject);
        var extensions = new X509ExtensionsGenerator();
        extensions.AddExtension(X509Extensions.BasicConstraints, critical: true, new BasicConstraints(cA: false));
        if (spec.Roles.Count > 0)
        {
            extensions.AddExtension(X509Extensions.ExtendedKeyUsage, critical: false, CertificateDraft.PurposesOf(spec));
        }

        if (spec.Names.Count > 0)
        {
            var names = new GeneralNames([.. spec.Names.Select(HostNames.Encode).Distinct()]);
            extensions.AddExtension(X509Extensions.SubjectAlternativeName, critical: false, names);
        }

        PrivateKey key = spec.MakeKey();
        var extensionRequest = new AttributePkcs(PkcsObjectIdentifiers.Pkcs9AtExtensionRequest, new DerSet(extensions.Generate()));
        var content = new CertificationRequestInfo(subject, key.PublicKey, new DerSet(extensionRequest));
        return (new SigningRequest(key.Signer().SignAndEncode(content)), key);
    }

    public static SigningRequest Load(string path)
    {
        PkiFile file = PkiFile.Read(path);
        if (file.Requests.Count == 0)
        {
            throw new PkiException($"'{path}' holds no signing request: it has {file.Contents}. Name the CSR that the device made.");
        }

        return file.Requests[0];
    }

    public bool HasSameKeyAs(Certificate certificate) => Content.SubjectPublicKeyInfo.Equals(certificate.Parsed.SubjectPublicKeyInfo);

    public string ToPem() => PkiFormat.Pem("CERTIFICATE REQUEST", der);
}
