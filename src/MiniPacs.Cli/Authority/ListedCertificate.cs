using MiniPacs.Pki;

namespace MiniPacs.Cli.Authority;

/// <summary>A row of <c>ca list</c>, and an item of its JSON. The times are in UTC.</summary>
internal sealed record ListedCertificate(
    string SerialNumber, string Status, string Subject, IReadOnlyList<string> Names, DateTime NotAfter, DateTime? RevokedAt, string? Reason)
{
    /// <param name="entry">The certificate's line in the CA's register.</param>
    /// <param name="copy">The CA's copy of it, or null if that is gone.</param>
    public static ListedCertificate From(CaEntry entry, Certificate? copy) => new(
        entry.SerialNumber,
        CertificateFacts.Status(copy?.NotBefore, entry.NotAfter, entry.RevokedAt),
        copy?.Subject ?? entry.Subject,
        copy?.Names ?? [],
        entry.NotAfter.UtcDateTime,
        entry.RevokedAt?.UtcDateTime,
        entry.RevokedAt is null ? null : ReasonNames.Of(entry.Reason));
}
