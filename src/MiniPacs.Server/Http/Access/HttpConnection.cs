using System.Net;
using Microsoft.AspNetCore.Connections;

namespace MiniPacs.Server;

/// <summary>One open connection, and how long its client has kept the server waiting.</summary>
internal sealed class HttpConnection(ConnectionContext transport, TimeProvider time)
{
    /// <summary>Less than this is a trickle, and does not count as progress.</summary>
    private const int ProgressBytes = 16 * 1024;

    private readonly Lock gate = new();
    private long idleSince = time.GetTimestamp();
    private long waitingSince;
    private TimeSpan waitedSinceProgress;
    private long bytesSinceProgress;

    /// <summary>The reads and writes that are waiting for the client. With HTTP/2 there can be several.</summary>
    private int waits;

    public IPAddress Address { get; } = ((IPEndPoint)transport.RemoteEndPoint!).Address;

    /// <summary>The admitted requests in progress. Only HTTP/2 has more than one. <see cref="ConnectionLimit"/> changes it.</summary>
    public int Requests { get; private set; }

    /// <summary>How long it has been without an admitted request; null while it has one.</summary>
    public TimeSpan? IdleFor => Requests == 0 ? time.GetElapsedTime(idleSince) : null;

    /// <summary>How long the server has waited for the next bit of progress; null unless it is waiting for the client now.</summary>
    public TimeSpan? StalledFor
    {
        get
        {
            lock (gate)
            {
                return waits > 0 ? waitedSinceProgress + time.GetElapsedTime(waitingSince) : null;
            }
        }
    }

    public void BeginRequest() => Requests++;

    public void EndRequest()
    {
        Requests--;
        idleSince = time.GetTimestamp();
        lock (gate)
        {
            NoteProgress();
        }
    }

    /// <summary>The server begins to wait for the client to send or to take bytes.</summary>
    public void BeginWait()
    {
        lock (gate)
        {
            if (waits == 0)
            {
                waitingSince = time.GetTimestamp();
            }

            waits++;
        }
    }

    public void EndWait(int bytesMoved)
    {
        lock (gate)
        {
            waits--;
            waitedSinceProgress += time.GetElapsedTime(waitingSince);
            waitingSince = time.GetTimestamp();
            bytesSinceProgress += bytesMoved;
            if (bytesSinceProgress >= ProgressBytes)
            {
                NoteProgress();
            }
        }
    }

    public void Close() => transport.Abort(new ConnectionAbortedException("The connection was closed to make room for another."));

    private void NoteProgress()
    {
        waitedSinceProgress = TimeSpan.Zero;
        bytesSinceProgress = 0;
    }
}
