using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The kinds of attempt on a server. Each says what one connection showed; <see cref="AttemptRunner"/> confirms it.</summary>
internal sealed class ServerProbes(ServerConnector connector, RunState run)
{
    private const byte PresentationSource = 3;
    private const byte NoReasonGiven = 1;

    /// <summary>A handshake for the sake of the server's choices, which all come before it could miss a certificate.</summary>
    public Probe Hello(string purpose, TlsProbe offer) => connector.Connecting(purpose, async (socket, cancellationToken) =>
    {
        try
        {
            await using TlsConnection connection = await offer.ConnectAsync(socket, cancellationToken);
            return Chose(connection.Transcript) with { IsUnfinished = offer.Identities.Count == 0 };
        }
        catch (TlsFailureException e) when (!ServerConnector.IsTimeout(e) || e.Transcript.Version is not null)
        {
            return OfFailedHello(e) with { Failure = e };
        }
    });

    /// <summary>The same with a hello that the engine cannot send.</summary>
    /// <param name="purpose">What it offers, for the log.</param>
    /// <param name="hello">The hello.</param>
    /// <param name="accepted">Judges a whole answer.</param>
    public Probe BareHello(string purpose, BareHello hello, Func<BareHelloAnswer, Attempt> accepted) =>
        connector.Connecting(purpose, async (socket, cancellationToken) =>
        {
            try
            {
                BareHelloAnswer answer =
                    await connector.WithinTimeAsync(stepToken => hello.ExchangeAsync(socket, stepToken), cancellationToken);
                if (!answer.IsComplete)
                {
                    return Attempt.RefusedWith(answer.Alert);
                }

                return accepted(answer) with { IsUnfinished = true };
            }
            catch (InvalidDataException e)
            {
                return Attempt.Transient(e.Message);
            }
        });

    /// <summary>A handshake, and then a request for an association.</summary>
    public Probe Association(string purpose, TlsProbe offer, AssociateRequest request) =>
        connector.Connecting(purpose, (socket, cancellationToken) => AssociateAsync(socket, offer, request, cancellationToken));

    /// <summary>A request for an association without TLS.</summary>
    public Probe Plain(AssociateRequest request) => connector.Connecting("plain DICOM", async (socket, cancellationToken) =>
    {
        try
        {
            // Some servers abort through the bare socket when a handshake fails. They have served nothing.
            Pdu answer = await new PduLink(socket, connector, cancellationToken).AssociateAsync(request);
            return answer is Abort
                ? new Attempt(Outcome.Refused, "refused with an A-ABORT")
                : new Attempt(Outcome.Accepted, $"answered plain DICOM with {PduCodec.Name(answer.Type)}");
        }
        catch (PduFormatException e)
        {
            return new Attempt(Outcome.Refused, $"refused: {e.Message}");
        }
        catch (IOException)
        {
            return Attempt.RefusedWith(alert: null);
        }
    });

    /// <summary>A whole handshake, and then a second hello.</summary>
    public Probe Renegotiation(string purpose, TlsProbe offer) => connector.Connecting(purpose, async (socket, cancellationToken) =>
    {
        RenegotiationAnswer answer =
            await connector.WithinTimeAsync(stepToken => offer.RenegotiateAsync(socket, stepToken), cancellationToken);
        TlsTranscript tls = answer.Transcript;
        Attempt attempt = answer switch
        {
            { Agreed: true } => new(Outcome.Accepted, "answered a second hello with one of its own") { IsUnfinished = true },
            { Declined: true } => new(Outcome.Refused, "declined a second hello with no_renegotiation") { NamesReason = true },
            { Transcript.AlertSent: { } alert } => Attempt.Untested($"MiniPacs ended the connection with the alert {alert}"),
            { WasAsked: true } => RefusalOf("a second hello", tls),
            _ when offer.OmitsRenegotiationInfo => RefusalOf("the first hello", tls),
            _ => Attempt.Transient("the first handshake failed", tls),
        };
        return attempt with { Tls = tls };
    });

    private static Attempt RefusalOf(string hello, TlsTranscript tls)
    {
        Attempt refusal = Attempt.Refused(tls);
        return refusal with { Detail = $"{hello} was {refusal.Detail}" };
    }

    private static Attempt Chose(TlsTranscript tls) =>
        new(Outcome.Accepted, $"chose {TlsVersions.Title(tls.Version!)} with {tls.CipherSuite}") { Tls = tls };

    private static Attempt OfFailedHello(TlsFailureException failure)
    {
        // An alert after the request for a certificate is about ours, so the choice stands. An earlier one takes it back.
        TlsTranscript tls = failure.Transcript;
        if (tls.Version is not null && (tls.AlertReceived is null || tls.ClientCertificateRequested))
        {
            return Chose(tls) with { IsUnfinished = true };
        }

        bool isGarbled = failure.Cause == Causes.ProtocolError && tls.AlertReceived is null;
        return isGarbled ? Attempt.Transient(failure.Reason, tls) : Attempt.Refused(tls);
    }

    private static Attempt Answered(Pdu answer, TlsTranscript tls)
    {
        string how = tls.ClientCertificateRequested ? "" : " without asking for a certificate";
        return answer switch
        {
            // The server is too busy for any association (PS3.8 Table 9-21), which says nothing of this one.
            AssociateReject { IsTransient: true, Source: PresentationSource } reject =>
                Attempt.Transient($"the server was too busy for an association ({reject.ReasonText})"),
            AssociateReject reject => new(Outcome.Rejected, $"let in{how}, then rejected in DICOM ({reject.ReasonText})")
            {
                NamesReason = !reject.IsTransient && reject.Reason != NoReasonGiven,
            },
            Abort => new(Outcome.Rejected, $"let in{how}, then aborted in DICOM"),
            _ => new(Outcome.Accepted, $"accepted{how}, and answered with {PduCodec.Name(answer.Type)}"),
        };
    }

    /// <summary>The untested attempt, if we had a certificate and could not send it; otherwise null.</summary>
    private static Attempt? Withheld(TlsProbe offer, TlsTranscript? tls)
    {
        bool noneWasSent = tls is { Step: >= TlsStep.ClientCertificate, ClientCertificateRequested: true, LocalCertificate: null };
        if (offer.Identities.Count == 0 || !noneWasSent)
        {
            return null;
        }

        return Attempt.Untested("the server takes no signature that the certificate's key can make", tls) with { KeyDoesNotFit = true };
    }

    private async Task<Attempt> AssociateAsync(
        SocketStream socket, TlsProbe offer, AssociateRequest request, CancellationToken cancellationToken)
    {
        TlsTranscript? tls = null;
        try
        {
            await using TlsConnection connection = await offer.ConnectAsync(socket, cancellationToken);
            tls = connection.Transcript;
            Pdu answer = await new PduLink(connection, connector, cancellationToken).AssociateAsync(request);
            if (answer is AssociateAccept accept)
            {
                run.Identification ??= PeerIdentification.Of(request, accept.User);
            }

            return Withheld(offer, tls) ?? Answered(answer, tls) with { Tls = tls };
        }
        catch (Exception e) when (ServerConnector.IsNetworkFailure(e))
        {
            tls ??= (e as TlsFailureException)?.Transcript;
            return Withheld(offer, tls) ?? OfFailedAssociation(e, tls);
        }
    }

    private Attempt OfFailedAssociation(Exception e, TlsTranscript? tls) => e switch
    {
        _ when ServerConnector.IsTimeout(e) => Attempt.Silent(connector.Silence, tls),
        IOException when tls is { ClientCertificateRequested: true, AlertSent: null } => Attempt.Refused(tls),
        TlsFailureException failure => Attempt.Untested(failure.Reason, tls) with { IsTransient = tls?.AlertSent is null },
        IOException => Attempt.Transient("the server closed the connection without asking for a certificate or answering in DICOM", tls),
        _ => Attempt.Untested(e.Message, tls),
    };
}
