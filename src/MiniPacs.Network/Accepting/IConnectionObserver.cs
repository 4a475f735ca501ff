namespace MiniPacs.Network;

/// <summary>Learns of every connection to an acceptor. An exception here is logged and goes no further.</summary>
public interface IConnectionObserver
{
    /// <summary>An association has been accepted. Its first request is served when this returns.</summary>
    ValueTask AcceptedAsync(ConnectionRecord record);

    /// <summary>Called once for each connection, whether or not it became an association, after its last handler.</summary>
    ValueTask EndedAsync(ConnectionRecord record);
}
