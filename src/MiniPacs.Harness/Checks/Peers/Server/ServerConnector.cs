using System.Net;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>Connects to the server under test and logs each connection. It stops connecting once the server has gone silent.</summary>
internal sealed class ServerConnector(ServerCheckOptions options, ConnectionLog log)
{
    private const int MostSilencesInARow = 3;

    /// <summary>Far more than any real server takes, so that a run ends whatever the server answers.</summary>
    private const int MostConnections = 3000;

    private DicomEndpoint endpoint = new(options.Host, options.Port);
    private int silences;

    public AssociationOptions Timers { get; } = new()
    {
        ConnectTimeout = options.Timeout,
        ArtimTimeout = options.Timeout,
        DimseTimeout = options.Timeout,
        Time = options.Time,
    };

    public string? ServerName { get; } = SniOf(options);

    public string Silence => $"the server was silent for {options.Timeout.Seconds()}";

    /// <summary>Whether an exception is the connection's doing, and so a fact about the server.</summary>
    public static bool IsNetworkFailure(Exception e) => e is IOException or DicomNetworkException or TimeoutException;

    public static bool IsTimeout(Exception e) =>
        e is TimeoutException or TlsFailureException { Cause: Causes.Timeout } or DicomNetworkException { Cause: Causes.Timeout };

    /// <summary>An attempt on a new connection.</summary>
    /// <param name="purpose">What it offers or presents, for the log.</param>
    /// <param name="exchange">What to do with the connection. A network failure that it lets out means that nothing was tested.</param>
    public Probe Connecting(string purpose, Func<SocketStream, CancellationToken, Task<Attempt>> exchange) => async cancellationToken =>
    {
        if (silences >= MostSilencesInARow)
        {
            return Attempt.Untested($"the server was left alone after {silences} time-outs in a row");
        }

        if (log.Entries.Count >= MostConnections)
        {
            return Attempt.Untested($"the server was left alone after {MostConnections} connections");
        }

        DateTimeOffset started = options.Time.GetUtcNow();
        IPEndPoint? peer = null;
        Attempt attempt;
        try
        {
            await using SocketStream socket = await DicomClient.OpenSocketAsync(endpoint, Timers, cancellationToken);

            // A name may stand for several machines, and a report is about one. So later connections go to the address of this one.
            peer = socket.Peer;
            if (peer is not null)
            {
                endpoint = endpoint with { Host = peer.Address.ToString() };
            }

            attempt = await exchange(socket, cancellationToken);
        }
        catch (Exception e) when (IsNetworkFailure(e))
        {
            attempt = Failed(e, isConnected: peer is not null);
        }

        silences = attempt.TimedOut ? silences + 1 : 0;
        log.Add(started, peer, purpose, attempt);
        return attempt;
    };

    /// <exception cref="TimeoutException">The server took longer than it may over one step.</exception>
    public async Task<T> WithinTimeAsync<T>(Func<CancellationToken, Task<T>> step, CancellationToken cancellationToken)
    {
        using var deadline = new CancellationTokenSource(options.Timeout, options.Time);
        using CancellationTokenRegistration link = cancellationToken.Register(deadline.Cancel);
        try
        {
            return await step(deadline.Token);
        }
        catch (OperationCanceledException) when (!cancellationToken.IsCancellationRequested)
        {
            throw new TimeoutException(Silence);
        }
    }

    private static string? SniOf(ServerCheckOptions options)
    {
        if (!options.SendServerName)
        {
            return null;
        }

        if (options.ServerName is not null)
        {
            return options.ServerName;
        }

        string name = options.ExpectedName ?? options.Host;
        return IPAddress.TryParse(name, out _) ? null : name.TrimEnd('.');
    }

    private Attempt Failed(Exception e, bool isConnected)
    {
        if (!isConnected)
        {
            return Attempt.Transient(e.Message) with { TimedOut = IsTimeout(e), ConnectError = e.Message };
        }

        var failure = e as TlsFailureException;
        string why = IsTimeout(e) ? Silence : failure?.Reason ?? e.Message;
        return Attempt.Transient(why, failure?.Transcript) with { TimedOut = IsTimeout(e), Failure = failure };
    }
}
