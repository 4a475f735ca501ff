namespace MiniPacs.Harness.Checks;

/// <summary>Asks whether the peer still speaks one of the versions before TLS 1.2.</summary>
internal sealed class OldVersionCheck(string id, string version) : Check<VersionFacts>(id, $"Refuses {TlsVersions.Title(version)}")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("3.1.1");

    protected override Task<VersionFacts> ObserveAsync(TestedPeer peer) => peer.VersionAsync(version);

    protected override Finding Judge(VersionFacts facts, ProfileRules rules, TestedPeer peer) => facts.IsSupported switch
    {
        null => Finding.Inconclusive(facts.Evidence),
        false => Finding.Pass(facts.Evidence),
        true => new Finding(VerdictIfSupported(rules), facts.Evidence, $"Make TLS 1.2 the {peer.Name}'s lowest version."),
    };

    private Verdict VerdictIfSupported(ProfileRules rules)
    {
        if (version == TlsVersions.Ssl3)
        {
            return rules.ByBcp195;
        }

        return rules.ForbidsOldVersions ? Verdict.Fail : Verdict.Warn;
    }
}
