using System.Net.Sockets;

namespace MiniPacs.Network;

/// <summary>No connection, no association, or one that broke. The message names the cause and the remedy.</summary>
public class DicomNetworkException(string message, ConnectionOutcome outcome, Exception? inner = null) : Exception(message, inner)
{
    public DicomNetworkException(string message, Exception? inner = null)
        : this(message, ConnectionOutcome.Dropped, inner)
    {
    }

    public ConnectionOutcome Outcome { get; } = outcome;

    /// <summary>A stable code such as <c>timeout</c> or <c>plain-to-tls</c>, or null.</summary>
    public string? Cause { get; init; }

    /// <summary>The last part of the message, where it says what to do; otherwise null.</summary>
    public string? Remedy { get; init; }

    /// <summary>The rejection, if that is what happened.</summary>
    public AssociateReject? Reject { get; init; }

    /// <summary>Whether the same attempt might succeed a moment later.</summary>
    public bool IsTransient => Reject?.IsTransient ?? Outcome switch
    {
        ConnectionOutcome.Dropped or ConnectionOutcome.AbortedByPeer or ConnectionOutcome.TimedOut or ConnectionOutcome.Released => true,
        ConnectionOutcome.Unreachable => !IsUnknownHost,
        _ => false,
    };

    // A name that cannot be that of any host gives an ArgumentException.
    private bool IsUnknownHost => InnerException is ArgumentException or SocketException { SocketErrorCode: SocketError.HostNotFound };
}
