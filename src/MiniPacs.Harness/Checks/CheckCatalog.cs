using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Every check, in the order in which they run and are reported.</summary>
internal static class CheckCatalog
{
    internal const string FromUnknownCa = "a certificate from an unknown CA";

    public static IReadOnlyList<Check> All { get; } =
    [
        new OldVersionCheck("version.ssl3", TlsVersions.Ssl3),
        new OldVersionCheck("version.tls1.0", TlsVersions.Tls10),
        new OldVersionCheck("version.tls1.1", TlsVersions.Tls11),
        new Tls12Check(),
        new Tls13Check(),
        new ForbiddenSuitesCheck("cipher.null", "suite without encryption", SuiteNames.IsNull, client => client.OfferNullAsync()),
        new ForbiddenSuitesCheck(
            "cipher.anonymous", "suite without authentication", SuiteNames.IsAnonymous, client => client.OfferAnonymousAsync()),
        new ForbiddenSuitesCheck("cipher.weak", "RC4, RC2, DES or export suite", SuiteNames.IsBroken),
        new AllowedSuitesCheck(),
        new RequiredSuitesCheck(),
        new SuiteOrderCheck(),
        new GroupSizeCheck(),
        new SignatureHashCheck(),
        new ExtensionCheck("extension.renegotiation", "secure renegotiation (RFC 5746)", tls => tls.SecureRenegotiation, isInRfc7525: true),
        new ExtensionCheck(
            "extension.master-secret", "the extended master secret (RFC 7627)", tls => tls.ExtendedMasterSecret, isInRfc7525: false),
        new AlpnCheck(),
        new CompressionCheck(),
        new FallbackCheck(),
        new RenegotiationCheck(insecure: true),
        new RenegotiationCheck(insecure: false),
        new LegacyServerCheck(),
        new ChainSentCheck(),
        new ChainTrustedCheck(),
        new ChainCompleteCheck(),
        new ChainDatesCheck(),
        new ChainPurposeCheck(),
        new ChainStrengthCheck(),
        new ChainNameCheck(),
        new ControlCheck(),
        new NoCertificateCheck(),
        new DefectCheck(TrustCause.Expired, "an expired certificate", "RFC 5280 6.1.3", "check dates, and correct its clock"),
        new DefectCheck(
            TrustCause.NotYetValid, "a certificate that is not valid yet", "RFC 5280 6.1.3", "check dates, and correct its clock"),
        new DefectCheck(TrustCause.SelfSigned, "a self-signed certificate", Clauses.NodeAuthentication, "heed its trust list"),
        new DefectCheck(TrustCause.UnknownIssuer, FromUnknownCa, Clauses.NodeAuthentication, "heed its trust list"),
        new DefectCheck(TrustCause.WrongPurpose, "a certificate for the other role", "RFC 5280 4.2.1.12", "heed the extended key usage"),
        new DefectCheck(TrustCause.BadSignature, "a certificate with a false signature", "RFC 5280 6.1.3",
            "verify the CA's signature, not only its name"),
        new DefectCheck(TrustCause.WrongKey, "a certificate without its key", "RFC 8446 4.4.3", "verify the handshake's signature"),
        new DefectCheck(
            TrustCause.NotACa, "a certificate issued by a non-CA", "RFC 5280 6.1.4", "heed the basic constraints of each issuer"),
        new ExpiredIntermediateCheck(),
        new WeakCertificateCheck(TrustCause.WeakKey, "a certificate with a 1024-bit key", "demand RSA keys of 2048 bits or more"),
        new WeakCertificateCheck(TrustCause.WeakSignature, "a certificate signed with SHA-1", "demand signatures with SHA-256 or better"),
        new RevokedCheck(),
        new NameMismatchCheck(),
        new WildcardCheck(),
        new CommonNameCheck(),
        new PlainDicomCheck(),
        new EchoCheck(),
        new CalledTitleCheck(),
        new ReleaseCheck(),
        new CloseCheck(),
        new StoreCheck(),
    ];

    /// <summary>The checks for a peer on this side.</summary>
    public static IReadOnlyList<Check> For(CertificateRole peer) => [.. All.Where(check => check.OnlyFor is null || check.OnlyFor == peer)];
}
