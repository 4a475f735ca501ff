using System.Net.Sockets;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The server of one case. It serves a retry like a first attempt.</summary>
/// <param name="tls">The handshake to play.</param>
/// <param name="options">The timers.</param>
/// <param name="filter">Whose connections count.</param>
/// <param name="cancellationToken">Drops the open connections.</param>
internal sealed class CaseServer(TlsProbe tls, ClientCheckOptions options, DeviceFilter filter, CancellationToken cancellationToken)
{
    private const int MostConnections = 32;

    private readonly CancellationToken dropToken = cancellationToken;
    private readonly Lock gate = new();
    private readonly List<Task<ClientConnection?>> connections = [];
    private readonly TaskCompletionSource answered = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource accepted = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Completes when the first connection of the device has ended.</summary>
    public Task Answered => answered.Task;

    /// <summary>Completes when a connection has reached DICOM, and ended.</summary>
    public Task Accepted => accepted.Task;

    /// <summary>Takes over a new connection.</summary>
    /// <param name="socket">The connection.</param>
    /// <param name="isLeftOver">It was made before the case began, so it is no answer to it. Plain DICOM counts all the same.</param>
    /// <param name="cancellationToken">Marks the end of the case. A connection that has sent nothing by then is dropped.</param>
    public void Add(Socket socket, bool isLeftOver, CancellationToken cancellationToken)
    {
        lock (gate)
        {
            connections.RemoveAll(connection => connection is { IsCompletedSuccessfully: true, Result: null });
            if (connections.Count < MostConnections)
            {
                connections.Add(Task.Run(() => ServeAsync(socket, isLeftOver, cancellationToken), CancellationToken.None));
                return;
            }
        }

        socket.Dispose();
    }

    /// <summary>Waits for the connections that are open now, and gives those of the device so far.</summary>
    public async Task<ClientConnection[]> SettleAsync()
    {
        Task<ClientConnection?[]> all;
        lock (gate)
        {
            all = Task.WhenAll(connections);
        }

        return [.. (await all).OfType<ClientConnection>()];
    }

    private async Task<ClientConnection?> ServeAsync(Socket socket, bool isLeftOver, CancellationToken cancellationToken)
    {
        DateTimeOffset started = options.Time.GetUtcNow();
        using var deadline = new CancellationTokenSource(options.CaseTimeout, options.Time);
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(deadline.Token, dropToken);
        try
        {
            await using var stream = new SocketStream(socket);
            if (filter.TurnsAway(stream.Peer!.Address))
            {
                return null;
            }

            byte[] first = await PeekAsync(socket, cancellationToken);
            if (first.Length == 0)
            {
                // A connection that sends nothing is a test of the port, and not the client's answer to this case.
                return null;
            }

            bool isPlain = FirstBytes.ArePlainDicom(first);
            if (!isPlain && !FirstBytes.AreTls(first))
            {
                filter.NoteOtherProtocol();
                return null;
            }

            if (!filter.Admits(stream.Peer.Address) || (isLeftOver && !isPlain))
            {
                return null;
            }

            ClientConnection connection = await ServeTlsAsync(stream, limit.Token);
            if (connection.ReachedDicom)
            {
                accepted.TrySetResult();
            }

            if (!isLeftOver)
            {
                answered.TrySetResult();
            }

            return connection with { Started = started, Peer = stream.Peer, LocalAddress = stream.Local?.Address, IsPlain = isPlain };
        }
        catch (Exception e) when (e is IOException or SocketException or OperationCanceledException)
        {
            socket.Dispose();
            return null;
        }
    }

    /// <summary>The first bytes, which stay there to be read; none if the caller leaves without sending any.</summary>
    private async Task<byte[]> PeekAsync(Socket socket, CancellationToken cancellationToken)
    {
        byte[] first = new byte[FirstBytes.Count];
        using var deadline = new CancellationTokenSource(options.Timeout, options.Time);
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(deadline.Token, cancellationToken, dropToken);
        if (socket.Available > 0)
        {
            // Bytes that have arrived count even if the case has ended, when the call below would be cancelled at once.
            return first[..socket.Receive(first, SocketFlags.Peek)];
        }

        int count = await socket.ReceiveAsync(first, SocketFlags.Peek, limit.Token);
        return first[..count];
    }

    private async Task<ClientConnection> ServeTlsAsync(SocketStream stream, CancellationToken cancellationToken)
    {
        try
        {
            TlsConnection connection = await tls.AcceptAsync(stream, cancellationToken);
            return await ServeDicomAsync(connection, cancellationToken);
        }
        catch (TlsFailureException e)
        {
            return new ClientConnection(e.Transcript, e, Dicom: null);
        }
    }

    /// <summary>Only C-ECHO succeeds. A device that is told that an image was stored may delete it, and we keep none.</summary>
    private async Task<ClientConnection> ServeDicomAsync(TlsConnection connection, CancellationToken cancellationToken)
    {
        bool askedForMore = false;
        DimseRouter router = new DimseRouter().On(request => request.Command.Field != DimseField.CEchoRequest, (request, _) =>
        {
            askedForMore = true;
            return new(request.Reply(DimseStatus.NotAuthorized, "This is a TLS test, which serves only C-ECHO"));
        });
        var timers = new AssociationOptions
        {
            ArtimTimeout = options.Timeout,
            DimseTimeout = options.Timeout,
            IdleTimeout = options.Timeout,
            Time = options.Time,
        };
        var acceptor = new AcceptorOptions { Handle = router.HandleAsync, Association = timers };
        ConnectionRecord record = await DicomAcceptor.ServeAsync(connection, acceptor, cancellationToken);
        return new ClientConnection(connection.Transcript, Failure: null, record) { AskedForMore = askedForMore };
    }
}
