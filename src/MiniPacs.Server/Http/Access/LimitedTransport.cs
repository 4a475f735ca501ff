using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using MiniPacs.Pacs;

namespace MiniPacs.Server;

/// <summary>
/// Applies the limit on connections inside the accept loop. Kestrel's own limit acts later, on another thread, so a burst
/// would hold any number of sockets meanwhile and could use up the open files that DICOM needs.
/// </summary>
internal sealed class LimitedTransport(IConnectionListenerFactory sockets, ConnectionLimit limit) : IConnectionListenerFactory
{
    /// <exception cref="ServerSettingsException">The port cannot be opened.</exception>
    public async ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default)
    {
        try
        {
            return new Listener(await sockets.BindAsync(endpoint, cancellationToken), limit);
        }
        catch (Exception e) when (e is AddressInUseException or SocketException or IOException)
        {
            throw new ServerSettingsException($"Cannot serve HTTP on {endpoint}: {ExplainBindFailure(e)}", e);
        }
    }

    private static string ExplainBindFailure(Exception error) => error switch
    {
        AddressInUseException => "the port is in use. Stop the program that has it, or name another with --http.",
        SocketException { SocketErrorCode: SocketError.AccessDenied } =>
            "this user may not open that port. Name one above 1023 with --http.",
        SocketException { SocketErrorCode: SocketError.AddressNotAvailable } => "that is no address of this machine. Check --http-bind.",
        _ => $"{error.Message.TrimEnd('.')}. Check --http and --http-bind.",
    };

    private sealed class Listener(IConnectionListener socket, ConnectionLimit limit) : IConnectionListener
    {
        public EndPoint EndPoint => socket.EndPoint;

        public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
        {
            while (await socket.AcceptAsync(cancellationToken) is { } connection)
            {
                if (await limit.TryAdmitAsync(connection))
                {
                    return connection;
                }

                await connection.DisposeAsync();
            }

            return null;
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => socket.UnbindAsync(cancellationToken);

        public ValueTask DisposeAsync() => socket.DisposeAsync();
    }
}
