using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>A missing intermediate CA is a failure, or a warning if our own trust list happens to have it.</summary>
internal sealed class ChainCompleteCheck() : ChainCheck("chain.complete", "Sends its intermediate CAs")
{
    internal override string ClauseUnder(ProfileRules rules) => "RFC 8446 4.4.2";

    protected override Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer)
    {
        string remedy = $"Append the intermediate CAs to the {peer.Name}'s certificate file";
        string[] unsent = [.. chain.Path.Except(chain.Sent).Where(ca => !ca.IsSelfSigned).Select(ca => ca.ToString())];
        if (unsent.Length > 0)
        {
            return Finding.Warn($"The chain is incomplete: it lacks {unsent.Listed()}, which we happen to have.", $"{remedy}.");
        }

        Certificate top = chain.Path[^1];
        if (top.IsSelfSigned)
        {
            return Finding.Pass($"Sends {chain.Sent.Count.Counted("certificate")}; nothing is missing up to {top}.");
        }

        return chain switch
        {
            { Trust: null } => NoTrustList,
            { Trust.Cause: not TrustCause.UnknownIssuer } => Finding.Pass($"Nothing is missing up to {top}, which we trust."),
            { CaMayBeWrong: true } => WrongCa(peer, chain),
            _ => Finding.Fail(
                $"The chain is incomplete: '{top.Issuer}', the issuer of {top}, is neither sent nor trusted.",
                $"{remedy}; if that issuer is a root CA, name it with --trust."),
        };
    }
}
