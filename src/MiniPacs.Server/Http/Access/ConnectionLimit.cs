using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Http;

namespace MiniPacs.Server;

/// <summary>
/// Keeps HTTP within its number of connections. At the limit, one that is silent or trickles is closed to make room for the
/// newcomer. Each further request on an HTTP/2 connection takes a place too, since it may hold a file open.
/// </summary>
/// <remarks>The DICOM port has rules of its own for this, because an association lives much longer than a request.</remarks>
internal sealed class ConnectionLimit(ServerContext context, HttpOptions options)
{
    /// <summary>A client needs this long to send its request, or to get over a lost packet.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(2);

    /// <summary>In a flood the grace shrinks to this, or the port would take connections more slowly than they come.</summary>
    private static readonly TimeSpan ShortGrace = TimeSpan.FromMilliseconds(250);

    private static readonly TimeSpan RetryInterval = TimeSpan.FromMilliseconds(20);
    private static readonly TimeSpan LogInterval = TimeSpan.FromMinutes(1);

    private readonly Lock gate = new();
    private readonly HashSet<HttpConnection> open = [];
    private readonly Dictionary<IPAddress, int> openByAddress = [];

    /// <summary>The requests in progress beyond the first of each connection.</summary>
    private int furtherRequests;
    private long? lastEvictionLogged;
    private long? lastRefusalLogged;

    /// <summary>The DICOM port knows how many connections fit within the process's limit on open files.</summary>
    private int Limit => options.MaxConnections ?? context.Acceptor.MaxConnections;

    /// <summary>Waits, if need be, until the grace of a silent connection has run out.</summary>
    /// <returns>False if every place is taken by a request that is making progress.</returns>
    public async ValueTask<bool> TryAdmitAsync(ConnectionContext transport)
    {
        long arrived = context.Time.GetTimestamp();
        while (!TryAdmit(transport))
        {
            if (context.Time.GetElapsedTime(arrived) > Grace + ShortGrace)
            {
                LogRefusal();

                return false;
            }

            await Task.Delay(RetryInterval, context.Time);
        }

        return true;
    }

    /// <summary>Serves an admitted connection to its end, and frees its place.</summary>
    public async Task ServeAsync(ConnectionContext transport, ConnectionDelegate next)
    {
        HttpConnection connection = transport.Features.Get<HttpConnection>()!;
        try
        {
            await next(transport);
        }
        finally
        {
            lock (gate)
            {
                Forget(connection);
            }
        }
    }

    /// <summary>Marks the connection as busy while a request that passed the access rules is answered.</summary>
    public async Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        HttpConnection connection = http.Features.Get<HttpConnection>()!;
        BeginRequest(connection);
        try
        {
            await next(http);
        }
        finally
        {
            EndRequest(connection);
        }
    }

    private bool TryAdmit(ConnectionContext transport)
    {
        var connection = new HttpConnection(transport, context.Time);
        lock (gate)
        {
            if (!TryMakeRoom(connection))
            {
                return false;
            }

            open.Add(connection);
            openByAddress[connection.Address] = openByAddress.GetValueOrDefault(connection.Address) + 1;
        }

        transport.Features.Set(connection);
        return true;
    }

    private void BeginRequest(HttpConnection connection)
    {
        lock (gate)
        {
            if (IsOpenAndBusy(connection))
            {
                if (!TryMakeRoom(connection))
                {
                    throw HttpProblem.Unavailable($"The server is busy with {Limit} requests. Try again later.");
                }

                furtherRequests++;
            }

            connection.BeginRequest();
        }
    }

    private void EndRequest(HttpConnection connection)
    {
        lock (gate)
        {
            connection.EndRequest();
            if (IsOpenAndBusy(connection))
            {
                furtherRequests--;
            }
        }
    }

    private bool IsOpenAndBusy(HttpConnection connection) => connection.Requests > 0 && open.Contains(connection);

    private bool TryMakeRoom(HttpConnection asking)
    {
        if (open.Count + furtherRequests < Limit)
        {
            return true;
        }

        if (ChooseForEviction(asking) is not { } evicted)
        {
            return false;
        }

        Forget(evicted);
        evicted.Close();
        LogEviction(evicted);
        return true;
    }

    private HttpConnection? ChooseForEviction(HttpConnection asking)
    {
        HttpConnection? idle = FindLongestWait(connection => connection.IdleFor, atLeast: TimeSpan.Zero, except: asking);
        if (idle?.IdleFor >= Grace)
        {
            return idle;
        }

        HttpConnection? stalled = FindLongestWait(connection => connection.StalledFor, atLeast: Grace, except: asking);
        if (stalled is not null)
        {
            return stalled;
        }

        // A connection that has only just come goes last, as its request may be on the way.
        return idle?.IdleFor >= ShortGrace ? idle : null;
    }

    /// <summary>
    /// Among the connections that have kept the server waiting long enough, takes those of the address that has the most open,
    /// and gives the one with the longest wait. Thus a client that floods the port loses its own connections first.
    /// </summary>
    private HttpConnection? FindLongestWait(Func<HttpConnection, TimeSpan?> waitOf, TimeSpan atLeast, HttpConnection except)
    {
        return open
            .Where(connection => connection != except && waitOf(connection) >= atLeast)
            .MaxBy(connection => (openByAddress[connection.Address], waitOf(connection)));
    }

    private void Forget(HttpConnection connection)
    {
        if (!open.Remove(connection))
        {
            return;
        }

        furtherRequests -= Math.Max(connection.Requests - 1, 0);
        openByAddress[connection.Address]--;
        if (openByAddress[connection.Address] == 0)
        {
            openByAddress.Remove(connection.Address);
        }
    }

    private void LogRefusal()
    {
        if (IsTimeToLogAgain(lastRefusalLogged))
        {
            lastRefusalLogged = context.Time.GetTimestamp();
            context.HttpLogger.TooManyConnections(Limit);
        }
    }

    private void LogEviction(HttpConnection evicted)
    {
        if (IsTimeToLogAgain(lastEvictionLogged))
        {
            lastEvictionLogged = context.Time.GetTimestamp();
            context.HttpLogger.MadeRoom(evicted.Address.Unmapped(), Limit);
        }
    }

    private bool IsTimeToLogAgain(long? lastLogged) => lastLogged is null || context.Time.GetElapsedTime(lastLogged.Value) >= LogInterval;
}
