namespace MiniPacs.Tls;

/// <summary>The IANA names of the alerts that code tells apart, as a <see cref="TlsTranscript"/> records them (RFC 8446 6).</summary>
public static class AlertNames
{
    public const string BadRecordMac = "bad_record_mac";
    public const string BadCertificate = "bad_certificate";
    public const string UnsupportedCertificate = "unsupported_certificate";
    public const string CertificateRevoked = "certificate_revoked";
    public const string CertificateExpired = "certificate_expired";
    public const string CertificateUnknown = "certificate_unknown";
    public const string IllegalParameter = "illegal_parameter";
    public const string UnknownCa = "unknown_ca";
    public const string DecryptError = "decrypt_error";
    public const string ProtocolVersion = "protocol_version";
    public const string InappropriateFallback = "inappropriate_fallback";
    public const string CertificateRequired = "certificate_required";
    public const string NoApplicationProtocol = "no_application_protocol";
}
