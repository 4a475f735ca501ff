using System.Globalization;
using MiniPacs.Tls;

namespace MiniPacs.Network;

/// <summary>The ways in which an association ends, in words. Each is the exception that its users then get.</summary>
internal static class Endings
{
    // The first byte of a TLS record: a client begins with a handshake record, and a server answers plain DICOM with an alert.
    private const byte TlsAlertRecord = 0x15;
    private const byte TlsHandshakeRecord = 0x16;

    private const int FirstBytesShown = 8;

    public static DicomNetworkException Released() => new("The association was released.", ConnectionOutcome.Released);

    public static DicomNetworkException Closed() => new("This side closed the connection.", ConnectionOutcome.Aborted);

    public static DicomNetworkException ServerStopping() => new("The server is stopping.", ConnectionOutcome.Aborted);

    public static DicomNetworkException Handshake(TlsFailureException failure) =>
        new(failure.Message, ConnectionOutcome.HandshakeFailed, failure) { Cause = failure.Cause, Remedy = failure.Remedy };

    public static DicomNetworkException Violation(string what) =>
        new($"The peer sent {what}. The association was aborted.", ConnectionOutcome.ProtocolError);

    public static DicomNetworkException Timeout(string what, TimeSpan limit)
    {
        const string Remedy = "Check the peer and the network, or allow it more time.";
        string message = string.Create(
            CultureInfo.InvariantCulture, $"[{Causes.Timeout}] The peer {what} within {limit.TotalSeconds:0.###} s. {Remedy}");
        return new(message, ConnectionOutcome.TimedOut) { Cause = Causes.Timeout, Remedy = Remedy };
    }

    public static DicomNetworkException Displaced() =>
        new("The peer had opened no association, and was closed to make room for others.", ConnectionOutcome.NoRequest);

    public static DicomNetworkException MadeRoom(int limit)
    {
        const string Remedy = "Have the peer release associations that it does not use, or raise --max-connections.";
        string message = $"[{Causes.Timeout}] The association had stalled, and was aborted to make room at the limit of {limit}. {Remedy}";
        return new(message, ConnectionOutcome.TimedOut) { Cause = Causes.Timeout, Remedy = Remedy };
    }

    /// <summary>The ending that a received PDU brings, if it is one that can end an association.</summary>
    public static DicomNetworkException? By(Pdu pdu) => pdu switch
    {
        ReleaseResponse => Released(),
        Abort abort => new($"The peer aborted the association ({abort.ReasonText}).", ConnectionOutcome.AbortedByPeer),
        AssociateReject reject =>
            new($"The peer rejected the association: {reject.ReasonText}. {reject.Remedy}", ConnectionOutcome.Rejected)
            {
                Reject = reject,
                Remedy = reject.Remedy,
            },
        _ => null,
    };

    /// <summary>The ending for bytes that do not begin like a PDU. At the start of a connection they show what the peer speaks.</summary>
    public static DicomNetworkException NotDicom(ReadOnlySpan<byte> start, UlState state)
    {
        if (state is not (UlState.AwaitingRequest or UlState.AwaitingAnswer))
        {
            return Violation("a " + PduCodec.Name((PduType)start[0]));
        }

        if (state == UlState.AwaitingRequest && MayBeTlsRecord(start, TlsHandshakeRecord))
        {
            return Handshake(TlsFailureException.TlsOnPlainPort());
        }

        if (state == UlState.AwaitingAnswer && MayBeTlsRecord(start, TlsAlertRecord))
        {
            return Handshake(TlsFailureException.PlainOnTlsPort());
        }

        string firstBytes = Convert.ToHexString(start[..Math.Min(start.Length, FirstBytesShown)]);
        string fact = IsHttp(start)
            ? "The peer speaks HTTP, not DICOM."
            : $"The peer does not speak DICOM: it began with the bytes {firstBytes}.";
        return new($"{fact} Check the port number.", ConnectionOutcome.ProtocolError);
    }

    /// <summary>The ending for a read or write that failed.</summary>
    public static DicomNetworkException Broken(Exception error, UlState state, long bytesReceived) => (error, state) switch
    {
        (TlsFailureException tls, UlState.AwaitingRequest or UlState.AwaitingAnswer) => Handshake(tls),
        (TlsFailureException tls, _) => new(tls.Message, ConnectionOutcome.Dropped, tls),
        (_, UlState.AwaitingRequest) when bytesReceived == 0 =>
            new("The peer closed the connection without asking for an association.", ConnectionOutcome.NoRequest, error),
        (_, UlState.AwaitingAnswer) =>
            new("The peer closed the connection without answering the association request.", ConnectionOutcome.Dropped, error),
        (EndOfStreamException, _) =>
            new("The peer closed the connection without releasing the association.", ConnectionOutcome.Dropped, error),
        _ => new($"The connection broke: {error.GetBaseException().Message.TrimEnd('.')}.", ConnectionOutcome.Dropped, error),
    };

    // Only the first byte may have arrived so far.
    private static bool MayBeTlsRecord(ReadOnlySpan<byte> start, byte recordType) =>
        start[0] == recordType && (start.Length == 1 || TlsRecord.StartsWith(start));

    private static bool IsHttp(ReadOnlySpan<byte> start) =>
        start.StartsWith("HTTP"u8) || start.StartsWith("GET "u8) || start.StartsWith("POST "u8) || start.StartsWith("HEAD "u8);
}
