using MiniPacs.Pki;
using static Org.BouncyCastle.Tls.AlertDescription;

namespace MiniPacs.Tls;

/// <summary>Explains a fatal alert from the peer, by what it is and by when it came.</summary>
internal static class AlertDiagnosis
{
    private const string Explore = "'minipacs check server' shows what it accepts; an old device may need another --profile.";

    public static TlsFailureException Of(Handshake handshake, short alert)
    {
        Explanation explanation = Explain(handshake, alert);
        return new TlsFailureException(explanation.Cause, explanation.Reason, explanation.Remedy, handshake.Transcript)
        {
            // RFC 8446 6.2 keeps this alert for troubles that have nothing to do with us, such as a lack of memory.
            IsTransient = alert == internal_error,
        };
    }

    private static Explanation Explain(Handshake handshake, short alert)
    {
        TlsTranscript transcript = handshake.Transcript;
        TlsOffer offer = handshake.Plan.Offer;
        string peer = handshake.Peer;
        string name = Describe(alert);
        return alert switch
        {
            handshake_failure or no_renegotiation or unexpected_message when transcript.RenegotiationDeclined => new(
                Causes.RefusedByPeer,
                $"The {peer} sent {name} after we had declined its request to renegotiate.",
                Diagnosis.RenegotiationRemedy(handshake)),
            protocol_version when handshake.Plan.IsServer => new(
                Causes.NoCommonVersion,
                $"The client refused TLS {transcript.Version} with {name}; we allow {TlsFormat.Versions(offer)}.",
                "Enable a version that both sides have."),
            protocol_version => new(
                Causes.NoCommonVersion, $"The server refused our offer of {TlsFormat.Versions(offer)} with {name}.", Explore),
            handshake_failure or insufficient_security when transcript.Step == TlsStep.ClientHello => new(
                Causes.NoCommonCipher,
                $"The server answered with {name} to our offer of {TlsFormat.Versions(offer)} with {TlsFormat.List(offer.CipherSuites)}.",
                $"It probably shares no suite, group or signature scheme with us. {Explore}"),
            unrecognized_name when !handshake.Plan.IsServer => AboutServerName(transcript.ServerName, name),
            certificate_required when handshake.WithheldCertificate => new(
                Causes.NoCertificate,
                $"The server requires a client certificate, got none from us, and sent {name}.",
                Diagnosis.NoCertificateRemedy(handshake)),
            handshake_failure or bad_certificate when handshake.WithheldCertificate => new(
                Causes.NoCertificate,
                $"The server asked for a client certificate, got none from us, and sent {name}, so it probably requires one.",
                Diagnosis.NoCertificateRemedy(handshake)),
            bad_record_mac => new(
                Causes.ProtocolError,
                $"The {peer} sent {name} {Diagnosis.When(handshake)}: one of our records failed its integrity check there.",
                Diagnosis.CheckTheLink),
            _ => ExplainOther(handshake, alert),
        };
    }

    private static Explanation ExplainOther(Handshake handshake, short alert)
    {
        string peer = handshake.Peer;
        string name = Describe(alert);
        if (Alerts.RefusesCertificate(alert) && handshake.Transcript.LocalCertificate is { } refused)
        {
            return AboutCertificate(handshake, alert, refused, $"The {peer} refused our certificate {refused} with {name}");
        }

        bool mayConcernCertificate = Alerts.MayConcernCertificate(alert, fromServer: !handshake.Plan.IsServer);
        if (mayConcernCertificate && handshake.UnansweredCertificate is { } ours)
        {
            return AboutCertificate(handshake, alert, ours, $"The {peer} sent {name}, which may concern our certificate {ours}");
        }

        return new(Causes.RefusedByPeer, $"The {peer} sent {name} {Diagnosis.When(handshake)}.", $"The {peer}'s log has the exact reason.");
    }

    private static string Describe(short alert) => $"the alert {TlsNames.Alert(alert)} ({alert})";

    private static Explanation AboutServerName(string? asked, string alert)
    {
        string reason = asked is null
            ? $"The server sent {alert}, and we had asked for no name (SNI)."
            : $"The server refused the name '{asked}' (SNI) with {alert}.";
        return new(Causes.RefusedByPeer, reason, "Give the right name with --sni, or none with --no-sni.");
    }

    private static Explanation AboutCertificate(Handshake handshake, short alert, Certificate ours, string observed)
    {
        (string facts, string remedy) = OurCertificate.Explain(handshake, alert, ours);
        return new(Causes.RefusedByPeer, $"{observed}: {facts}.", remedy);
    }
}
