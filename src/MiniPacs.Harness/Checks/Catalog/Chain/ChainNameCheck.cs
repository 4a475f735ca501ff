using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>A server's certificate must be for the name by which it was called, or for the one that the user expects.</summary>
internal sealed class ChainNameCheck() : ChainCheck("chain.name", "Has its host name in its certificate")
{
    internal override CertificateRole? OnlyFor => CertificateRole.Server;

    internal override string ClauseUnder(ProfileRules rules) => Clauses.HostName;

    protected override Finding JudgeOne(ChainFacts chain, ProfileRules rules, TestedPeer peer)
    {
        ServerCheckOptions options = ((ServerPeer)peer).Settings;
        if (!options.CheckName)
        {
            return Finding.Skip("Turned off by --no-name-check.");
        }

        Certificate leaf = chain.Leaf;
        string host = options.ExpectedName ?? options.Host;
        if (leaf.Matches(host))
        {
            return Finding.Pass($"{leaf} is for '{host}'.");
        }

        string remedy = $"Have {leaf} issued with '{host}' as a subject alternative name";
        if (leaf.Names.Count == 0)
        {
            Verdict verdict = options.StrictNames ? Verdict.Fail : Verdict.Warn;
            return new Finding(verdict, $"{leaf} has no host names, so a client that checks them may refuse it.", $"{remedy}.");
        }

        return Finding.Fail(
            $"{leaf} is for {leaf.Names.Listed()}, not for '{host}'.", $"{remedy}, or give the name that clients use with --expect-name.");
    }
}
