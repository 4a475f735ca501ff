using MiniPacs.Pki;

namespace MiniPacs.Pacs;

/// <summary>What a CA has revoked, read once for a run.</summary>
internal sealed class Revocations
{
    private readonly HashSet<string> serialNumbers;
    private readonly List<(Certificate Certificate, RevocationReason Reason)> revoked = [];

    public Revocations(CaFolder ca)
    {
        CaEntry[] entries = [.. ca.List().Where(entry => entry.RevokedAt is not null)];

        // The CRL may know more than a register that was restored from a backup.
        serialNumbers = [.. entries.Select(entry => entry.SerialNumber), .. ca.ReadCrl()?.Revoked.Keys ?? []];
        foreach (CaEntry entry in entries)
        {
            if (ca.Load(entry) is { } certificate)
            {
                revoked.Add((certificate, entry.Reason));
            }
        }
    }

    /// <summary>Whether the certificate is revoked, or has a key that was reported as compromised with another one.</summary>
    public bool Cover(Certificate certificate) =>
        serialNumbers.Contains(certificate.SerialNumber)
        || revoked.Exists(one => one.Reason == RevocationReason.KeyCompromise && one.Certificate.HasSameKeyAs(certificate));

    /// <summary>Whether any certificate for a key has been revoked.</summary>
    public bool CoverKey(Func<Certificate, bool> hasKey) => revoked.Exists(one => hasKey(one.Certificate));
}
