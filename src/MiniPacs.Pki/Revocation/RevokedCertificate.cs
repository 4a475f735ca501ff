using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>What a CRL says of one certificate.</summary>
/// <param name="SerialNumber">In upper-case hexadecimal.</param>
/// <param name="Issuers">The names of the CA that gave out this serial number.</param>
/// <param name="When">The date of the revocation.</param>
/// <param name="Reason">Its code in RFC 5280 5.3.1.</param>
internal sealed record RevokedCertificate(string SerialNumber, X509Name[] Issuers, DateTimeOffset When, int Reason)
{
    public bool IsHold => Reason == CrlReason.CertificateHold;

    /// <summary>Whether this entry of a delta CRL takes the certificate off the list.</summary>
    public bool IsRelease => Reason == CrlReason.RemoveFromCrl;
}
