using System.Net;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>One connection of the client under test.</summary>
/// <param name="Tls">As far as the handshake went.</param>
/// <param name="Failure">Why it went no further.</param>
/// <param name="Dicom">What followed it.</param>
internal sealed record ClientConnection(TlsTranscript Tls, TlsFailureException? Failure, ConnectionRecord? Dicom)
{
    /// <summary>Its number in the run's log.</summary>
    public int Number { get; init; }

    public DateTimeOffset Started { get; init; }

    public IPEndPoint? Peer { get; init; }

    /// <summary>The address by which the client reached us.</summary>
    public IPAddress? LocalAddress { get; init; }

    /// <summary>Whether the client asked for anything but C-ECHO, and so was turned down.</summary>
    public bool AskedForMore { get; init; }

    /// <summary>Whether it began with an association request in place of a hello.</summary>
    public bool IsPlain { get; init; }

    public bool ReachedDicom => Dicom?.Request is not null;

    private bool TimedOut => (Failure?.Cause ?? Dicom?.Cause) == Causes.Timeout || WasAbortedBeforeRequest;

    private bool WasAbortedBeforeRequest => Dicom is { Outcome: ConnectionOutcome.Aborted, Request: null };

    private bool HasNothingInCommon => Failure?.Cause is Causes.NoCommonVersion or Causes.NoCommonCipher && Tls.AlertReceived is null;

    /// <summary>
    /// Whether our own alert ended the handshake, so that the client has refused nothing. The exception is bad_record_mac: with RSA key
    /// transport, that is how our server fails when it plays one that lacks its certificate's key.
    /// </summary>
    private bool WasEndedByUs => Failure is not null && Tls.AlertSent is not (null or AlertNames.BadRecordMac);

    /// <param name="mayLackOffer">Whether the case is about our versions or suites, so that having none in common is an answer.</param>
    public Attempt Judge(bool mayLackOffer) => this switch
    {
        { ReachedDicom: true } => new Attempt(Outcome.Accepted, "accepted, and followed by A-ASSOCIATE-RQ") { Tls = Tls },
        { IsPlain: true } => Attempt.Untested("the client sent plain DICOM"),
        { Tls.PeerOffer: null } => Attempt.Transient(Failure?.Reason ?? "the client sent no hello"),
        { TimedOut: true } => Attempt.Silent("the client fell silent, neither refusing nor going on", Tls),
        { HasNothingInCommon: true } when mayLackOffer =>
            new Attempt(Outcome.Refused, "refused: its hello has nothing that fits") { Tls = Tls, NamesReason = true },
        { HasNothingInCommon: true } =>
            Attempt.Untested(Failure!.Reason, Tls) with { KeyDoesNotFit = Failure.Cause == Causes.NoCommonCipher },
        { WasEndedByUs: true } => Attempt.Untested(Failure!.Reason, Tls),
        _ => Attempt.Refused(Tls),
    };
}
