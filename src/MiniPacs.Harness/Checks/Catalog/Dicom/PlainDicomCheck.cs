using MiniPacs.Pki;

namespace MiniPacs.Harness.Checks;

/// <summary>Sends a server plain DICOM, or makes a client's handshakes fail and watches whether it tries without TLS.</summary>
internal sealed class PlainDicomCheck() : Check<Attempt>("dicom.plain", "Never falls back to plain DICOM")
{
    internal override bool NeedsTls => false;

    internal override string ClauseUnder(ProfileRules rules) => rules.Cite("3.2");

    protected override async Task<Attempt> ObserveAsync(TestedPeer peer)
    {
        if (peer is ClientPeer client)
        {
            return await ObserveClientAsync(client);
        }

        Attempt attempt = await ((ServerPeer)peer).PlainAsync();
        if (!attempt.ReachedDicom && peer.Survey.Problem is { } problem)
        {
            // A port that speaks no TLS either has not shown that it insists on TLS.
            return Attempt.Untested(problem);
        }

        return attempt;
    }

    protected override Finding Judge(Attempt attempt, ProfileRules rules, TestedPeer peer) => attempt.Outcome switch
    {
        Outcome.Refused => Finding.Pass(attempt.Detail.Sentence()),
        Outcome.Untested => Finding.Inconclusive(peer.Survey.Problem ?? attempt.Detail.Sentence()),
        _ => Finding.Fail(attempt.Detail.Sentence(), $"Have the {peer.Name} use TLS, and nothing else, on this port."),
    };

    /// <summary>A client falls back, if ever, after a failed handshake: over the offer, or over the certificate.</summary>
    private static async Task<Attempt> ObserveClientAsync(ClientPeer client)
    {
        List<Attempt> provoked = [];
        if (client.Survey.Problem is null && !client.HasSentPlainDicom)
        {
            provoked = await ProvokeFailuresAsync(client);
        }

        ClientConnection[] failed = [.. client.Connections.Where(connection => !connection.ReachedDicom)];
        client.Run.Log.Cite(failed.Select(connection => connection.Number));
        if (client.HasSentPlainDicom)
        {
            return new Attempt(Outcome.Accepted, "sent plain DICOM to the TLS port");
        }

        if (provoked.Find(attempt => attempt.Outcome == Outcome.Untested) is { } untested)
        {
            return untested;
        }

        if (failed.Length == 0 || provoked.Count == 0)
        {
            return Attempt.Untested("no handshake failed");
        }

        return new Attempt(Outcome.Refused, $"sent no plain DICOM after {failed.Length.Counted("failed handshake")}");
    }

    private static async Task<List<Attempt>> ProvokeFailuresAsync(ClientPeer client)
    {
        Attempt overOffer = await client.OfferAnonymousAsync();
        CertificatePair untrusted = client.Certificates.WithDefect(TrustCause.UnknownIssuer, CheckCatalog.FromUnknownCa);
        IReadOnlyList<string> versions = await client.TrialVersionsAsync();
        Trial overCertificate = await client.TryAsync(untrusted, versions[0]);
        if (overOffer.ReachedDicom && overCertificate.Attempt.ReachedDicom)
        {
            // The client has accepted both, so SSL 3.0 is the last way to make a handshake fail.
            await client.VersionAsync(TlsVersions.Ssl3);
        }

        return [overOffer, overCertificate.Attempt];
    }
}
