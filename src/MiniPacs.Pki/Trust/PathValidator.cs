using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.X509;
using Org.BouncyCastle.Crypto;
using Org.BouncyCastle.Pkix;
using Org.BouncyCastle.X509;

namespace MiniPacs.Pki;

/// <summary>Runs BouncyCastle's validator (RFC 5280 6.1): signatures, dates, path lengths, name constraints and policies.</summary>
internal static class PathValidator
{
    private static readonly X509Name TrustListName = new("CN=MiniPacs trust list");
    private static readonly DerObjectIdentifier AnyPolicy = new("2.5.29.32.0");

    /// <param name="path">At least two certificates, of which the last is trusted.</param>
    /// <param name="now">The time at which they must be valid.</param>
    /// <returns>The validator's objection, or null.</returns>
    public static Exception? Run(Certificate[] path, DateTimeOffset now)
    {
        try
        {
            // Each key is made here, without the slow primality test. The validator then finds it cached.
            foreach (Certificate certificate in path)
            {
                _ = certificate.PublicKey;
            }

            List<X509Certificate> certificates = [.. path[..^1].Select(certificate => certificate.Parsed)];
            Certificate top = path[^1];
            var anchor = new TrustAnchor(top.Parsed, nameConstraints: null);
            bool limitsPathLength = top.Parsed.GetBasicConstraints() < int.MaxValue;
            if (top.IsCa && (limitsPathLength || top.HasNameConstraints))
            {
                // The validator heeds no limit of an anchor, so the limits take part as a CA that the trust list has issued.
                certificates.Add(new AnchorLimits(top));
                anchor = new TrustAnchor(TrustListName, top.PublicKey, nameConstraints: null);
            }

            var parameters =
                new PkixParameters(new HashSet<TrustAnchor> { anchor }) { IsRevocationEnabled = false, Date = now.UtcDateTime };
            parameters.AddCertPathChecker(new CriticalExtensionsJudgedElsewhere());
            new PkixCertPathValidator().Validate(new PkixCertPath(certificates), parameters);
            return null;
        }
        catch (Exception e) when (UntrustedData.IsMalformed(e))
        {
            return e;
        }
    }

    /// <summary>The anchor's name, key, path length and name constraints. The user's trust stands in for the signature.</summary>
    private sealed class AnchorLimits(Certificate anchor) : X509Certificate(Structure(anchor))
    {
        public override AsymmetricKeyParameter GetPublicKey() => anchor.PublicKey;

        public override bool IsSignatureValid(AsymmetricKeyParameter key) => true;

        public override void Verify(AsymmetricKeyParameter key)
        {
        }

        protected override bool CheckSignatureValid(IVerifierFactory verifier) => true;

        private static X509CertificateStructure Structure(Certificate anchor)
        {
            var extensions = new X509ExtensionsGenerator();
            var anyPolicy = new CertificatePolicies(new PolicyInformation(AnyPolicy));
            extensions.AddExtension(X509Extensions.BasicConstraints, critical: true, anchor.Extension(X509Extensions.BasicConstraints));
            extensions.AddExtension(X509Extensions.CertificatePolicies, critical: false, anyPolicy);
            if (anchor.Parsed.GetExtensionValue(X509Extensions.NameConstraints) is { } names)
            {
                extensions.AddExtension(X509Extensions.NameConstraints, critical: true, names.GetOctets());
            }

            X509CertificateStructure real = anchor.Parsed.CertificateStructure;
            var content = new TbsCertificateStructure(
                version: DerInteger.Two, serialNumber: DerInteger.One, real.SignatureAlgorithm, TrustListName, real.Validity, real.Subject,
                real.SubjectPublicKeyInfo, issuerUniqueID: null, subjectUniqueID: null, extensions.Generate());
            return new X509CertificateStructure(content, real.SignatureAlgorithm, real.Signature);
        }
    }

    /// <summary>The validator would refuse a CA's critical extended key usage. <see cref="CertificateRules"/> has our list.</summary>
    private sealed class CriticalExtensionsJudgedElsewhere : PkixCertPathChecker
    {
        public override void Init(bool forward)
        {
        }

        public override bool IsForwardCheckingSupported() => true;

        public override ISet<string> GetSupportedExtensions() => new HashSet<string>();

        public override void Check(X509Certificate cert, ISet<string> unresolvedCritExts) => unresolvedCritExts.Clear();
    }
}
