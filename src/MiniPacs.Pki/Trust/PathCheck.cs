using Org.BouncyCastle.Pkix;

namespace MiniPacs.Pki;

/// <summary>
/// Judges one path that ends in a trusted certificate. <see cref="PathValidator"/> decides whether the path is valid. The rules here
/// explain its refusals, and add what TLS asks beyond it. Each gives null or a refusal, and <c>i</c> is an index into the path.
/// </summary>
internal sealed class PathCheck(TrustStore store, Certificate[] path, TrustRequest request, RevocationChecker revocation)
{
    private const int MostNamesShown = 10;

    private readonly List<string> warnings = [];

    /// <summary>How many groups of rules <see cref="JudgePeer"/> found the path to pass before it refused.</summary>
    public int StagesPassed { get; private set; }

    private int AnchorIndex => path.Length - 1;

    public TrustResult JudgePeer()
    {
        Func<TrustResult?>[] stages =
            [Chain, () => Revocation(isPeer: true), () => FirstRefusal(path.Length, Purpose), KeyUsage, Strength, HostName];
        foreach (Func<TrustResult?> stage in stages)
        {
            if (stage() is { } refusal)
            {
                return refusal with { Path = path, Warnings = warnings };
            }

            StagesPassed++;
        }

        AddAdvice();
        string basis = AnchorIndex == 0 ? "is in the trust list" : $"comes from the trusted CA {path[AnchorIndex]}";
        return new TrustResult(Cause: null, $"{Who(0)} {basis}.", Remedy: "") { Path = path, Warnings = warnings };
    }

    /// <summary>Whether the path is good for a certificate that signs CRLs, of which TLS's purposes and names are not asked.</summary>
    public bool AcceptsCrlSigner() => (Chain() ?? Strength() ?? Revocation(isPeer: false)) is null;

    /// <summary>Applies a rule to the first so many certificates of the path, until it refuses one.</summary>
    private static TrustResult? FirstRefusal(int count, Func<int, TrustResult?> rule)
    {
        TrustResult? refusal = null;
        for (int i = 0; i < count && refusal is null; i++)
        {
            refusal = rule(i);
        }

        return refusal;
    }

    private string Who(int i) => i == 0
        ? $"The {request.Role.Name()}'s certificate {path[0]}"
        : $"The CA certificate {path[i]} above the {request.Role.Name()}'s {path[0]}";

    private void AddAdvice()
    {
        warnings.AddRange(path.Select((certificate, i) => CertificateRules.NearExpiry(certificate, Who(i), request.Now)).OfType<string>());
        if (AnchorIndex == 0 && store.SuggestsPinFor(path[0]) && PinAdvice.ForPeer(path[0], Who(0)) is { } advice)
        {
            warnings.Add(advice);
        }
    }

    private TrustResult? Chain()
    {
        // A peer's certificate that is trusted itself has no chain to validate.
        if (AnchorIndex == 0)
        {
            return Marks(0) ?? Validity(0);
        }

        Exception? failure = PathValidator.Run(path, request.Now);
        if (failure is null)
        {
            return EachCertificate() ?? FirstRefusal(AnchorIndex, ExcludedKind);
        }

        // Signatures are checked from the top down, so that no time is spent on a key that nobody vouches for.
        return FirstRefusal(AnchorIndex, i => Signature(AnchorIndex - 1 - i)) ?? EachCertificate() ?? Constraint(failure);
    }

    private TrustResult? EachCertificate() =>
        FirstRefusal(path.Length, Marks)
        ?? FirstRefusal(AnchorIndex, i => CertificateRules.Authority(path[i + 1], path[i], Who(i), isTrusted: i + 1 == AnchorIndex))
        ?? FirstRefusal(path.Length, Validity)
        ?? FirstRefusal(path.Length, i => CertificateRules.CriticalExtensions(path[i], Who(i)));

    private TrustResult? Validity(int i) => CertificateRules.Validity(path[i], Who(i), request.Now);

    private TrustResult? Signature(int i)
    {
        if (path[i].IsSignedBy(path[i + 1]))
        {
            return null;
        }

        return new(TrustCause.BadSignature, $"{Who(i)} names {path[i + 1]} as its issuer, but the signature does not fit that CA's key.",
            "The certificate was altered, or comes from another CA of the same name: have it issued again.");
    }

    private TrustResult? Marks(int i)
    {
        // A CA that is trusted for other purposes adds no trust, but takes none from a CA below it that is marked for this role.
        bool isTrustedBelow = path.Take(i).Any(below => store.IsAnchor(below) && store.IsMarkedFor(below, request.Role));
        string? rejection = store.RejectionOf(path[i], request.Role, onlyOutright: isTrustedBelow);
        if (rejection is null)
        {
            return null;
        }

        return new(TrustCause.UnknownIssuer, $"{Who(i)} {rejection} in the trust list (in a TRUSTED CERTIFICATE block).",
            "Have a certificate issued by a CA that is trusted. If the mark is a mistake, remove it: openssl x509 -clrreject -clrtrust");
    }

    private TrustResult Constraint(Exception failure)
    {
        string detail = failure.GetBaseException().Message.TrimEnd('.');
        if (failure is PkixCertPathValidatorException { InnerException: null } objection && IsBeyondPathLength(objection.Index))
        {
            return new(TrustCause.NotACa, $"{Who(0)} has more CAs above it than their path length limit allows.",
                "Have it issued by a higher CA.");
        }

        if (failure is PkixCertPathValidatorException { InnerException: PkixNameConstraintValidatorException, Index: >= 0 } forbidden)
        {
            return ForbiddenName(forbidden.Index, detail);
        }

        return new(TrustCause.WrongPurpose, $"{Who(0)} breaks a limit that its chain sets ({detail}).",
            "Have it issued within the CA's name and policy constraints.");
    }

    /// <summary>Whether this CA is one more than a CA above it allows below itself (RFC 5280 6.1.4 l and m).</summary>
    private bool IsBeyondPathLength(int i)
    {
        if (i <= 0)
        {
            return false;
        }

        int casBelow = 0;
        for (int above = i + 1; above < path.Length; above++)
        {
            // A certificate that a CA has issued to itself, as for a new key, does not count.
            Certificate issued = path[above - 1];
            if (!issued.NamesAsIssuer(issued))
            {
                casBelow++;
            }

            if (path[above].IsCa && casBelow > path[above].Parsed.GetBasicConstraints())
            {
                return true;
            }
        }

        return false;
    }

    private TrustResult? ExcludedKind(int i)
    {
        Certificate? limited = ConstrainedCasAbove(i).FirstOrDefault(ca => NameSubtrees.HasExcludedKind(path[i], ca));
        return limited is null ? null : ForbiddenName(i, $"{limited} excludes every name of its kind");
    }

    private IEnumerable<Certificate> ConstrainedCasAbove(int i) => path.Skip(i + 1).Where(ca => ca.HasNameConstraints);

    private TrustResult ForbiddenName(int i, string detail) => new(TrustCause.WrongPurpose,
        $"{Who(i)} has a name that the name constraints of a CA above it forbid ({detail}).",
        "Have it issued with names that this CA may certify, or by another CA.");

    private TrustResult? Revocation(bool isPeer)
    {
        bool endsInRoot = AnchorIndex > 0 && path[AnchorIndex].IsSelfSigned;
        return FirstRefusal(endsInRoot ? AnchorIndex : path.Length, CheckOne);

        TrustResult? CheckOne(int i)
        {
            bool isDemanded = store.Revocation == RevocationCheck.Chain || (store.Revocation == RevocationCheck.Leaf && i == 0 && isPeer);

            // The trusted certificate needs neither its CA nor a CRL, but a list that names it counts.
            return revocation.Check(path[i..], Who(i), needsCrl: isDemanded && i < AnchorIndex, warnings);
        }
    }

    private TrustResult? Purpose(int i)
    {
        if (store.IsMarkedFor(path[i], request.Role))
        {
            return null;
        }

        return i == 0
            ? CertificateRules.Purpose(path[0], Who(0), request.Role, request.Policy.ToleratesKeyUsage)
            : CertificateRules.ExtendedKeyUsage(path[i], Who(i), request.Role);
    }

    private TrustResult? KeyUsage()
    {
        KeyUse? use = request.Role == CertificateRole.Client ? KeyUse.Signature : request.KeyUse;
        TrustResult? refusal = use is null ? null : CertificateRules.UseOfKey(path[0], Who(0), use.Value);
        if (refusal is not null && request.Policy.ToleratesKeyUsage)
        {
            Tolerate(refusal);
            return null;
        }

        return refusal;
    }

    private TrustResult? Strength() =>
        FirstRefusal(path.Length, i => Strength(policy => CertificateRules.KeySize(path[i], Who(i), policy)))
        ?? FirstRefusal(AnchorIndex, i => Strength(policy => CertificateRules.SignatureHash(path[i], Who(i), policy)));

    private TrustResult? Strength(Func<CertificatePolicy, TrustResult?> rule)
    {
        TrustResult? refusal = rule(request.Policy);
        if (refusal is null && rule(CertificatePolicy.Modern) is { } weakness)
        {
            Tolerate(weakness);
        }

        return refusal;
    }

    private void Tolerate(TrustResult defect) => warnings.Add($"{defect.Message} This profile tolerates it.");

    private TrustResult? HostName()
    {
        Certificate leaf = path[0];
        if (leaf.Names.Count == 0)
        {
            return MissingNames();
        }

        if (request.ExpectedHost is not { } host)
        {
            return null;
        }

        if (leaf.Matches(host))
        {
            Certificate? limited = ConstrainedCasAbove(0).FirstOrDefault(ca => NameSubtrees.ExcludesHost(ca, host));
            return limited is null ? null : ForbiddenName(0, $"its wildcard stands for '{host}', which {limited} excludes");
        }

        string more = leaf.Names.Count > MostNamesShown ? $" and {leaf.Names.Count - MostNamesShown} more" : "";
        string names = string.Join(", ", leaf.Names.Take(MostNamesShown)) + more;
        return new(TrustCause.NameMismatch, $"{Who(0)} is for {names}, but '{host}' was expected.",
            $"Connect by a name that it has, name one as the expected host, or have it issued with --san {host}.");
    }

    private TrustResult? MissingNames()
    {
        if (request.ExpectedHost is not { } host)
        {
            return request is { RequiresNames: true, Role: CertificateRole.Server }
                ? new(TrustCause.NameMismatch, $"{Who(0)} has no host names, and names are required.", "Have it issued with --san.")
                : null;
        }

        string mismatch = $"{Who(0)} has no host names, but '{host}' was expected.";
        string remedy = $"Have it issued with --san {host}; a common name does not count.";
        if (request.RequiresNames || store.RestsOnSystemRoots(path))
        {
            return new(TrustCause.NameMismatch, mismatch, remedy);
        }

        if (ConstrainedCasAbove(0).FirstOrDefault() is { } limited)
        {
            return new(TrustCause.NameMismatch, $"{mismatch} Its CA {limited} may certify only certain names.", remedy);
        }

        warnings.Add($"{Who(0)} has no host names, so it was not checked against '{host}'.");
        return null;
    }
}
