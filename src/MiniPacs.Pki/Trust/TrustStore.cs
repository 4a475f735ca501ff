using System.Collections.Concurrent;

namespace MiniPacs.Pki;

/// <summary>
/// The certificates that are trusted, and the decision whether a peer is. A CA trusts what it signed, any certificate trusts
/// itself, and a pin trusts only itself. Nothing is downloaded. Immutable, and safe to share between threads.
/// </summary>
public sealed class TrustStore
{
    private readonly TrustList list;
    private readonly HashSet<Certificate> named;
    private readonly HashSet<Certificate> pinned;
    private readonly HashSet<Certificate> trusted;
    private readonly Certificate[] marked;
    private readonly ConcurrentDictionary<Certificate, Certificate[]> signersOfTrusted = new();

    /// <param name="certificates">CAs, and peers' own certificates.</param>
    /// <param name="crls">If there are any, a peer's certificate needs a current one, unless <paramref name="revocation"/> differs.</param>
    /// <param name="revocation">Which certificates need a CRL.</param>
    public TrustStore(IEnumerable<Certificate> certificates, IEnumerable<RevocationList>? crls = null, RevocationCheck? revocation = null)
        : this(new TrustList { Named = [.. certificates], Crls = [.. crls ?? []], Revocation = revocation })
    {
    }

    internal TrustStore(TrustList list)
    {
        this.list = list;
        named = [.. list.Named];
        pinned = [.. list.Pins];
        trusted = [.. list.Named, .. list.SystemRoots];
        marked = [.. list.Named.Concat(list.Pins).Where(certificate => certificate.Marks is not null)];
        Certificates = [.. list.Named.Distinct().Where(IsTrustedForSomeRole)];
        Pins = [.. list.Pins.Distinct().Where(IsTrustedForSomeRole)];
        Revocation = list.Revocation ?? (Crls.Count > 0 ? RevocationCheck.Leaf : RevocationCheck.IfPresent);
    }

    /// <summary>The certificates that were named, without the pins, the system's roots and those that are marked as rejected.</summary>
    public IReadOnlyList<Certificate> Certificates { get; }

    /// <summary>The certificates that are trusted themselves, and nothing that they sign.</summary>
    public IReadOnlyList<Certificate> Pins { get; }

    public IReadOnlyList<RevocationList> Crls => list.Crls;

    public RevocationCheck Revocation { get; }

    /// <summary>What is wrong with the files but does not keep them from use, in sentences.</summary>
    public IReadOnlyList<string> Warnings => list.Warnings;

    /// <summary>The issuers, as DER names, by which a client with several keys can pick one that this store trusts.</summary>
    public IReadOnlyList<byte[]> ClientCaNames => field ??=
    [
        .. trusted.Where(certificate => RejectionOf(certificate, CertificateRole.Client) is null)
            .Select(certificate => certificate.IsCa ? certificate.Parsed.SubjectDN : certificate.Parsed.IssuerDN)
            .Concat(Pins.Where(pin => RejectionOf(pin, CertificateRole.Client) is null).Select(pin => pin.Parsed.IssuerDN))
            .Select(name => name.GetEncoded())
            .DistinctBy(Convert.ToHexString),
    ];

    /// <summary>The certificates at hand, trusted or not, that may have signed a CRL.</summary>
    internal IEnumerable<Certificate> CrlSigners => list.Named.Concat(list.CrlSigners);

    /// <exception cref="PkiException">A path is missing or holds nothing of use.</exception>
    public static TrustStore Load(TrustOptions options) => new(TrustList.Read(options));

    /// <summary>Judges the certificates that a peer presented: its own first, the others in any order.</summary>
    public TrustResult Verify(IReadOnlyList<Certificate> presented, TrustRequest request)
    {
        if (presented.Count == 0)
        {
            return new(TrustCause.NoCertificate, $"The {request.Role.Name()} presented no certificate.",
                $"Give the {request.Role.Name()} a certificate and its key (minipacs ca issue).");
        }

        Certificate leaf = presented[0];
        Certificate[] sent = [.. presented.Skip(1).Except(trusted)];
        var search = new PathSearch(this, sent);
        var revocation = new RevocationChecker(this, request, sent);
        IEnumerable<Certificate[]> paths = pinned.Contains(leaf) || trusted.Contains(leaf) ? [[leaf]] : search.From(leaf);
        TrustResult? best = null;
        int mostStagesPassed = 0;
        foreach (Certificate[] path in paths)
        {
            var check = new PathCheck(this, path, request, revocation);
            TrustResult result = check.JudgePeer();
            if (result.IsTrusted)
            {
                return result;
            }

            // The path that gets furthest gives the cause: a CA's expired certificate is not to blame while its renewed one is there.
            // A bad signature may only mean that another CA has the same name.
            if (best is null || check.StagesPassed > mostStagesPassed || best.Cause == TrustCause.BadSignature)
            {
                best = result;
                mostStagesPassed = check.StagesPassed;
            }
        }

        return best ?? search.Refusal(request.Role);
    }

    /// <summary>What shows from the files alone and will keep peers out, in sentences. Worth showing before a port opens.</summary>
    public IEnumerable<string> Problems(DateTimeOffset now, CertificatePolicy? policy = null)
    {
        Certificate[] usable = [.. Certificates, .. Pins, .. list.SystemRoots];
        if (usable.Length == 0 && marked.Length > 0)
        {
            yield return "Every certificate of the trust list is marked as not for TLS, so no peer will be trusted. Add the peers' CA.";
        }

        if (usable.Length > 0 && !usable.Any(certificate => certificate.IsValidAt(now)))
        {
            Certificate last = usable.MaxBy(certificate => certificate.NotAfter)!;
            TrustResult invalid = CertificateRules.Validity(last, last.ToString(), now)!;
            yield return $"No certificate of the trust list is valid, so no peer will be trusted: {invalid.Message} {invalid.Remedy}";
        }

        if (usable.Length > 0 && policy is not null && usable.All(certificate => Weakness(certificate, policy) is not null))
        {
            TrustResult weak = Weakness(usable[0], policy)!;
            yield return $"No certificate of the trust list is strong enough, so no peer will be trusted: {weak.Message} {weak.Remedy}";
        }

        if (Revocation == RevocationCheck.None)
        {
            yield break;
        }

        foreach (RevocationList crl in Crls)
        {
            Certificate[] namesakes = [.. CrlSigners.Where(crl.NamesAsIssuer)];
            if (namesakes.Length > 0 && !namesakes.Any(crl.IsSignedBy))
            {
                yield return $"The CRL '{crl.Source}' bears the name of the CA {namesakes[0]}, but is not signed with its key. " +
                    "Get that CA's own list; if the CA has a second key, add that key's certificate to the CRL's file.";
            }

            if (crl.WhyIncomplete is { } why && !Crls.Any(other => other.WhyIncomplete is null && other.Issuer == crl.Issuer))
            {
                yield return $"The CRL '{crl.Source}' vouches for nobody: {why}. Give a complete CRL of '{crl.Issuer}' too.";
            }
        }
    }

    /// <summary>Adds the intermediate CAs that the identity's files lack and this store has, so that they are sent too.</summary>
    public Identity CompleteChain(Identity identity) =>
        identity.WithIssuersFrom(Certificates.Where(known => known.IsCa && !known.IsSelfSigned));

    /// <summary>Whether a path may end in the certificate. Its marks are judged with the path.</summary>
    internal bool IsAnchor(Certificate certificate) => trusted.Contains(certificate);

    internal bool RestsOnSystemRoots(Certificate[] path) => !pinned.Contains(path[0]) && !path.Any(named.Contains);

    internal bool SuggestsPinFor(Certificate certificate) => list.SuggestsPins && named.Contains(certificate);

    internal bool HasNamesakeOfIssuer(Certificate certificate) => trusted.Concat(pinned).Any(certificate.NamesAsIssuer);

    /// <summary>The trusted certificates whose name and key identifier fit: roots first, then those that last longest.</summary>
    internal Certificate[] PossibleIssuersOf(Certificate certificate) =>
        [.. trusted.Where(certificate.MayBeIssuedBy).OrderByDescending(issuer => (issuer.IsSelfSigned, issuer.NotAfter))];

    /// <summary>The trusted certificates that signed this one, which is itself trusted or pinned.</summary>
    internal Certificate[] SignersOf(Certificate known) => known.IsSelfSigned
        ? []
        : signersOfTrusted.GetOrAdd(known, certificate => [.. PossibleIssuersOf(certificate).Where(certificate.IsSignedBy)]);

    /// <summary>Whether a mark trusts the certificate for the role expressly.</summary>
    internal bool IsMarkedFor(Certificate certificate, CertificateRole role) =>
        marked.Any(copy => copy.Marks!.Trusts(role) && copy.Equals(certificate));

    /// <summary>How the marks bar the certificate from the role, or null. A mark holds for each certificate of that name and key.</summary>
    internal string? RejectionOf(Certificate certificate, CertificateRole role, bool onlyOutright = false)
    {
        if (!marked.Any(certificate.HasSameNameAndKeyAs))
        {
            return null;
        }

        TrustMarks?[] copies = [.. list.Named.Concat(list.Pins).Where(certificate.HasSameNameAndKeyAs).Select(copy => copy.Marks)];
        if (copies.Any(marks => marks?.Rejects(role) == true))
        {
            return $"is marked as rejected for TLS {role.Name()}s";
        }

        bool isOnlyForOtherPurposes = copies.All(marks => marks?.TrustsOnlyOtherPurposes(role) == true);
        return isOnlyForOtherPurposes && !onlyOutright ? $"is marked as trusted only for other purposes than TLS {role.Name()}s" : null;
    }

    private static TrustResult? Weakness(Certificate certificate, CertificatePolicy policy) =>
        CertificateRules.KeySize(certificate, certificate.ToString(), policy);

    private bool IsTrustedForSomeRole(Certificate certificate) =>
        RejectionOf(certificate, CertificateRole.Client) is null || RejectionOf(certificate, CertificateRole.Server) is null;
}
