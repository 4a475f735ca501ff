namespace MiniPacs.Pki;

/// <summary>Finds the certificates with which a device could still connect after one of its certificates was revoked.</summary>
public static class RevocationGaps
{
    /// <summary>The certificates with this name that are neither revoked nor expired.</summary>
    public static IReadOnlyList<CaEntry> WithSameName(CaFolder ca, string name)
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        return [.. ca.ListNamed(name).Where(entry => entry.RevokedAt is null && entry.NotAfter > now)];
    }

    /// <summary>The certificates that are not revoked, and certify the key of one that is.</summary>
    public static IEnumerable<CaEntry> WithSameKey(CaFolder ca, IReadOnlyList<Certificate> revoked)
    {
        foreach (CaEntry entry in ca.List().Where(entry => entry.RevokedAt is null))
        {
            Certificate? copy = ca.Load(entry);
            if (copy is not null && revoked.Any(copy.HasSameKeyAs))
            {
                yield return entry;
            }
        }
    }
}
