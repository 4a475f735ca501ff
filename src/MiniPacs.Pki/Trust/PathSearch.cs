namespace MiniPacs.Pki;

/// <summary>
/// Finds the paths from one certificate to the trust list, one at a time. Certificates that all name each other as issuer
/// would give endless paths, so the search is bounded.
/// </summary>
/// <param name="store">The trust list.</param>
/// <param name="sent">Untrusted certificates that may be on the way. No signature is checked with their keys here.</param>
internal sealed class PathSearch(TrustStore store, IReadOnlyList<Certificate> sent)
{
    private const int LongestPath = 10;
    private const int MostSteps = 64;
    private const int MostPaths = 16;

    private int steps;
    private bool wasCutShort;
    private Certificate[] longest = [];

    public IEnumerable<Certificate[]> From(Certificate start)
    {
        IEnumerable<Certificate[]> paths = store.IsAnchor(start) ? ThroughTrusted([start]) : ThroughSent([start]);
        return paths.Take(MostPaths);
    }

    /// <summary>Says why <see cref="From"/> found no path.</summary>
    public TrustResult Refusal(CertificateRole role)
    {
        string who = $"The {role.Name()}'s certificate {longest[0]}";
        if (store.Pins.FirstOrDefault(pin => longest.Any(pin.HasIssued)) is { } pin)
        {
            return Unknown($"{who} comes from {pin}, which is pinned, and a pin trusts nothing that it signs.",
                $"Pin the {role.Name()}'s own certificate (--pin), or name that issuer with --trust if it is a CA.");
        }

        if (wasCutShort)
        {
            return Unknown($"{who} reaches no trusted CA within {LongestPath} certificates in a row and {MostSteps} tried in all.",
                $"Have the {role.Name()} send only the CAs above its certificate, or add the nearest of them to the trust list (--trust).");
        }

        Certificate top = longest[^1];
        string namesake = store.HasNamesakeOfIssuer(top) ? " (a trusted certificate has that name, but another key)" : "";
        if (top.IsSelfSigned && longest.Length == 1)
        {
            const string Remedy = "Trust that very certificate (--pin), or have one issued by a trusted CA.";
            return new(TrustCause.SelfSigned, $"{who} is self-signed and not in the trust list{namesake}.", Remedy) { Path = longest };
        }

        if (top.IsSelfSigned)
        {
            return Unknown($"{who} comes from the CA '{top.Subject}', which is not trusted{namesake}.",
                "Add that CA's certificate to the trust list (--trust), or have the certificate issued by a trusted CA.");
        }

        string via = longest.Length > 1 ? $"comes from {top}, which " : "";
        return Unknown($"{who} {via}was issued by '{top.Issuer}', and that CA is not trusted{namesake} and was not sent.",
            $"Add that CA's certificate to the trust list (--trust); if it is an intermediate CA, have the {role.Name()} send it.");
    }

    private TrustResult Unknown(string message, string remedy) => new(TrustCause.UnknownIssuer, message, remedy) { Path = longest };

    private IEnumerable<Certificate[]> ThroughSent(Certificate[] path)
    {
        if (path.Length > longest.Length)
        {
            longest = path;
        }

        if (path.Length == LongestPath)
        {
            wasCutShort |= !path[^1].IsSelfSigned;
            yield break;
        }

        foreach (Certificate[] whole in TrustedIssuersOf(path[^1]).SelectMany(issuer => ThroughTrusted([.. path, issuer])))
        {
            yield return whole;
        }

        foreach (Certificate issuer in sent.Where(path[^1].MayBeIssuedBy).Except(path))
        {
            steps++;
            if (steps > MostSteps)
            {
                wasCutShort = true;
                yield break;
            }

            foreach (Certificate[] whole in ThroughSent([.. path, issuer]))
            {
                yield return whole;
            }
        }
    }

    /// <summary>
    /// Above a trusted CA a path goes on through trusted ones, and is never cut short: it would escape what the CAs above have
    /// revoked or forbidden. Each way up ends in a path, so the limit on paths bounds this part.
    /// </summary>
    private IEnumerable<Certificate[]> ThroughTrusted(Certificate[] path)
    {
        Certificate[] above = [.. store.SignersOf(path[^1]).Except(path)];
        return above.Length == 0 ? [path] : above.SelectMany(issuer => ThroughTrusted([.. path, issuer]));
    }

    private Certificate[] TrustedIssuersOf(Certificate certificate)
    {
        Certificate[] possible = store.PossibleIssuersOf(certificate);

        // Two devices often have self-signed certificates of one name, and neither issued the other's.
        if (certificate.IsSelfSigned)
        {
            return [.. possible.Where(issuer => issuer.IsCa && certificate.IsSignedBy(issuer))];
        }

        if (possible.All(issuer => issuer.HasSameKeyAs(possible[0])))
        {
            return possible;
        }

        // Among CAs of one name the signature decides. If none fits, one is enough to show that.
        return [.. possible.Where(certificate.IsSignedBy).DefaultIfEmpty(possible[0])];
    }
}
