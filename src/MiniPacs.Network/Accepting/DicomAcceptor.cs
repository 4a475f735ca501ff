using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Network;

/// <summary>Listens for associations and serves any number of them side by side.</summary>
public sealed partial class DicomAcceptor : IAsyncDisposable
{
    // Connections beyond the associations: those in their handshake, being rejected, or waiting for the peer to close.
    private const int SpareSockets = 256;

    // Connections that the system holds for us until they are accepted.
    private const int Backlog = 4096;

    private static readonly TimeSpan RoomPollInterval = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan PauseAfterFailure = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LogInterval = TimeSpan.FromMinutes(1);

    private readonly Socket listener;
    private readonly AcceptorOptions options;
    private readonly ConnectionTable table;
    private readonly CancellationTokenSource stopSource = new();
    private readonly CancellationTokenSource abortSource = new();
    private readonly TaskCompletionSource allEnded = new(TaskCreationOptions.RunContinuationsAsynchronously);

    // The connections being served, and the accepting loop. So the count reaches zero only after the stop.
    private int runningTasks = 1;
    private long? crowdingLogged;
    private long? failureLogged;

    private DicomAcceptor(Socket listener, AcceptorOptions options)
    {
        this.listener = listener;
        this.options = options;
        table = CreateTable(options);
        Endpoint = (IPEndPoint)listener.LocalEndPoint!;
        _ = Task.Run(AcceptAsync);
    }

    /// <summary>The address and the actual port.</summary>
    public IPEndPoint Endpoint { get; }

    /// <summary>The connections that are open, and whose outcome is not known yet.</summary>
    public int Connections => table.Open;

    /// <summary><see cref="AcceptorOptions.MaxConnections"/>, or less where the limit on open files demands it.</summary>
    public int MaxConnections => table.MaxAssociations;

    /// <exception cref="DicomNetworkException">The port cannot be opened.</exception>
    public static DicomAcceptor Start(AcceptorOptions options) => new(Listen(options.Endpoint), options);

    /// <summary>Opens a port, for a caller that accepts the connections itself.</summary>
    /// <exception cref="DicomNetworkException">The port cannot be opened.</exception>
    public static Socket Listen(IPEndPoint endpoint)
    {
        Socket? listener = null;
        try
        {
            listener = new Socket(endpoint.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
            if (endpoint.Address.Equals(IPAddress.IPv6Any))
            {
                listener.DualMode = true;
            }

            listener.Bind(endpoint);
            listener.Listen(Backlog);
            return listener;
        }
        catch (SocketException e)
        {
            listener?.Dispose();
            string why = e.SocketErrorCode switch
            {
                SocketError.AddressAlreadyInUse => "the port is in use. Stop the program that has it, or choose another port",
                SocketError.AccessDenied => "permission denied. Ports below 1024 need privileges; choose a higher one",
                SocketError.AddressNotAvailable => "this machine has no such address",
                _ => e.Message.TrimEnd('.'),
            };
            throw new DicomNetworkException($"Cannot listen on {endpoint}: {why}.", ConnectionOutcome.Unreachable, e);
        }
    }

    /// <summary>
    /// Serves one connection that the caller accepted, closes it, and returns its last record. Cancelling ends it at once.
    /// </summary>
    public static Task<ConnectionRecord> ServeAsync(
        Stream stream, AcceptorOptions options, CancellationToken cancellationToken = default) =>
        new IncomingConnection(options, cancellationToken, cancellationToken).ServeAsync(stream);

    /// <summary>Closes the port and the idle associations, and waits for the requests in progress.</summary>
    /// <param name="cancellationToken">When cancelled, the connections that are still busy are closed too.</param>
    public async Task StopAsync(CancellationToken cancellationToken = default)
    {
        await stopSource.CancelAsync();
        listener.Dispose();
        using (cancellationToken.Register(abortSource.Cancel))
        {
            await allEnded.Task;
        }
    }

    /// <summary>Stops without waiting for the peers.</summary>
    public async ValueTask DisposeAsync() => await StopAsync(new CancellationToken(canceled: true));

    [LoggerMessage(EventId = 3004, Level = LogLevel.Error, Message = "A connection could not be served")]
    private static partial void LogConnectionFailed(ILogger logger, Exception error);

    [LoggerMessage(EventId = 3006, Level = LogLevel.Warning, Message =
        "Too many connections are open, so those that open no association are closed to make room, such as one from {Address}. " +
        "This is logged once a minute.")]
    private static partial void LogCrowding(ILogger logger, IPAddress address);

    [LoggerMessage(EventId = 3007, Level = LogLevel.Error, Message =
        "A connection could not be accepted. The port stays open, and this is logged once a minute")]
    private static partial void LogAcceptFailed(ILogger logger, Exception error);

    private static ConnectionTable CreateTable(AcceptorOptions options)
    {
        int filesEach = options.FilesPerConnection * options.AcceptorsInProcess;
        int filesBesides = SpareSockets * options.AcceptorsInProcess;
        int fitted = OpenFiles.Fit(options.MaxConnections, filesEach, filesBesides, options.Association.Logger);
        int spare = (int)Math.Ceiling((double)SpareSockets * fitted / options.MaxConnections);
        return new ConnectionTable(fitted, spare, options);
    }

    private async Task AcceptAsync()
    {
        while (!stopSource.IsCancellationRequested)
        {
            try
            {
                await AcceptOneAsync();
            }
            catch (Exception e) when (stopSource.IsCancellationRequested || IsResetByPeer(e))
            {
                // Neither is a fault of ours, so there is nothing to log and no reason to pause.
            }
            catch (Exception e)
            {
                // Whatever it was, the port must stay open. Most likely files or memory ran out, and a closed connection frees both.
                _ = table.TryCloseOne();
                LogOncePerInterval(ref failureLogged, logger => LogAcceptFailed(logger, e));
                await Task.Delay(PauseAfterFailure, stopSource.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }

        NoteTaskEnded();
    }

    /// <summary>The errors that systems give when a peer has gone between its connecting and our setting up the socket.</summary>
    private static bool IsResetByPeer(Exception error) => error is SocketException
    {
        SocketErrorCode: SocketError.ConnectionAborted or SocketError.ConnectionReset or SocketError.NotConnected
            or SocketError.InvalidArgument,
    };

    private async Task AcceptOneAsync()
    {
        Socket socket = await listener.AcceptAsync(stopSource.Token);
        try
        {
            ConnectionSlot slot = await WaitForRoomAsync(new SocketStream(socket));
            Interlocked.Increment(ref runningTasks);
            _ = Task.Run(() => ServeAsync(slot));
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }

    // While this waits, later connections queue in the system's backlog, where they take none of our files.
    private async ValueTask<ConnectionSlot> WaitForRoomAsync(SocketStream socket)
    {
        while (true)
        {
            if (table.TryAdd(socket) is { } slot)
            {
                return slot;
            }

            ConnectionSlot? closed = table.TryCloseOne();
            if (closed is null)
            {
                await Task.Delay(RoomPollInterval, stopSource.Token);
            }
            else if (closed.Phase == ConnectionPhase.Displaced)
            {
                LogOncePerInterval(ref crowdingLogged, logger => LogCrowding(logger, closed.Address));
            }
        }
    }

    private void LogOncePerInterval(ref long? lastLogged, Action<ILogger> log)
    {
        TimeProvider time = options.Association.Time;
        if (lastLogged is { } last && time.GetElapsedTime(last) < LogInterval)
        {
            return;
        }

        lastLogged = time.GetTimestamp();
        try
        {
            log(options.Association.Logger);
        }
        catch (Exception)
        {
            // A logger can fail for the same lack of files as the accept did, and there is nowhere else to say so.
        }
    }

    private async Task ServeAsync(ConnectionSlot slot)
    {
        try
        {
            var connection = new IncomingConnection(options, stopSource.Token, abortSource.Token) { Entry = (table, slot) };
            await connection.ServeAsync(slot.Socket);
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            // The connection broke before it could be set up.
        }
        catch (Exception e)
        {
            LogConnectionFailed(options.Association.Logger, e);
        }
        finally
        {
            slot.Socket.Dispose();
            table.Remove(slot);
            NoteTaskEnded();
        }
    }

    private void NoteTaskEnded()
    {
        if (Interlocked.Decrement(ref runningTasks) == 0)
        {
            allEnded.SetResult();
        }
    }
}
