using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>One of the peer's chains.</summary>
/// <param name="Sent">As the peer sent it.</param>
/// <param name="Trust">Our verdict, with strength and names left to their own checks; null without a trust list.</param>
/// <param name="CaMayBeWrong">The peer has not accepted our CA either, so we may have been given the wrong one.</param>
internal sealed record ChainFacts(IReadOnlyList<Certificate> Sent, TrustResult? Trust, bool CaMayBeWrong)
{
    public Certificate Leaf => Sent[0];

    /// <summary>Up to the trusted CA, where that is known.</summary>
    public IReadOnlyList<Certificate> Path => Trust is { Path: [_, ..] path } ? path : Sent;
}

/// <summary>A check of the peer's own certificate. With several chains, the worst decides.</summary>
internal abstract class ChainCheck(string id, string title) : Check<IReadOnlyList<ChainFacts>>(id, title)
{
    /// <summary>Weak keys and hashes have a check of their own, so they must not fail the others too.</summary>
    private static readonly CertificatePolicy AnyStrength = new(0, 0, 0);

    internal sealed override bool RestsOnSurvey => true;

    protected static Finding NoTrustList { get; } =
        Finding.Skip("There is no trust list to verify the chain with.", "Name the peer's CA with --trust or --ca.");

    protected static Finding WrongCa(TestedPeer peer, ChainFacts chain) => Finding.Inconclusive(
        $"The {peer.Name}'s certificate comes from '{chain.Path[^1].Issuer}', and it has not accepted ours: --ca may be the wrong CA.",
        $"Name the CA that the {peer.Name} trusts with --ca, and the one that issued its certificate with --trust.");

    protected sealed override async Task<IReadOnlyList<ChainFacts>> ObserveAsync(TestedPeer peer)
    {
        var request = new TrustRequest(peer.Role, peer.Options.Time.GetUtcNow()) { Policy = AnyStrength };
        var chains = new List<ChainFacts>();
        foreach (IReadOnlyList<Certificate> sent in peer.Survey.Chains)
        {
            TrustResult? trust = peer.Options.Trust?.Verify(sent, request);
            bool isFromAnotherCa = trust?.Cause is TrustCause.UnknownIssuer or TrustCause.SelfSigned or TrustCause.BadSignature;
            bool caMayBeWrong = peer.Options.TrustIsAssumed && isFromAnotherCa && !await AcceptsOursAsync(peer);
            chains.Add(new ChainFacts(sent, trust, caMayBeWrong));
        }

        return chains;
    }

    protected sealed override Finding Judge(IReadOnlyList<ChainFacts> chains, ProfileRules rules, TestedPeer peer)
    {
        if (chains.Count == 0)
        {
            return peer is ClientPeer { First.ReachedDicom: true }
                ? Finding.Skip("The client presented no certificate.")
                : Finding.Inconclusive($"No handshake went as far as the {peer.Name}'s certificate.");
        }

        Finding worst = Finding.Worst(chains.Select(chain => JudgeOne(chain, rules, peer)));

        // A server may have a second chain, which a survey with a gap has not seen.
        if (worst.Verdict == Verdict.Pass && peer.Survey.Gap is { } gap)
        {
            return Finding.Inconclusive($"{worst.Evidence} {gap}");
        }

        return worst;
    }

    protected abstract Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer);

    private static async Task<bool> AcceptsOursAsync(TestedPeer peer)
    {
        if (peer.Certificates.Good is not { } good)
        {
            return false;
        }

        IReadOnlyList<string> versions = await peer.TrialVersionsAsync();
        Attempt attempt = await peer.PresentGoodAsync(versions[0], good);
        return attempt.ReachedDicom;
    }
}
