namespace MiniPacs.Pki;

/// <summary>Why a certificate is revoked, with the numbers of RFC 5280.</summary>
public enum RevocationReason
{
    Unspecified = 0,
    KeyCompromise = 1,
    CaCompromise = 2,
    AffiliationChanged = 3,
    Superseded = 4,
    CessationOfOperation = 5,
    CertificateHold = 6,
}
