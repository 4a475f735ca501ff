using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>A CRL with the certificate whose key signed it. That is null for a list whose CA is not at hand.</summary>
internal sealed record SignedCrl(RevocationList Crl, Certificate? Signer);

/// <summary>What genuine CRLs say of one certificate, taken together and in whatever order they come (RFC 5280 5.2.4, 6.3.3).</summary>
internal sealed class RevocationStatus(Certificate certificate, IReadOnlyList<SignedCrl> lists, DateTimeOffset now)
{
    /// <summary>
    /// An entry that revokes the certificate. Its list need not be current or complete: the entry holds until a later list ends it.
    /// One that revokes for good goes before a hold.
    /// </summary>
    public RevokedCertificate? Revocation() => Listings()
        .Where(listing => !IsSuperseded(listing.List) && !IsReleased(listing.List))
        .Select(listing => listing.Entry)
        .MinBy(entry => entry.IsHold);

    /// <summary>A list that revoked the certificate for good. Worth knowing if a later one does not.</summary>
    public RevocationList? FormerRevocation() => Listings().FirstOrDefault(listing => !listing.Entry.IsHold).List?.Crl;

    /// <summary>The current list that lasts longest, if the current lists cover the certificate for every reason; else null.</summary>
    public RevocationList? Coverage()
    {
        int reasons = 0;
        var current = new List<RevocationList>();
        foreach (SignedCrl list in lists.Where(list => IsCompleteFor(list.Crl)))
        {
            bool takesDeltas = list.Crl.AnnouncesDeltas || certificate.Extensions?.GetExtension(X509Extensions.FreshestCrl) is not null;
            IEnumerable<RevocationList> versions = takesDeltas ? CurrentDeltasOf(list).Prepend(list.Crl) : [list.Crl];
            foreach (RevocationList version in versions.Where(version => version.IsCurrentAt(now)))
            {
                reasons |= list.Crl.Scope.ReasonsFor(certificate);
                current.Add(version);
            }
        }

        return reasons == CrlScope.AllReasons ? current.MaxBy(crl => crl.NextUpdate ?? DateTimeOffset.MaxValue) : null;
    }

    /// <summary>Why there is no <see cref="Coverage"/>, though there are lists.</summary>
    public string Gap()
    {
        RevocationList[] latestFirst = [.. lists.Select(list => list.Crl).OrderByDescending(crl => crl.ThisUpdate)];
        RevocationList[] complete = [.. latestFirst.Where(IsCompleteFor)];
        int covered = complete.Where(crl => crl.IsCurrentAt(now)).Aggregate(0, (sum, crl) => sum | crl.Scope.ReasonsFor(certificate));
        if (complete.FirstOrDefault(crl => (crl.Scope.ReasonsFor(certificate) & ~covered) != 0) is { } untimely)
        {
            return untimely.HasBegunAt(now)
                ? $"the CRL '{untimely.Source}' is out of date since {PkiFormat.Date(untimely.NextUpdate!.Value)}"
                : $"the CRL '{untimely.Source}' is not valid before {PkiFormat.Date(untimely.ThisUpdate)}, " +
                    $"and it is now {PkiFormat.Date(now)}";
        }

        RevocationList nearest = complete.FirstOrDefault() ?? latestFirst[0];
        string why = nearest.WhyIncomplete
            ?? (complete.Length > 0 ? "it covers only some reasons for revocation" : "it covers other certificates");
        return $"the CRL '{nearest.Source}' is no complete list for it ({why})";
    }

    /// <summary>A CA with two keys may keep a list for each, so only a list under the same key continues another.</summary>
    private static bool IsSameSeries(SignedCrl one, SignedCrl other)
    {
        bool hasSameKey = one.Signer is null || other.Signer is null
            ? one.Crl.HasSameKeyIdentifierAs(other.Crl)
            : one.Signer.HasSameKeyAs(other.Signer);
        return hasSameKey && one.Crl.Scope.IsSameAs(other.Crl.Scope);
    }

    private IEnumerable<(SignedCrl List, RevokedCertificate Entry)> Listings()
    {
        foreach (SignedCrl list in lists)
        {
            // A list from the future counts for a revocation that it dates in the past.
            RevokedCertificate? entry = list.Crl.EntryFor(certificate);
            if (entry is { IsRelease: false } && (list.Crl.HasBegunAt(now) || entry.When <= now))
            {
                yield return (list, entry);
            }
        }
    }

    private bool IsCompleteFor(RevocationList crl) => crl.WhyIncomplete is null && crl.Scope.ReasonsFor(certificate) != 0;

    private IEnumerable<RevocationList> LaterThan(SignedCrl list) => lists
        .Where(other => other.Crl.IsLaterThan(list.Crl) && other.Crl.UnknownExtension is null && other.Crl.HasBegunAt(now))
        .Where(other => IsSameSeries(list, other))
        .Select(other => other.Crl);

    /// <summary>A complete list replaces all before it. A delta replaces an earlier delta if it reaches back at least as far.</summary>
    private bool IsSuperseded(SignedCrl list) =>
        LaterThan(list).Any(later => !later.IsDelta || (list.Crl.IsDelta && later.BaseNumber!.CompareTo(list.Crl.BaseNumber) <= 0));

    private bool IsReleased(SignedCrl list) => CurrentDeltasOf(list).Any(delta => delta.EntryFor(certificate) is { IsRelease: true });

    private IEnumerable<RevocationList> CurrentDeltasOf(SignedCrl list)
    {
        if (list.Crl.Number is not { } number)
        {
            return [];
        }

        return LaterThan(list).Where(later => later.IsDelta && later.BaseNumber!.CompareTo(number) <= 0 && later.IsCurrentAt(now));
    }
}
