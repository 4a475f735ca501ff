using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>
/// Many DICOM stacks still ignore ALPN, which does no harm until a peer insists; so that is a warning, and a refusal a failure.
/// </summary>
internal sealed class AlpnCheck() : Check<Attempt?>("extension.alpn", "Names the protocol 'dicom' (ALPN)")
{
    private const string Dicom = "dicom";

    internal override string ClauseUnder(ProfileRules rules) => rules.CiteCurrent("3.8");

    /// <returns>A server's answer to a hello that names DICOM; null for a client, whose hello is in the survey.</returns>
    protected override async Task<Attempt?> ObserveAsync(TestedPeer peer)
    {
        if (peer is not ServerPeer server)
        {
            peer.Run.Log.Cite(peer.Survey.Connections);
            return null;
        }

        TlsProbe offer = server.UsableOffer(server.Newest.Version) ?? server.Offer(server.Newest);
        return await server.TryHelloAsync("a hello that names 'dicom' (ALPN)", offer with { Alpn = [Dicom] });
    }

    protected override Finding Judge(Attempt? answer, ProfileRules rules, TestedPeer peer) =>
        answer is null ? JudgeClient(peer.Survey.Hello?.Alpn ?? [], rules) : JudgeServer(answer, rules, peer);

    private static Finding JudgeClient(IReadOnlyList<string> offered, ProfileRules rules)
    {
        const string Remedy = "Have the client offer 'dicom', the name that IANA has registered.";
        if (offered.Contains(Dicom))
        {
            return Finding.Pass("Offers 'dicom'.");
        }

        if (!rules.IsCurrent)
        {
            return rules.NoRule;
        }

        if (offered.Count == 0)
        {
            return Finding.Warn("Sends no ALPN extension.", Remedy);
        }

        return Finding.Fail($"Offers only {offered.Listed()}, so a DICOM server that heeds ALPN must refuse it.", Remedy);
    }

    private static Finding JudgeServer(Attempt answer, ProfileRules rules, TestedPeer peer)
    {
        const string Remedy = "Have the server select 'dicom', the name that IANA has registered.";
        if (answer.Tls?.Alpn == Dicom)
        {
            return Finding.Pass("Selects 'dicom'.");
        }

        if (!rules.IsCurrent)
        {
            return rules.NoRule;
        }

        return answer switch
        {
            { Outcome: Outcome.Untested } => Finding.Inconclusive(answer.Detail.Sentence()),
            { Outcome: Outcome.Refused } =>
                Finding.Fail($"A client that offers 'dicom', as current dcmtk does, is {answer.Detail}.", Remedy),
            { Failure: null } => Finding.Warn("Ignores ALPN.", Remedy),

            // The choice is on record only after a whole handshake, which before TLS 1.3 takes a certificate.
            { Tls.ClientCertificateRequested: true } when !peer.HasControl =>
                Finding.Skip("Before TLS 1.3 this takes a whole handshake, and we have no certificate.", ControlCheck.HowToEnable),
            _ => Finding.Inconclusive(answer.Failure.Reason),
        };
    }
}
