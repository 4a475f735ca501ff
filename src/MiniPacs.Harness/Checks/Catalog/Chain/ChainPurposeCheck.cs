namespace MiniPacs.Harness.Checks;

/// <summary>The key usages of the peer's certificate must allow its side of TLS.</summary>
internal sealed class ChainPurposeCheck() : ChainCheck("chain.purpose", "Has a certificate for its role")
{
    internal override string ClauseUnder(ProfileRules rules) => "RFC 5280 4.2.1.12";

    protected override Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer)
    {
        if (chain.Leaf.Allows(peer.Role))
        {
            return Finding.Pass($"{chain.Leaf} may be used by a TLS {peer.Name}.");
        }

        return Finding.Fail(
            $"The key usages of {chain.Leaf} exclude a TLS {peer.Name}.",
            $"Have {chain.Leaf} issued with digitalSignature and {peer.Name}Auth.");
    }
}
