using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;
using MiniPacs.Network;

namespace MiniPacs.Harness.Relay;

/// <summary>Stands between two nodes, and gives each client a connection of its own to the server.</summary>
public sealed class RelayServer : IAsyncDisposable
{
    private static readonly TimeSpan PauseAfterFailedAccept = TimeSpan.FromSeconds(1);

    private readonly Socket listener;
    private readonly RelayOptions options;
    private readonly CancellationTokenSource stop = new();
    private readonly ConcurrentDictionary<int, Task> connections = new();
    private readonly Task accepting;
    private readonly int maxConnections;

    private RelayServer(Socket listener, RelayOptions options)
    {
        this.listener = listener;
        this.options = options;
        maxConnections = OpenFiles.Fit(options.MaxConnections, filesEach: 2, filesBesides: 0, options.Logger);
        Endpoint = (IPEndPoint)listener.LocalEndPoint!;
        accepting = Task.Run(AcceptAsync);
    }

    /// <summary>The address and the actual port.</summary>
    public IPEndPoint Endpoint { get; }

    /// <exception cref="DicomNetworkException">The port cannot be opened.</exception>
    public static RelayServer Start(RelayOptions options) => new(DicomAcceptor.Listen(options.Endpoint), options);

    public async ValueTask DisposeAsync()
    {
        await stop.CancelAsync();
        await accepting;
        listener.Dispose();
        await Task.WhenAll(connections.Values);
    }

    // Random gives related numbers for neighbouring seeds, so the seed is hashed first.
    private Random RandomFor(int connection)
    {
        byte[] hash = SHA256.HashData(Encoding.ASCII.GetBytes($"{options.Impairments.Seed}/{connection}"));
        return new Random(BinaryPrimitives.ReadInt32BigEndian(hash));
    }

    private void Relay(Socket socket, int number)
    {
        if (connections.Count >= maxConnections)
        {
            RelayLog.TooMany(options.Logger, number, maxConnections);
            socket.Close(timeout: 0);
            return;
        }

        var connection = new RelayedConnection(options, number, RandomFor(number));
        Task running = Task.Run(() => connection.RunAsync(socket, stop.Token));
        connections[number] = running;
        _ = running.ContinueWith(_ => connections.TryRemove(number, out Task? _), TaskScheduler.Default);
    }

    private async Task AcceptAsync()
    {
        int count = 0;
        while (!stop.IsCancellationRequested)
        {
            try
            {
                Socket socket = await listener.AcceptAsync(stop.Token);
                count++;
                Relay(socket, count);
            }
            catch (OperationCanceledException)
            {
                return;
            }
            catch (SocketException e)
            {
                // Most likely out of file descriptors, which only time cures.
                RelayLog.Problem(options.Logger, count + 1, e.Message);
                await Task.Delay(PauseAfterFailedAccept, stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }
}
