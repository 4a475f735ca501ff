using Org.BouncyCastle.Asn1;
using Org.BouncyCastle.Asn1.Misc;
using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>The rules for one certificate. Each gives null or a refusal, in which <c>who</c> is the subject of the sentence.</summary>
internal static class CertificateRules
{
    private const string UsageRemedy = "Have it issued with that key usage, as 'minipacs ca issue' does.";

    private static readonly TimeSpan WarningPeriod = TimeSpan.FromDays(30);

    /// <summary>The extensions that are heeded, or that only say where to find something and so limit nothing.</summary>
    private static readonly DerObjectIdentifier[] KnownExtensions =
    [
        X509Extensions.BasicConstraints, X509Extensions.KeyUsage, X509Extensions.ExtendedKeyUsage, X509Extensions.SubjectAlternativeName,
        X509Extensions.NameConstraints, X509Extensions.CertificatePolicies, X509Extensions.PolicyMappings, X509Extensions.PolicyConstraints,
        X509Extensions.InhibitAnyPolicy, X509Extensions.CrlDistributionPoints, MiscObjectIdentifiers.NetscapeCertType,
    ];

    public static TrustResult? Validity(Certificate certificate, string who, DateTimeOffset now)
    {
        if (now > certificate.NotAfter)
        {
            return new(TrustCause.Expired, $"{who} expired on {PkiFormat.Date(certificate.NotAfter)}.",
                "Renew it (minipacs ca renew), or correct this machine's clock.");
        }

        if (now < certificate.NotBefore)
        {
            return new(TrustCause.NotYetValid,
                $"{who} is not valid before {PkiFormat.Date(certificate.NotBefore)}, and it is now {PkiFormat.Date(now)}.",
                "Correct the clock of this machine or of the CA, or wait until then.");
        }

        return null;
    }

    public static string? NearExpiry(Certificate certificate, string who, DateTimeOffset now)
    {
        TimeSpan left = certificate.NotAfter - now;
        string when = left.TotalDays < 1.5 ? $"{Math.Ceiling(left.TotalHours)} h" : $"{Math.Round(left.TotalDays)} days";
        return left < WarningPeriod ? $"{who} expires in {when}, on {PkiFormat.Date(certificate.NotAfter)}. Renew it before then." : null;
    }

    /// <summary>Whether a peer's own certificate may serve in the role at all.</summary>
    public static TrustResult? Purpose(Certificate certificate, string who, CertificateRole role, bool toleratesKeyUsage = false)
    {
        if (ExtendedKeyUsage(certificate, who, role) is { } refusal)
        {
            return refusal;
        }

        if (!certificate.HasNetscapeType(role))
        {
            return new(TrustCause.WrongPurpose, $"{who} is not for TLS {role.Name()}s: its Netscape certificate type lacks {role.Name()}.",
                "Have it issued without that extension (nsCertType), as 'minipacs ca issue' does.");
        }

        // An old device often has one certificate for RSA key transport, and presents it as a client too.
        bool hasKeyUsage = certificate.Allows(role) || (toleratesKeyUsage && certificate.Allows(KeyUse.KeyEncipherment));
        if (!hasKeyUsage)
        {
            return new(TrustCause.WrongPurpose, $"{who} is not for TLS {role.Name()}s: its key usage lacks digitalSignature.", UsageRemedy);
        }

        return null;
    }

    public static TrustResult? ExtendedKeyUsage(Certificate certificate, string who, CertificateRole role)
    {
        if (certificate.HasPurpose(role))
        {
            return null;
        }

        return new(TrustCause.WrongPurpose, $"{who} is not for TLS {role.Name()}s: its extended key usage lacks {role.Name()}Auth.",
            "Have it issued for both clientAuth and serverAuth, as 'minipacs ca issue' does.");
    }

    public static TrustResult? UseOfKey(Certificate certificate, string who, KeyUse use)
    {
        string lack = use == KeyUse.Signature
            ? "may not sign the handshake: its key usage lacks digitalSignature"
            : "may not be used for RSA key transport: its key usage lacks keyEncipherment";
        return certificate.Allows(use) ? null : new(TrustCause.WrongPurpose, $"{who} {lack}.", UsageRemedy);
    }

    public static TrustResult? CriticalExtensions(Certificate certificate, string who)
    {
        DerObjectIdentifier? unknown =
            certificate.Extensions?.GetCriticalExtensionOids().FirstOrDefault(oid => !KnownExtensions.Contains(oid));
        if (unknown is null)
        {
            return null;
        }

        return new(TrustCause.WrongPurpose, $"{who} has the critical extension {unknown.Id}, which MiniPacs cannot heed.",
            "Have it issued with that extension not critical, or trust the peer's very certificate (--pin).");
    }

    public static TrustResult? Authority(Certificate issuer, Certificate issued, string who, bool isTrusted)
    {
        bool isCa = issuer.IsCa || (isTrusted && issuer.IsVersion1Root);
        if (isCa && issuer.HasUsage(KeyUsage.KeyCertSign))
        {
            return null;
        }

        string lack = isCa ? "may not sign certificates (its key usage lacks keyCertSign)" : "is not a CA";
        return new(TrustCause.NotACa, $"{who} was issued by {issuer}, which {lack}.",
            $"Have {issued} issued by a CA, or trust that very certificate.");
    }

    public static TrustResult? KeySize(Certificate certificate, string who, CertificatePolicy policy)
    {
        string algorithm = certificate.Parsed.SubjectPublicKeyInfo.Algorithm.Algorithm.Id;
        (string kind, int least) = algorithm switch
        {
            Algorithms.Rsa or Algorithms.RsaPss => ("RSA", policy.MinimumRsaBits),
            Algorithms.Dsa => ("DSA", policy.MinimumRsaBits),
            _ => ("elliptic-curve", policy.MinimumEcBits),
        };
        if (certificate.KeyBits >= least)
        {
            return null;
        }

        return new(TrustCause.WeakKey, $"{who} has a weak key: {kind} with {certificate.KeyBits} bits, where {least} are the minimum.",
            "Have it issued with a new, larger key, or choose a profile for old devices.");
    }

    public static TrustResult? SignatureHash(Certificate certificate, string who, CertificatePolicy policy)
    {
        if (certificate.SignatureHashBits >= policy.MinimumHashBits)
        {
            return null;
        }

        return new(TrustCause.WeakSignature, $"{who} is signed with {certificate.SignatureHash}, which is too weak.",
            "Have it issued with SHA-256, or choose a profile for old devices.");
    }
}
