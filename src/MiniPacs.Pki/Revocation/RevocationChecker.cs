using Org.BouncyCastle.Asn1.X509;

namespace MiniPacs.Pki;

/// <summary>
/// Checks the certificates of one peer against the store's CRLs: finds the lists that are genuine (RFC 5280 6.3.3 f and g), and
/// has <see cref="RevocationStatus"/> read them. BouncyCastle's checker cannot be used. It demands a CRL at every level or
/// consults none, and of two current lists it takes whichever it meets first.
/// </summary>
/// <param name="store">The trust list and its CRLs.</param>
/// <param name="request">The peer's role and the time.</param>
/// <param name="sent">The peer's other certificates, among which a CRL's signer may be.</param>
internal sealed class RevocationChecker(TrustStore store, TrustRequest request, IReadOnlyList<Certificate> sent)
{
    private const int MostSignersJudged = 32;
    private const string Remedy = "Get a current CRL from that CA (minipacs ca crl) and name it with --crl.";

    private readonly HashSet<Certificate> beingJudged = [];
    private readonly Dictionary<(Certificate Signer, Certificate Anchor), bool> judged = [];
    private int signersJudged;

    private Certificate[] Candidates => field ??= [.. store.CrlSigners.Union(sent)];

    /// <param name="path">The certificate to check, then the CAs above it.</param>
    /// <param name="who">What messages call it.</param>
    /// <param name="needsCrl">Whether it is refused unless current lists cover it.</param>
    /// <param name="warnings">Gets what is tolerated.</param>
    public TrustResult? Check(Certificate[] path, string who, bool needsCrl, List<string> warnings)
    {
        if (store.Revocation == RevocationCheck.None)
        {
            return null;
        }

        Certificate certificate = path[0];
        RevocationList[] named = [.. store.Crls.Where(crl => crl.Scope.MaySpeakFor(certificate))];
        if (named.Length == 0)
        {
            return needsCrl ? Unavailable(who, $"there is no CRL from its CA '{certificate.Issuer}'") : null;
        }

        Certificate[] issuers = path.Length > 1 ? path[1..] : IssuersOfTrusted(certificate);
        SignedCrl[] genuine = [.. named.Select(crl => Authenticate(crl, certificate, issuers)).OfType<SignedCrl>()];
        var status = new RevocationStatus(certificate, genuine, request.Now);
        if (status.Revocation() is { } entry)
        {
            return Revoked($"{who} (serial {certificate.SerialNumber})", entry);
        }

        if (signersJudged > MostSignersJudged)
        {
            return Unavailable(who, $"more than {MostSignersJudged} certificates may have signed its CRLs");
        }

        if (status.FormerRevocation() is { } former)
        {
            warnings.Add($"{who} is revoked by the CRL '{former.Source}', but not by a later one. Ask the CA whether that is meant.");
        }

        if (status.Coverage() is { } current)
        {
            if (needsCrl && IsInLastTenthOfLifetime(current))
            {
                string end = PkiFormat.Date(current.NextUpdate!.Value);
                warnings.Add($"The CRL '{current.Source}' is out of date on {end}, and peers will then be refused. {Remedy}");
            }

            return null;
        }

        TrustResult gap = Unavailable(who, genuine.Length > 0 ? status.Gap() : WhyNotGenuine(named[0], certificate, issuers));
        if (needsCrl)
        {
            return gap;
        }

        warnings.Add($"{gap.Message} {gap.Remedy}");
        return null;
    }

    private static TrustResult Unavailable(string who, string gap) =>
        new(TrustCause.CrlUnavailable, $"{who} cannot be checked for revocation: {gap}.", Remedy);

    private static TrustResult Revoked(string who, RevokedCertificate entry)
    {
        string when = PkiFormat.Date(entry.When);
        if (entry.IsHold)
        {
            return new(TrustCause.Revoked, $"{who} was put on hold on {when}.",
                "If the CA has lifted the hold, give its newer CRL with --crl. Otherwise have a new certificate issued.");
        }

        return new(TrustCause.Revoked, $"{who} was revoked on {when}.", "Have a new certificate issued, with a new key.");
    }

    private static string WhyNotGenuine(RevocationList crl, Certificate certificate, Certificate[] issuers)
    {
        if (issuers.FirstOrDefault(ca => crl.NamesAsIssuer(ca) && crl.IsSignedBy(ca)) is { } signer)
        {
            return $"the CRL '{crl.Source}' is signed by {signer}, whose key usage lacks cRLSign";
        }

        return crl.Scope.IsFromIssuerOf(certificate)
            ? $"the CRL '{crl.Source}' is not signed by its CA, nor by a valid certificate of that name under the same root"
            : $"the CRL '{crl.Source}' is not signed by a valid certificate of '{crl.Issuer}' (add that certificate to the CRL's file)";
    }

    private bool IsInLastTenthOfLifetime(RevocationList crl) =>
        crl.NextUpdate is { } end && end - request.Now < (end - crl.ThisUpdate) / 10;

    /// <summary>The CAs above a certificate that is itself trusted or pinned, as far as the trust list has them.</summary>
    private Certificate[] IssuersOfTrusted(Certificate certificate)
    {
        if (certificate.IsSelfSigned)
        {
            return certificate.IsCa ? [certificate] : [];
        }

        Certificate? issuer = store.SignersOf(certificate).FirstOrDefault();
        return issuer is null ? [] : new PathSearch(store, sent: []).From(issuer).First();
    }

    private SignedCrl? Authenticate(RevocationList crl, Certificate certificate, Certificate[] issuers)
    {
        // With no CA at hand the signature cannot be checked, and the list counts because the user gave it.
        if (issuers.Length == 0)
        {
            return new SignedCrl(crl, Signer: null);
        }

        Certificate? signer = issuers.FirstOrDefault(ca => ca.HasUsage(KeyUsage.CrlSign) && crl.NamesAsIssuer(ca) && crl.IsSignedBy(ca))
            ?? Candidates.Where(crl.MayBeSignedBy).Except(issuers).FirstOrDefault(other => IsEntitled(other) && crl.IsSignedBy(other));
        return signer is null ? null : new SignedCrl(crl, signer);

        bool IsEntitled(Certificate other)
        {
            // A signer vouches for itself only where its CA has named it as the issuer of its own CRL.
            if (beingJudged.Contains(other))
            {
                return other.Equals(certificate) && !crl.Scope.IsFromIssuerOf(certificate);
            }

            bool isOtherRoot = other.IsSelfSigned && store.IsAnchor(other);
            return other.HasUsage(KeyUsage.CrlSign) && !isOtherRoot && IsValidSigner(other, issuers[^1]);
        }
    }

    /// <summary>Whether the signer has a valid path of its own to the same trust anchor.</summary>
    private bool IsValidSigner(Certificate signer, Certificate anchor)
    {
        if (judged.TryGetValue((signer, anchor), out bool isValid))
        {
            return isValid;
        }

        signersJudged++;
        if (signersJudged > MostSignersJudged)
        {
            return false;
        }

        beingJudged.Add(signer);
        var search = new PathSearch(store, sent: [.. Candidates.Where(candidate => !store.IsAnchor(candidate))]);
        isValid = search.From(signer)
            .Where(path => path[^1].HasSameNameAndKeyAs(anchor))
            .Any(path => new PathCheck(store, path, request, this).AcceptsCrlSigner());
        beingJudged.Remove(signer);

        // While another signer is being judged, its lists do not count, so this answer may not hold later.
        if (beingJudged.Count == 0)
        {
            judged[(signer, anchor)] = isValid;
        }

        return isValid;
    }
}
