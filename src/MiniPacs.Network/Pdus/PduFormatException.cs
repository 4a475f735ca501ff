namespace MiniPacs.Network;

/// <summary>Bytes that are not a valid PDU or command.</summary>
public sealed class PduFormatException(string message) : DicomNetworkException(message, ConnectionOutcome.ProtocolError);
