using System.Net;
using System.Net.Sockets;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>The port on which we play the server. It stays open from case to case.</summary>
internal sealed class ClientCheckListener : IDisposable
{
    private const int MostTimeoutsInARow = 2;

    /// <summary>A device that retries for ever must not hold a case open for ever.</summary>
    private const int MostWatchPeriods = 5;

    private const int MostQueued = 64;

    private static readonly TimeSpan UsualWatch = TimeSpan.FromSeconds(3);

    /// <summary>Long enough for a device that tries again after 5 seconds.</summary>
    private static readonly TimeSpan LongWatch = TimeSpan.FromSeconds(7);

    private readonly ClientCheckOptions options;
    private readonly RunState run;
    private readonly TcpListener listener;
    private readonly List<ClientConnection> connections = [];
    private int cases;
    private int timeoutsInARow;

    /// <summary>A connection has come after the command had ended, so the command only starts the client and does not wait.</summary>
    private bool outlivesCommand;

    /// <summary>The client has tried again so late that the usual watch could miss it.</summary>
    private bool triesAgainLate;

    public ClientCheckListener(ClientCheckOptions options, RunState run)
    {
        this.options = options;
        this.run = run;
        Filter = new DeviceFilter(options.From);
        listener = options.Endpoint.Address.Equals(IPAddress.IPv6Any)
            ? TcpListener.Create(options.Endpoint.Port)
            : new TcpListener(options.Endpoint);
        try
        {
            listener.Start();
        }
        catch (SocketException e)
        {
            listener.Dispose();
            throw new TlsSettingsException(
                $"Cannot listen on {options.Endpoint}: {e.Message.TrimEnd('.')}. Choose another --port or --bind.");
        }
    }

    public DeviceFilter Filter { get; }

    /// <summary>Every connection on which the device said anything.</summary>
    public IReadOnlyList<ClientConnection> Connections => connections;

    public void Dispose() => listener.Dispose();

    /// <summary>A case: plays one server until the client is done, and judges what it did.</summary>
    /// <param name="tls">The server to play.</param>
    /// <param name="description">The same in words.</param>
    /// <param name="mayLackOffer">Whether the case is about our versions or suites, so that having none in common is an answer.</param>
    /// <param name="watch">Watch for a fallback even though the client's command has ended; without a command, for longer.</param>
    public Probe Case(TlsProbe tls, string description, bool mayLackOffer = false, bool watch = false) => async cancellationToken =>
    {
        if (timeoutsInARow >= MostTimeoutsInARow)
        {
            return Attempt.Untested("the client had stopped responding");
        }

        cases++;
        var clientCase = new ClientCase(cases, description, ((IPEndPoint)listener.LocalEndpoint).Port) { Progress = run.Progress };
        var server = new CaseServer(tls, options, Filter, cancellationToken);
        CaseResult result = await RunCaseAsync(clientCase, server, watch, cancellationToken);
        Record(result, description, mayLackOffer);
        Attempt attempt = result.Judge(mayLackOffer);
        if (attempt.Outcome != Outcome.Accepted)
        {
            // If the case was cut short, the client has not had its full time to fall back, so its refusal must not count.
            cancellationToken.ThrowIfCancellationRequested();
        }

        bool timedOut = result.Absence.TimedOut && attempt.Outcome != Outcome.Accepted;
        timeoutsInARow = timedOut ? timeoutsInARow + 1 : 0;
        options.CaseEnded?.Invoke(clientCase, attempt.Detail);
        return attempt;
    };

    private void Record(CaseResult result, string description, bool mayLackOffer)
    {
        foreach (ClientConnection connection in result.Connections)
        {
            run.Log.Add(connection.Started, connection.Peer, description, connection.Judge(mayLackOffer));
            connections.Add(connection with { Number = run.Log.Entries.Count });
            if (connection.Dicom?.Request is { } request)
            {
                run.Identification ??= PeerIdentification.Of(request, request.User);
            }
        }

        if (result.Connections.Count == 0)
        {
            run.Log.Add(options.Time.GetUtcNow(), peer: null, description, result.Absence);
        }
    }

    private async Task<CaseResult> RunCaseAsync(ClientCase clientCase, CaseServer server, bool watch, CancellationToken cancellationToken)
    {
        using var stopAccepting = new CancellationTokenSource();
        TakeQueued(server, isLeftOver: clientCase.Number > 1, stopAccepting.Token);
        options.CaseStarted?.Invoke(clientCase);
        Task accepting = AcceptAsync(server, stopAccepting.Token);
        Attempt? trouble = await AwaitClientAsync(clientCase, server, cancellationToken);
        bool isYetToCome = false;
        if (trouble is null)
        {
            ClientConnection[] soFar = await server.SettleAsync();
            isYetToCome = soFar.Length == 0;
        }

        bool mayComeAgain = options.Connect is null || options.Watch is not null || outlivesCommand || watch;
        if (trouble is not { TimedOut: true } && (isYetToCome || mayComeAgain))
        {
            bool cameAgain = await WatchAsync(server, WatchPeriod(watch), cancellationToken);
            outlivesCommand |= cameAgain;
        }

        await stopAccepting.CancelAsync();
        await accepting;
        TakeQueued(server, isLeftOver: false, stopAccepting.Token);
        Attempt absence = trouble ?? Attempt.Transient($"the client finished without connecting to port {clientCase.Port}");
        var result = new CaseResult(await server.SettleAsync(), absence);
        triesAgainLate |= result.LongestPause > UsualWatch / 2;
        return result;
    }

    private TimeSpan WatchPeriod(bool isFirstOfItsKind)
    {
        bool needsLong = triesAgainLate || (isFirstOfItsKind && options.Connect is null);
        return options.Watch ?? (needsLong ? LongWatch : UsualWatch);
    }

    /// <summary>Waits for the command to end, or without one for the device's first connection.</summary>
    /// <returns>What went wrong, to be said if nothing has arrived; null if nothing did.</returns>
    private async Task<Attempt?> AwaitClientAsync(ClientCase clientCase, CaseServer server, CancellationToken cancellationToken)
    {
        using var deadline = new CancellationTokenSource(options.CaseTimeout, options.Time);
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(deadline.Token, cancellationToken);
        try
        {
            if (options.Connect is { } connect)
            {
                await ConnectAsync(connect, clientCase, limit.Token);
            }
            else
            {
                await server.Answered.WaitAsync(limit.Token);
            }

            return null;
        }
        catch (Exception) when (deadline.IsCancellationRequested)
        {
            string who = Filter.Device is { } device ? $"nothing from {device}" : "no client";
            return Attempt.Silent($"{who} connected to port {clientCase.Port} within {options.CaseTimeout.Seconds()}");
        }
        catch (Exception) when (cancellationToken.IsCancellationRequested)
        {
            return Attempt.Untested("the case was ended before the client connected");
        }
        catch (Exception e)
        {
            return Attempt.Transient($"the client did not connect to port {clientCase.Port}. {e.Message}");
        }
    }

    private async Task ConnectAsync(
        Func<ClientCase, CancellationToken, Task> connect, ClientCase clientCase, CancellationToken cancellationToken)
    {
        // The caller's code may block, or ignore being cancelled. Once it is cancelled, it gets a little longer to clean up.
        Task running = Task.Run(() => connect(clientCase, cancellationToken), cancellationToken);
        await running.WaitAsync(cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await running.WaitAsync(options.Timeout, options.Time, CancellationToken.None);
    }

    /// <summary>Keeps the case open until the device has accepted it, or has let a whole period pass without trying again.</summary>
    /// <returns>Whether it came again.</returns>
    private async Task<bool> WatchAsync(CaseServer server, TimeSpan length, CancellationToken cancellationToken)
    {
        int before = (await server.SettleAsync()).Length;
        int latest = before;
        for (int period = 0; period < MostWatchPeriods && !server.Accepted.IsCompleted; period++)
        {
            using var periodEnded = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
            await Task.WhenAny(server.Accepted, Task.Delay(length, options.Time, periodEnded.Token));
            await periodEnded.CancelAsync();
            int count = (await server.SettleAsync()).Length;
            if (count == latest)
            {
                break;
            }

            latest = count;
        }

        return latest > before;
    }

    private void TakeQueued(CaseServer server, bool isLeftOver, CancellationToken cancellationToken)
    {
        for (int taken = 0; taken < MostQueued && listener.Pending(); taken++)
        {
            try
            {
                server.Add(listener.AcceptSocket(), isLeftOver, cancellationToken);
            }
            catch (SocketException)
            {
                // The caller has gone already.
            }
        }
    }

    private async Task AcceptAsync(CaseServer server, CancellationToken cancellationToken)
    {
        while (!cancellationToken.IsCancellationRequested)
        {
            try
            {
                Socket socket = await listener.AcceptSocketAsync(cancellationToken);
                server.Add(socket, isLeftOver: false, cancellationToken);
            }
            catch (Exception e) when (e is OperationCanceledException or SocketException)
            {
                // The case has ended, or the caller has gone already.
            }
        }
    }
}
