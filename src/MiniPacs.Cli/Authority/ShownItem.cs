using System.Text.Json.Serialization;
using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>One thing that <c>ca show</c> prints, as JSON or as a report. The times are in UTC.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "type")]
[JsonDerivedType(typeof(ShownCertificate), "certificate")]
[JsonDerivedType(typeof(ShownRequest), "request")]
[JsonDerivedType(typeof(ShownCrl), "crl")]
[JsonDerivedType(typeof(ShownKey), "key")]
internal abstract record ShownItem
{
    public abstract CaReport ToReport();

    protected static string ListOrNone(IReadOnlyList<string> values) => values.Count > 0 ? string.Join(", ", values) : "none";
}

internal sealed record ShownCertificate(
    string Subject,
    string Issuer,
    string SerialNumber,
    string Status,
    DateTime NotBefore,
    DateTime NotAfter,
    IReadOnlyList<string> Names,
    IReadOnlyList<string> Purposes,
    string Key,
    string? SignatureHash,
    string Fingerprint) : ShownItem
{
    public static ShownCertificate From(Certificate certificate, DateTimeOffset? revokedAt = null) => new(
        certificate.Subject,
        certificate.Issuer,
        certificate.SerialNumber,
        CertificateFacts.Status(certificate.NotBefore, certificate.NotAfter, revokedAt),
        certificate.NotBefore.UtcDateTime,
        certificate.NotAfter.UtcDateTime,
        certificate.Names,
        CertificateFacts.Purposes(certificate),
        CaReport.Key(certificate.KeyType, certificate.KeyBits),
        certificate.SignatureHash,
        certificate.Fingerprint);

    public override CaReport ToReport() => new(
        "Certificate",
        ("Subject", Subject),
        ("Issuer", Issuer),
        ("Serial", SerialNumber),
        ("Status", Status),
        ("Valid from", CaReport.Date(NotBefore)),
        ("Expires", CaReport.Date(NotAfter)),
        ("Host names", ListOrNone(Names)),
        ("Good for", ListOrNone(Purposes)),
        ("Key", Key),
        ("Signed with", SignatureHash),
        ("SHA-256", Fingerprint));
}

internal sealed record ShownRequest(string Subject, IReadOnlyList<string> Names, string Key, string Status) : ShownItem
{
    public static ShownRequest From(SigningRequest request) => new(
        request.Subject,
        request.Names,
        CaReport.Key(request.KeyType, request.KeyBits),
        request.IsSignatureValid ? "valid" : "bad-signature");

    public override CaReport ToReport() =>
        new("Signing request", ("Subject", Subject), ("Host names", ListOrNone(Names)), ("Key", Key), ("Status", Status));
}

internal sealed record ShownCrl(string Issuer, string Status, DateTime ThisUpdate, DateTime? NextUpdate, IReadOnlyList<string> Revoked)
    : ShownItem
{
    public static ShownCrl From(RevocationList crl) => new(
        crl.Issuer,
        CertificateFacts.Status(crl.ThisUpdate, crl.NextUpdate, revokedAt: null),
        crl.ThisUpdate.UtcDateTime,
        crl.NextUpdate?.UtcDateTime,
        CertificateFacts.RevokedSerialNumbers(crl));

    public override CaReport ToReport() => new(
        "Revocation list",
        ("Issuer", Issuer),
        ("Status", Status),
        ("Written", CaReport.Date(ThisUpdate)),
        ("Current until", CaReport.Date(NextUpdate)),
        ("Revoked", ListOrNone(Revoked)));
}

/// <summary>Says only that a file holds a private key.</summary>
internal sealed record ShownKey : ShownItem
{
    public override CaReport ToReport() => new("Private key");
}
