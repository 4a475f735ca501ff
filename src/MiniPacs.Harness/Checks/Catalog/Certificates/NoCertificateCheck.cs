using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>A client can simply leave its certificate out. With an anonymous suite, neither side has one.</summary>
internal sealed class NoCertificateCheck() : TrialCheck("cert.none", "Refuses a peer without a certificate")
{
    internal override string ClauseUnder(ProfileRules rules) => Clauses.NodeAuthentication;

    protected override Finding? Obstacle(TestedPeer peer)
    {
        if (peer is ServerPeer && peer.Options.ClientAuth == ClientAuth.Optional)
        {
            return Finding.Skip("By --client-auth optional, the server is meant to admit clients without one.");
        }

        return base.Obstacle(peer);
    }

    protected override async Task<TrialFacts> TryAsync(TestedPeer peer)
    {
        if (peer is ServerPeer server)
        {
            List<Trial> trials = [.. await peer.TryAsync(new CertificatePair(TestCertificate.None, peer.Certificates.Good))];
            if (await server.TryAnonymouslyAsync() is { } anonymous)
            {
                trials.Add(anonymous);
            }

            return new TrialFacts(trials);
        }

        var client = (ClientPeer)peer;
        Attempt attempt = await client.OfferAnonymousAsync();
        Attempt? control = attempt.Outcome == Outcome.Untested ? client.First : null;
        return new TrialFacts([new Trial(attempt.Tls?.Version ?? TlsVersions.Tls12, attempt, control)]);
    }

    protected override Finding JudgeTrials(IReadOnlyList<Trial> trials, ProfileRules rules, TestedPeer peer)
    {
        IEnumerable<Trial> admitted = trials.Where(trial => trial.WasAdmitted);
        bool onlyAnonymously = admitted.All(trial => SuiteNames.IsAnonymous(trial.Attempt.Tls!.CipherSuite!));
        string remedy = onlyAnonymously
            ? $"Disable the anonymous suites on the {peer.Name}."
            : "Have the server require a client certificate; if it is meant not to, say so with --client-auth.";
        return ShouldRefuse(trials, peer, evidence => Finding.Fail(evidence, remedy));
    }
}
