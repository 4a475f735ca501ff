namespace MiniPacs.Pki;

/// <summary>What a certificate or CRL is good for today, in the words that <c>ca list</c> and <c>ca show</c> print.</summary>
public static class CertificateFacts
{
    public static string Status(DateTimeOffset? notBefore, DateTimeOffset? notAfter, DateTimeOffset? revokedAt)
    {
        if (revokedAt is not null)
        {
            return "revoked";
        }

        DateTimeOffset now = DateTimeOffset.UtcNow;
        if (notAfter < now)
        {
            return "expired";
        }

        return notBefore > now ? "not-yet-valid" : "valid";
    }

    /// <summary>Any of ca, client and server. A role that the file's trust marks rule out does not count.</summary>
    public static IReadOnlyList<string> Purposes(Certificate certificate)
    {
        CertificateRole[] notRuledOut = [.. Enum.GetValues<CertificateRole>().Where(role => !certificate.IsMarkedAgainst(role))];
        string[] roles = [.. notRuledOut.Where(certificate.Allows).Select(role => role.ToString().ToLowerInvariant())];
        return certificate.IsCa && notRuledOut.Length > 0 ? ["ca", .. roles] : roles;
    }

    /// <summary>The serial numbers in a CRL, without the one that every CRL of ours lists for the revoked test certificate.</summary>
    public static IReadOnlyList<string> RevokedSerialNumbers(RevocationList crl) =>
        [.. crl.Revoked.Keys.Where(serial => serial != DefectiveCertificates.RevokedSerialNumber)];
}
