using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Verifies the peer's chain against the trust list. Its strength and its host names have checks of their own.</summary>
internal sealed class ChainTrustedCheck() : ChainCheck("chain.trusted", "Has a certificate that we can verify")
{
    internal override string ClauseUnder(ProfileRules rules) => Clauses.NodeAuthentication;

    protected override Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer) => chain switch
    {
        { Trust: null } => NoTrustList,
        { Trust.IsTrusted: true } => Finding.Pass(chain.Trust.Message),
        { CaMayBeWrong: true } => WrongCa(peer, chain),
        _ => Finding.Fail($"[{chain.Trust.Cause!.Value.Code()}] {chain.Trust.Message}", chain.Trust.Remedy),
    };
}
