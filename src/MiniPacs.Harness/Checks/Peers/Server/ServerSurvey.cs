using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// Finds what a server accepts by elimination: offer many suites, strike out the one that it picks, and offer the rest, until it
/// refuses. That takes one handshake for each accepted suite rather than for each known one.
/// </summary>
internal sealed class ServerSurvey(ServerPeer server)
{
    /// <summary>Some old servers read only so many of a hello's suites.</summary>
    private const int SuitesPerHello = 64;

    /// <summary>Every known suite of each version in batches, the profiles' own first: most servers have no others.</summary>
    private static readonly Dictionary<string, string[][]> Batches = TlsVersions.All.ToDictionary(version => version, BatchesFor);

    /// <summary>The two kinds of certificate that a server may have, and how the names of their signature schemes begin.</summary>
    private static readonly (KeyType Type, string Prefix)[] SchemePrefixes = [(KeyType.Rsa, "rsa_"), (KeyType.Ecdsa, "ecdsa_")];

    private readonly List<TlsTranscript> seen = [];
    private string? gap;

    /// <summary>The handshakes in which the server accepted our offer.</summary>
    public IReadOnlyList<TlsTranscript> Seen => seen;

    /// <summary>For a server that refused the usual hello: any offer that it takes, to serve as the control.</summary>
    public async Task<TlsProbe?> FindAcceptedOfferAsync()
    {
        foreach (string version in TlsVersions.All)
        {
            foreach (string[] batch in Batches[version])
            {
                TlsProbe offer = server.Offer(version, batch);
                Attempt answer = await server.TryHelloAsync(Describe(offer), offer);
                if (answer.Outcome == Outcome.Accepted)
                {
                    return offer;
                }

                if (RefusesVersion(answer, version))
                {
                    break;
                }
            }
        }

        return null;
    }

    public async Task<Survey> RunAsync()
    {
        var versions = new List<VersionFacts>();
        foreach (string version in TlsVersions.All)
        {
            server.Run.Report($"Finding the suites of {TlsVersions.Title(version)}");
            (VersionFacts facts, int[] connections) = await server.Run.Log.TrackAsync(() => VersionAsync(version));
            versions.Add(facts with { Connections = connections });
        }

        server.Run.Report("Finding the groups and the certificates");
        VersionFacts tls13 = versions.First(facts => facts.Version == TlsVersions.Tls13);
        List<VersionFacts> older = versions.FindAll(facts => facts.Version != TlsVersions.Tls13);
        if (tls13.Suites.Count > 0)
        {
            await GroupsAsync(server.Offer(tls13), KeyGroups.Tls13, kept: null);
            await OtherChainAsync(tls13);
        }

        if (older.Find(facts => facts.Suites.Any(SuiteNames.IsEcdhe)) is { } withCurves)
        {
            await CurvesAsync(withCurves);
        }

        if (older.Find(facts => facts.Suites.Any(SuiteNames.NeedsPrime)) is { } withPrime)
        {
            await OwnPrimeAsync(withPrime);
        }

        return new Survey
        {
            Gap = gap is null ? null : $"Not everything could be tested. {gap}",
            Versions = versions,
            Suites = [.. versions.SelectMany(facts => facts.Suites).Distinct()],
            Groups = [.. seen.Where(tls => tls.Group is not null).Select(tls => new KeyGroup(tls.Group!, tls.GroupBits)).Distinct()],
            Chains = [.. seen.Select(tls => tls.PeerChain).Where(chain => chain.Count > 0).DistinctBy(chain => chain[0])],
        };
    }

    private static string[][] BatchesFor(string version)
    {
        IEnumerable<string> ofProfiles = TlsProfile.All.SelectMany(profile => profile.Offer.CipherSuites);
        IEnumerable<string> all = ofProfiles.Union(TlsSuite.All.Select(suite => suite.Name));
        return [.. all.Where(name => SuiteNames.Find(name)!.WorksWith(version)).Chunk(SuitesPerHello)];
    }

    private static bool RefusesVersion(Attempt answer, string version) =>
        answer.Alert == AlertNames.ProtocolVersion || ChoseOtherVersion(answer, version);

    private static bool ChoseOtherVersion(Attempt answer, string version) => answer.Tls?.Version is { } chosen && chosen != version;

    private static string Describe(TlsProbe offer)
    {
        string suites = offer.CipherSuites!.Count.Counted("suite");
        string groups = offer.Groups!.Count.Counted("group");
        return $"a hello: {TlsVersions.Title(offer.Versions)}, {suites}, {groups}";
    }

    private static VersionFacts Accepted(string version, List<string> suites) =>
        new(version, IsSupported: true, $"Accepts {TlsVersions.Title(version)} with {suites.Count.Counted("suite")}.") { Suites = suites };

    private static VersionFacts Refused(string version, Attempt answer)
    {
        string evidence = ChoseOtherVersion(answer, version)
            ? $"Answered with {TlsVersions.Title(answer.Tls!.Version!)} instead."
            : answer.Detail.Sentence();
        return new VersionFacts(version, IsSupported: false, evidence);
    }

    /// <summary>A hello whose answer is unknown leaves a gap in the lists.</summary>
    private async Task<Attempt> HelloAsync(TlsProbe offer)
    {
        Attempt answer = await server.TryHelloAsync(Describe(offer), offer);
        if (answer.Outcome == Outcome.Untested)
        {
            gap ??= $"{TlsVersions.Title(offer.Versions)} {answer.Detail}.";
        }

        return answer;
    }

    private async Task<VersionFacts> VersionAsync(string version)
    {
        var found = new List<string>();
        Attempt? refusal = null;
        int batchesWithSuites = 0;
        foreach (string[] batch in Batches[version])
        {
            (List<string> picked, Attempt last) = await EliminateAsync(version, batch);
            found.AddRange(picked);
            if (picked.Count > 0)
            {
                batchesWithSuites++;
            }

            refusal ??= last;
            if (last.Outcome == Outcome.Untested)
            {
                return found.Count > 0 ? Accepted(version, found) : new VersionFacts(version, IsSupported: null, last.Detail.Sentence());
            }

            if (found.Count == 0 && RefusesVersion(last, version))
            {
                break;
            }
        }

        if (found.Count == 0)
        {
            return Refused(version, refusal!);
        }

        if (found.Count == 1)
        {
            return Accepted(version, found);
        }

        if (batchesWithSuites > 1)
        {
            // Each batch is in order, but not yet the whole.
            (List<string> ordered, _) = await EliminateAsync(version, found);
            found = [.. ordered.Union(found)];
        }

        // A server with an order of its own picks its favourite even when that is offered last.
        Attempt reversed = await HelloAsync(server.Offer(version, [.. Enumerable.Reverse(found)]));
        return Accepted(version, found) with
        {
            HasOwnOrder = reversed.Outcome == Outcome.Accepted ? reversed.Tls!.CipherSuite == found[0] : null,
        };
    }

    /// <returns>The suites in the order in which the server picked them, and the answer that ended the elimination.</returns>
    private async Task<(List<string> Picked, Attempt Last)> EliminateAsync(string version, IEnumerable<string> suites)
    {
        List<string> left = [.. suites];
        var picked = new List<string>();
        while (true)
        {
            Attempt answer = await HelloAsync(server.Offer(version, [.. left]));
            if (answer.Outcome == Outcome.Untested || answer.Tls?.Version != version)
            {
                return (picked, answer);
            }

            if (!left.Remove(answer.Tls.CipherSuite!))
            {
                string why = $"the server chose {answer.Tls.CipherSuite}, which was not offered";
                gap ??= why.Sentence();
                return (picked, Attempt.Untested(why));
            }

            // A server may choose a suite, and then take that back with an alert.
            if (answer.Outcome == Outcome.Accepted)
            {
                picked.Add(answer.Tls.CipherSuite!);
                seen.Add(answer.Tls);
            }

            if (left.Count == 0)
            {
                return (picked, answer);
            }
        }
    }

    private async Task CurvesAsync(VersionFacts facts)
    {
        string[] suites = [.. facts.Suites.Where(SuiteNames.IsEcdhe)];
        string[] withRsa = [.. suites.Where(suite => SuiteNames.Find(suite)!.ServerKey == KeyType.Rsa)];
        if (withRsa.Length > 0)
        {
            await GroupsAsync(server.Offer(facts.Version, withRsa), KeyGroups.Curves, kept: null);
            return;
        }

        // Before TLS 1.3, a server should not use its ECDSA certificate unless that certificate's curve stays on offer (RFC 8422 5.3).
        // One that does so anyway shows the curves that it likes less only when that one is left out.
        int? bits = seen.Select(tls => tls.PeerCertificate).FirstOrDefault(leaf => leaf?.KeyType == KeyType.Ecdsa)?.KeyBits;
        string? own = Array.Find(KeyGroups.Curves, curve => curve == $"secp{bits}r1");
        TlsProbe offer = server.Offer(facts.Version, suites);
        IReadOnlyList<string> left = await GroupsAsync(offer, KeyGroups.Curves, own);
        if (own is not null)
        {
            await GroupsAsync(offer, left, kept: null);
        }
    }

    /// <param name="offer">The version and the suites.</param>
    /// <param name="groups">The groups to eliminate from.</param>
    /// <param name="kept">A group that stays on offer throughout.</param>
    /// <returns>The groups that the server did not choose.</returns>
    private async Task<IReadOnlyList<string>> GroupsAsync(TlsProbe offer, IReadOnlyList<string> groups, string? kept)
    {
        List<string> left = [.. groups.Where(group => group != kept)];
        while (left.Count > 0)
        {
            Attempt answer = await HelloAsync(offer with { Groups = kept is null ? [.. left] : [.. left, kept] });
            bool showsGroup = KeepGroupOf(answer);
            if (!showsGroup)
            {
                break;
            }

            bool wasLeft = left.Remove(answer.Tls!.Group!);
            if (!wasLeft)
            {
                break;
            }
        }

        return left;
    }

    /// <summary>A server that takes a named group when offered one may have a smaller prime for other clients (RFC 7919 4).</summary>
    private async Task OwnPrimeAsync(VersionFacts facts)
    {
        TlsProbe offer = server.Offer(facts.Version, [.. facts.Suites.Where(SuiteNames.NeedsPrime)]);
        Attempt answer = await HelloAsync(offer with { Groups = KeyGroups.Curves });

        // The engine refuses a named group that was not offered. None of those is small.
        if (answer.Tls?.AlertSent != AlertNames.IllegalParameter)
        {
            KeepGroupOf(answer);
        }
    }

    /// <returns>Whether the answer shows a group.</returns>
    private bool KeepGroupOf(Attempt answer)
    {
        if (answer.Outcome != Outcome.Accepted)
        {
            return false;
        }

        if (answer.Tls!.Group is null)
        {
            gap ??= $"A handshake ended before the server had shown its group. {answer.Failure?.Reason}".TrimEnd();
            return false;
        }

        seen.Add(answer.Tls);
        return true;
    }

    /// <summary>Under TLS 1.3 the signature schemes, not the suite, choose between a server's RSA and ECDSA certificates.</summary>
    private async Task OtherChainAsync(VersionFacts facts)
    {
        foreach ((KeyType type, string prefix) in SchemePrefixes)
        {
            if (seen.Any(tls => tls.PeerCertificate?.KeyType == type))
            {
                continue;
            }

            string[] schemes =
                [.. TlsProfile.Default.Offer.SignatureSchemes.Where(scheme => scheme.StartsWith(prefix, StringComparison.Ordinal))];
            Attempt answer = await HelloAsync(server.Offer(facts) with { SignatureSchemes = schemes });
            if (answer.Outcome == Outcome.Accepted)
            {
                seen.Add(answer.Tls!);
            }
        }
    }
}
