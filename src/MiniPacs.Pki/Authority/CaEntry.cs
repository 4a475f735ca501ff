namespace MiniPacs.Pki;

/// <summary>One certificate in a CA's register.</summary>
/// <param name="SerialNumber">In upper-case hexadecimal.</param>
/// <param name="Subject">As OpenSSL's index has it: <c>/O=Clinic/CN=pacs</c>.</param>
/// <param name="NotAfter">When it expires.</param>
/// <param name="RevokedAt">Null unless it is revoked.</param>
/// <param name="Reason">Why it was revoked.</param>
public sealed record CaEntry(
    string SerialNumber, string Subject, DateTimeOffset NotAfter, DateTimeOffset? RevokedAt, RevocationReason Reason);
