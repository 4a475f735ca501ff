namespace MiniPacs.Harness.Checks;

/// <summary>Offers a server compression, or looks for it in a client's hellos. Either having it is a warning.</summary>
internal sealed class CompressionCheck() : OldHandshakeCheck("handshake.compression", "Does not compress TLS records")
{
    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("3.3");

    protected override async Task<Judgement> TryAsync(TestedPeer peer, VersionFacts facts)
    {
        string remedy = $"Turn TLS compression off on the {peer.Name}.";
        if (peer is ServerPeer server)
        {
            Finding finding = await TryServerAsync(server, facts, remedy);
            return UnderEveryProfile(finding);
        }

        // The judgement reads the survey at the end of the run, when it has all of the client's hellos.
        peer.Run.Log.Cite(peer.Survey.Connections);
        return _ => peer.Survey.Hellos.Any(hello => hello.OffersCompression)
            ? Finding.Warn("Its hello offers compression.", remedy)
            : Finding.Pass("Its hello offers no compression.");
    }

    private static async Task<Finding> TryServerAsync(ServerPeer server, VersionFacts facts, string remedy)
    {
        bool compresses = false;
        Attempt attempt = await server.TryBareHelloAsync(facts, "compression", hello => hello with { OffersCompression = true }, answer =>
        {
            compresses = answer.Compresses;
            return new Attempt(Outcome.Accepted, compresses ? "chose DEFLATE" : "chose no compression when offered DEFLATE");
        });

        // A server may accept the hello, as long as it does not choose compression.
        Finding finding = ShouldRefuse(facts.Version, attempt, Verdict.Warn, remedy);
        return attempt.Outcome == Outcome.Accepted && !compresses ? Finding.Pass(finding.Evidence) : finding;
    }
}
