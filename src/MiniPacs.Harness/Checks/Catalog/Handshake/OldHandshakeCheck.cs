namespace MiniPacs.Harness.Checks;

/// <summary>A check of something that TLS 1.3 has removed. It is tried under the peer's newest version before that.</summary>
internal abstract class OldHandshakeCheck(string id, string title) : Check(id, title)
{
    internal sealed override async Task<Judgement> RunAsync(TestedPeer peer)
    {
        foreach (string version in TlsVersions.BeforeTls13)
        {
            // A server's versions are known from the survey. A client must be asked for each.
            VersionFacts facts = peer.Survey[version];
            if (peer is ClientPeer)
            {
                facts = await peer.VersionAsync(version);
            }

            if (facts.IsSupported is null)
            {
                return UnderEveryProfile(Finding.Inconclusive(facts.Evidence));
            }

            if (facts.IsSupported == true)
            {
                return await TryAsync(peer, facts);
            }
        }

        return UnderEveryProfile(Finding.Skip("It has only TLS 1.3, which has no such thing."));
    }

    protected static Judgement UnderEveryProfile(Finding finding) => _ => finding;

    protected abstract Task<Judgement> TryAsync(TestedPeer peer, VersionFacts facts);

    /// <summary>Judges an attempt that the peer should refuse.</summary>
    protected static Finding ShouldRefuse(string version, Attempt attempt, Verdict otherwise, string remedy)
    {
        string evidence = $"{TlsVersions.Title(version)}: {attempt.Detail}.";
        return attempt.Outcome switch
        {
            Outcome.Untested => Finding.Inconclusive(evidence),
            Outcome.Refused => Finding.Pass(evidence),
            _ => new Finding(otherwise, evidence, remedy),
        };
    }
}
