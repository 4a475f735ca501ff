using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>How far a peer went, from the furthest to the least. Code compares outcomes by this order.</summary>
internal enum Outcome
{
    /// <summary>The peer took the offer. For a certificate, that means that it went on to DICOM.</summary>
    Accepted,

    /// <summary>The peer went on to DICOM, but only to turn the association down.</summary>
    Rejected,

    /// <summary>The peer saw what we had to show, and ended the connection.</summary>
    Refused,

    /// <summary>The peer was silent, or never saw what we had to show.</summary>
    Untested,
}

/// <summary>Makes one attempt: a connection to a server, or a case for a client.</summary>
internal delegate Task<Attempt> Probe(CancellationToken cancellationToken);

/// <summary>How a peer says no: with an alert, with a rejection in DICOM, or, with neither, by closing the connection.</summary>
internal readonly record struct RefusalManner(string? Alert, bool IsRejectionInDicom);

/// <summary>What a peer made of one offer or certificate.</summary>
/// <param name="Outcome">The kind of answer.</param>
/// <param name="Detail">A phrase such as "refused with the alert unknown_ca".</param>
internal sealed record Attempt(Outcome Outcome, string Detail)
{
    private static readonly string[] PreciseCertificateAlerts =
    [
        AlertNames.UnsupportedCertificate, AlertNames.CertificateRevoked, AlertNames.CertificateExpired, AlertNames.UnknownCa,
        AlertNames.CertificateRequired, AlertNames.DecryptError,
    ];

    private static readonly string[] VagueCertificateAlerts = [AlertNames.BadCertificate, AlertNames.CertificateUnknown];

    private static readonly string[] PreciseOfferAlerts =
        [AlertNames.ProtocolVersion, AlertNames.InappropriateFallback, AlertNames.NoApplicationProtocol];

    public TlsTranscript? Tls { get; init; }

    /// <summary>Why the handshake went no further; null if it was completed, or never begun.</summary>
    public TlsFailureException? Failure { get; init; }

    /// <summary>Why no connection to a server came about; null if one did.</summary>
    public string? ConnectError { get; init; }

    /// <summary>The peer's fatal alert.</summary>
    public string? Alert { get; init; }

    /// <summary>The refusal says what was wrong, as a peer that is merely busy would not.</summary>
    public bool NamesReason { get; init; }

    /// <summary>The peer may count the attempt as a failed handshake, although it took the offer.</summary>
    public bool IsUnfinished { get; init; }

    /// <summary>Nothing was tested, and another try may go better.</summary>
    public bool IsTransient { get; init; }

    public bool TimedOut { get; init; }

    /// <summary>Nothing was tested, because the peer takes no suite or signature that fits the certificate's key.</summary>
    public bool KeyDoesNotFit { get; init; }

    /// <summary>The control that showed the peer to be willing when it refused this; null if there was none.</summary>
    public Control? ConfirmedBy { get; init; }

    public bool ReachedDicom => Outcome is Outcome.Accepted or Outcome.Rejected;

    public bool BlamesCertificate => PreciseCertificateAlerts.Contains(Alert) || VagueCertificateAlerts.Contains(Alert);

    /// <summary>How the peer said no. One that is unwilling says it in the same way to everything.</summary>
    public RefusalManner Manner => new(Alert, IsRejectionInDicom: Alert is null && Outcome == Outcome.Rejected);

    public static Attempt Untested(string why, TlsTranscript? tls = null) =>
        new(Outcome.Untested, $"could not be tested: {why.TrimEnd('.')}") { Tls = tls, Alert = tls?.AlertReceived };

    public static Attempt Transient(string why, TlsTranscript? tls = null) => Untested(why, tls) with { IsTransient = true };

    public static Attempt Silent(string why, TlsTranscript? tls = null) => Transient(why, tls) with { TimedOut = true };

    public static Attempt Refused(TlsTranscript tls) => RefusedWith(tls.AlertReceived) with { Tls = tls };

    /// <param name="alert">The peer's alert, or null if it only closed the connection.</param>
    public static Attempt RefusedWith(string? alert) =>
        new(Outcome.Refused, alert is null ? "refused by closing the connection" : $"refused with the alert {alert}")
        {
            Alert = alert,
            NamesReason = PreciseCertificateAlerts.Contains(alert) || PreciseOfferAlerts.Contains(alert),
        };
}
