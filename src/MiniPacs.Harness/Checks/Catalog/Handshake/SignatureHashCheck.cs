using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// The observation is an attempt that counts as accepted if the peer has a weak hash, and as refused if it has none. It is null if the
/// peer never signs under TLS 1.2.
/// </summary>
internal sealed class SignatureHashCheck() : Check<Attempt?>("signature.hash", "Does not sign handshakes with SHA-1 or MD5")
{
    /// <summary>Pairs of hash and signature that TLS 1.3 gave no name appear as codes: 01 is MD5, and 02 SHA-1.</summary>
    private static readonly string[] Weak = ["rsa_pkcs1_sha1", "ecdsa_sha1", "0x0202", "0x0101", "0x0102", "0x0103"];

    private static readonly string[] Strong = [.. TlsProfile.All.SelectMany(profile => profile.Offer.SignatureSchemes).Except(Weak)];

    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("4.5", "4.3");

    protected override async Task<Attempt?> ObserveAsync(TestedPeer peer)
    {
        if (peer is not ServerPeer server)
        {
            peer.Run.Log.Cite(peer.Survey.Connections);
            return null;
        }

        // Only these suites have the server sign, and only TLS 1.2 lets a client choose the hash.
        IEnumerable<string> signing = peer.Survey[TlsVersions.Tls12].Suites.Where(SuiteNames.IsForwardSecret);
        var attempts = new List<Attempt>();
        foreach (IEnumerable<string> withOneKey in signing.GroupBy(suite => SuiteNames.Find(suite)!.ServerKey))
        {
            attempts.Add(await EliminateAsync(server, [.. withOneKey]));
        }

        // One weak signature decides. Otherwise a key that could not be tested outweighs one that was found to be good.
        return attempts.Find(attempt => attempt.Outcome == Outcome.Accepted) ?? attempts.MaxBy(attempt => attempt.Outcome);
    }

    protected override Finding Judge(Attempt? facts, ProfileRules rules, TestedPeer peer)
    {
        Attempt? attempt = peer is ServerPeer ? facts : Offered(peer.Survey.Hellos);
        return attempt?.Outcome switch
        {
            null => SkipIfWhole(peer.Survey, "It has no TLS 1.2 suite with a signed key exchange."),
            Outcome.Untested => Finding.Inconclusive(attempt.Detail.Sentence()),
            Outcome.Refused => PassIfWhole(peer.Survey, attempt.Detail.Sentence()),
            _ => new Finding(
                rules.ByRfc9325, attempt.Detail.Sentence(), $"Leave the {peer.Name} only signature algorithms with SHA-256 or better."),
        };
    }

    /// <summary>
    /// Offers the weak schemes with all others, and strikes out each that the server prefers. It may refuse the weak ones alone only
    /// because its certificate is signed with a scheme that such an offer lacks (RFC 5246 7.4.2).
    /// </summary>
    private static async Task<Attempt> EliminateAsync(ServerPeer server, string[] suites)
    {
        List<string> left = [.. Strong];
        var chosen = new List<string>();
        while (true)
        {
            (Attempt attempt, string? scheme) = await AskAsync(server, suites, left);
            if (attempt.Outcome == Outcome.Untested || Weak.Contains(scheme))
            {
                return attempt;
            }

            if (scheme is null && chosen.Count == 0)
            {
                return Attempt.Untested($"even a hello with every signature algorithm was {attempt.Detail}");
            }

            if (scheme is null || !left.Remove(scheme))
            {
                string signed = chosen.Count > 0 ? $"signed with {chosen.Listed()}, and without those " : "";
                return new Attempt(Outcome.Refused, $"with SHA-1 and MD5 on offer, it {signed}{attempt.Detail}");
            }

            chosen.Add(scheme);
        }
    }

    private static async Task<(Attempt Attempt, string? Scheme)> AskAsync(ServerPeer server, string[] suites, List<string> others)
    {
        string? used = null;
        string purpose = $"a hello with SHA-1, MD5 and {others.Count.Counted("other signature algorithm")}";
        BareHello hello = server.BareHello(TlsVersions.Tls12, suites) with { SignatureSchemes = [.. Weak, .. others] };
        Attempt attempt = await server.TryHelloAsync(server.Probes.BareHello(purpose, hello, NoteScheme));
        return (attempt, used);

        Attempt NoteScheme(BareHelloAnswer answer)
        {
            used = answer.SignatureScheme;
            return used is null ? Attempt.Untested("the server signed no key exchange") : new(Outcome.Accepted, $"signed with {used}");
        }
    }

    private static Attempt? Offered(IEnumerable<TlsOffer> hellos)
    {
        TlsOffer[] withTls12 = [.. hellos.Where(hello => hello.Versions.Contains(TlsVersions.Tls12))];
        if (withTls12.Length == 0)
        {
            return null;
        }

        if (withTls12.Any(hello => hello.SignatureSchemes.Count == 0))
        {
            return new(Outcome.Accepted, "lists no signature algorithms, which in TLS 1.2 asks for SHA-1");
        }

        string[] schemes = [.. withTls12.SelectMany(hello => hello.SignatureSchemes).Distinct()];
        string[] weak = [.. schemes.Intersect(Weak)];
        return weak.Length > 0
            ? new(Outcome.Accepted, $"offers {weak.Listed()}")
            : new(Outcome.Refused, $"offers {schemes.Length.Counted("signature algorithm")}, none with SHA-1 or MD5");
    }
}
