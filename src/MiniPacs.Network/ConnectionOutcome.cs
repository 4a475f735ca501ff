namespace MiniPacs.Network;

/// <summary>How a connection ended.</summary>
public enum ConnectionOutcome
{
    /// <summary>It has not ended.</summary>
    Open,
    Released,
    Rejected,

    /// <summary>This side aborted it.</summary>
    Aborted,
    AbortedByPeer,

    /// <summary>The connection closed or broke with neither release nor abort.</summary>
    Dropped,
    TimedOut,

    /// <summary>The peer sent what the protocol or a limit forbids.</summary>
    ProtocolError,
    HandshakeFailed,

    /// <summary>The peer left without asking for an association, as a health check does.</summary>
    NoRequest,

    /// <summary>No TCP connection could be made.</summary>
    Unreachable,
}
