using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>
/// Turns the way in which a connection ended into a cause, the facts and a remedy. What was observed is stated; whatever is
/// concluded from it says "probably" or "may".
/// </summary>
internal static class Diagnosis
{
    public const string CheckTheLink = "Look for a proxy, firewall or faulty link that changes the traffic.";

    // A DICOM PDU begins with its type and a zero (PS3.8 9.3).
    private const byte AssociateRequestType = 0x01;
    private const byte LastPduType = 0x07;

    // A hello of SSL 2 begins with two bytes of length, the first with its high bit set, and then its type (RFC 5246 E.2).
    private const byte Ssl2LengthMark = 0x80;
    private const byte Ssl2HelloType = 0x01;

    private const int MostBytesQuoted = 8;

    /// <summary>The engine threw: because of our own refusal, the peer's alert, or bytes that it cannot go on with.</summary>
    public static TlsFailureException OfEngine(Handshake handshake, Exception error) => error switch
    {
        _ when handshake.Refusal is { } refusal => refusal,
        TlsFatalAlertReceived alert => AlertDiagnosis.Of(handshake, alert.AlertDescription),
        _ when handshake.Transcript.CloseNotifyReceived => OfClose(handshake),
        TlsFatalAlert { AlertDescription: AlertDescription.bad_record_mac } => handshake.Failure(
            Causes.ProtocolError, $"A record from the {handshake.Peer} failed its integrity check {When(handshake)}.", CheckTheLink, error),
        TlsFatalAlert { AlertDescription: AlertDescription.inappropriate_fallback } => handshake.Failure(
            Causes.NoCommonVersion,
            $"The client offered {TlsFormat.Versions(handshake.Transcript.PeerOffer!)} and marked that as a fallback after a failed " +
            $"attempt, though we allow {TlsFormat.Versions(handshake.Plan.Offer)}. RFC 7507 has a server refuse that.",
            "Find out why the client's first attempt failed: see its log, and look for a proxy or firewall that breaks it.",
            error),
        TlsFatalAlert { AlertDescription: AlertDescription.internal_error } => handshake.Failure(
            Causes.ProtocolError,
            $"Our TLS engine could not go on {When(handshake)}: {DetailOf(error)}.",
            $"This may be a limit of MiniPacs rather than a fault of the {handshake.Peer}. Look at both sides' certificates first.",
            error),
        _ => handshake.Failure(
            Causes.ProtocolError,
            $"We could not process what the {handshake.Peer} sent {When(handshake)}: {DetailOf(error)}.",
            "Record the connection with Wireshark and --keylog, to see which side is at fault.",
            error),
    };

    /// <summary>The peer's first bytes, of which there are at least two, are no TLS record.</summary>
    public static TlsFailureException OfForeignBytes(Handshake handshake, ReadOnlySpan<byte> first) => first switch
    {
        [AssociateRequestType, 0, ..] when handshake.Plan.IsServer => OfPlainRequest(handshake, first),
        [>= Ssl2LengthMark, _, Ssl2HelloType, ..] when handshake.Plan.IsServer => handshake.Failure(
            Causes.NoCommonVersion,
            $"The client sent its hello in the format of SSL 2, and we allow {TlsFormat.Versions(handshake.Plan.Offer)}.",
            "Turn SSL 2 off on the client (in Java: SSLv2Hello)."),
        _ when handshake.Plan.IsServer => OfOtherProtocol(handshake, first),
        [>= AssociateRequestType and <= LastPduType, 0, ..] => handshake.Failure(
            Causes.TlsToPlain,
            "The server answered our TLS hello in plain DICOM.",
            "Use the server's TLS port (often 2762), or leave out --tls to send without encryption."),
        _ => handshake.Failure(Causes.TlsToPlain, $"The server answered our TLS hello with {Describe(first)}.", "Check the port number."),
    };

    /// <summary>The connection ended without a fatal alert where we expected to hear from the peer. So its reason is unknown.</summary>
    public static TlsFailureException OfClose(Handshake handshake, Exception? error = null)
    {
        TlsTranscript transcript = handshake.Transcript;
        string ended = error is null
            ? $"The {handshake.Peer} closed the connection"
            : $"The connection to the {handshake.Peer} broke ({DetailOf(error)})";
        Explanation explanation = ExplainClose(handshake, ended);
        return new TlsFailureException(explanation.Cause, explanation.Reason, explanation.Remedy, transcript, error)
        {
            IsTransient = explanation.Cause != Causes.TlsToPlain && !transcript.RenegotiationDeclined,
        };
    }

    public static TlsFailureException OfTimeout(Handshake handshake)
    {
        string reason = $"The TLS handshake was not done within {TlsFormat.Seconds(handshake.Plan.Timeout)}: " +
            $"we were still waiting for the {handshake.Peer} {When(handshake)}.";
        string remedy = AwaitsServerHello(handshake)
            ? "Check that this is a TLS port: a plain DICOM server may wait like this, and so may one that is busy with another client."
            : "Check the network between the two, or give a slow device more time with --handshake-timeout.";
        return new TlsFailureException(Causes.Timeout, reason, remedy, handshake.Transcript) { IsTransient = true };
    }

    public static string NoCertificateRemedy(Handshake handshake) => handshake.Plan.Identities switch
    {
        [] => "Give a certificate that it trusts with --cert and --key.",
        [var first, ..] when handshake.IsTls13 && TlsSchemes.HasUnusualCurve(first) =>
            $"Under TLS 1.3 we share no signature scheme for our key ({first.Kind}): try --tls-version 1.2, or use an RSA or P-256 key.",
        [var first, ..] => $"We share no signature scheme for our key ({first.Kind}): use a certificate with another kind of key.",
    };

    public static string RenegotiationRemedy(Handshake handshake) => handshake.Plan.IsServer
        ? "MiniPacs never renegotiates. Turn renegotiation off on the client, or enable TLS 1.3 there."
        : "MiniPacs never renegotiates. Turn renegotiation off on the server, or enable TLS 1.3 there. " +
            "If it wants a client certificate, it must ask in the first handshake.";

    public static string When(Handshake handshake) => handshake.Transcript.Step switch
    {
        TlsStep.Connected => "before its hello",
        TlsStep.ClientHello => "after the client's hello",
        TlsStep.ServerHello => "after the server's hello",
        TlsStep.ServerCertificate => "after the server's certificate",
        TlsStep.ClientCertificate => "after the client's certificate",
        _ => "after the handshake",
    };

    private static TlsFailureException OfPlainRequest(Handshake handshake, ReadOnlySpan<byte> first)
    {
        handshake.Transcript.PlainRequest = first.ToArray();
        return handshake.Failure(
            Causes.PlainToTls,
            "The client sent plain DICOM to this TLS port.",
            "Turn TLS on in the client (dicomsend: --tls, storescu: +tls), or point it at a plain port.");
    }

    private static TlsFailureException OfOtherProtocol(Handshake handshake, ReadOnlySpan<byte> first)
    {
        handshake.Transcript.ClientSpokeOtherProtocol = true;
        return handshake.Failure(
            Causes.PlainToTls,
            $"The client sent {Describe(first)} to this TLS port.",
            "This port takes DICOM over TLS only: check the client's port number.");
    }

    private static bool AwaitsServerHello(Handshake handshake) =>
        !handshake.Plan.IsServer && handshake.Transcript.Step == TlsStep.ClientHello;

    /// <param name="handshake">The connection.</param>
    /// <param name="ended">How it ended, as the start of a sentence.</param>
    private static Explanation ExplainClose(Handshake handshake, string ended)
    {
        if (handshake.Plan.IsServer && handshake.Transcript.Step == TlsStep.Connected)
        {
            return new(
                Causes.RefusedByPeer,
                $"{ended} before its TLS hello.",
                "A port scanner or a load balancer's health check does that; otherwise see the client's log.");
        }

        if (AwaitsServerHello(handshake))
        {
            return new(
                Causes.TlsToPlain,
                $"{ended} without an answer to our TLS hello, so this port probably speaks plain DICOM.",
                "Use the server's TLS port (often 2762). If this is it, the server may be restarting, or share no version or suite " +
                "with us: 'minipacs check server' finds out.");
        }

        if (handshake.Transcript.RenegotiationDeclined)
        {
            return new(Causes.RefusedByPeer, $"{ended} after we had declined its request to renegotiate.", RenegotiationRemedy(handshake));
        }

        if (handshake.WithheldCertificate)
        {
            return new(
                Causes.NoCertificate,
                $"{ended} without an alert after it had asked for a client certificate and got none, so it probably requires one.",
                NoCertificateRemedy(handshake));
        }

        if (handshake.UnansweredCertificate is { } ours)
        {
            return ExplainCloseAfterCertificate(handshake, ended, ours);
        }

        return new(
            Causes.RefusedByPeer, $"{ended} without an alert {When(handshake)}.", $"Check the network and the {handshake.Peer}'s log.");
    }

    private static Explanation ExplainCloseAfterCertificate(Handshake handshake, string ended, Pki.Certificate ours)
    {
        string observed = $"{ended} without an alert after we had sent our certificate {ours}";
        if (OurCertificate.Defects(handshake, ours).FirstOrDefault() is { } defect)
        {
            return new(
                Causes.RefusedByPeer,
                $"{observed}. That may be the reason: {defect.Message}",
                $"{defect.Remedy} The {handshake.Peer}'s log has the exact reason.");
        }

        string forHost = handshake.Plan.IsServer ? " for the host name that it used" : "";
        return new(
            Causes.RefusedByPeer,
            $"{observed}, so the reason is unknown.",
            $"The link may have dropped, or the {handshake.Peer} may not accept a certificate from '{ours.Issuer}'{forHost}. " +
            "Its log tells which.");
    }

    /// <summary>The library's own text, which is only ever quoted.</summary>
    private static string DetailOf(Exception error) => error.GetBaseException().Message.TrimEnd('.');

    private static string Describe(ReadOnlySpan<byte> first)
    {
        if (first.StartsWith("HTTP"u8) || first.StartsWith("GET "u8) || first.StartsWith("POST"u8) || first.StartsWith("HEAD"u8))
        {
            return "plain HTTP";
        }

        ReadOnlySpan<byte> quoted = first[..Math.Min(first.Length, MostBytesQuoted)];
        return $"bytes that are not TLS ({Convert.ToHexString(quoted)})";
    }
}
