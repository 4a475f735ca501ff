using System.Net;
using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace MiniPacs.Network;

/// <summary>A TCP connection that never waits on Nagle's algorithm, ours or the peer's.</summary>
public sealed class SocketStream : NetworkStream
{
    // Linux's IPPROTO_TCP and TCP_QUICKACK, for which .NET has no names.
    private const int TcpLevel = 6;
    private const int TcpQuickAck = 12;

    // Fewer than any association request has, or the ClientHello of any real device.
    private const int OpeningBytes = 64;

    private volatile int firstBytes;

    /// <summary>Takes ownership of a connected socket.</summary>
    public SocketStream(Socket socket)
        : base(socket, ownsSocket: true)
    {
        socket.NoDelay = true;
        Peer = Unmapped(socket.RemoteEndPoint);
        Local = Unmapped(socket.LocalEndPoint);
    }

    public IPEndPoint? Peer { get; }

    public IPEndPoint? Local { get; }

    /// <summary>Whether the peer has so far sent nothing, or too little to open a handshake or an association.</summary>
    internal bool IsSilent => firstBytes < OpeningBytes;

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        ValueTask<int> read = base.ReadAsync(buffer, cancellationToken);
        if (!read.IsCompleted && OperatingSystem.IsLinux())
        {
            AcknowledgeNow();
        }

        // Counting costs a further await, so it stops once the peer has shown that it is not silent.
        if (IsSilent)
        {
            return CountAsync(read);
        }

        return read;
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    /// <summary>Closes with a TCP reset, as a crash or a firewall would.</summary>
    public void Reset() => Socket.Close(timeout: 0);

    /// <summary>A socket for both IP versions gives an IPv4 address in the form of IPv6. This gives it in its own.</summary>
    private static IPEndPoint? Unmapped(EndPoint? endPoint)
    {
        var ip = endPoint as IPEndPoint;
        return ip is { Address.IsIPv4MappedToIPv6: true } ? new IPEndPoint(ip.Address.MapToIPv4(), ip.Port) : ip;
    }

    private async ValueTask<int> CountAsync(ValueTask<int> read)
    {
        int count = await read;
        firstBytes += count;
        return count;
    }

    // A peer that writes a PDU in pieces with Nagle's algorithm on sends the next piece only after our ACK, which the
    // kernel would hold back for 40 ms. The option does not last, so it is set whenever we start to wait.
    private void AcknowledgeNow()
    {
        try
        {
            int on = 1;
            Socket.SetRawSocketOption(TcpLevel, TcpQuickAck, MemoryMarshal.AsBytes(new ReadOnlySpan<int>(in on)));
        }
        catch (Exception e) when (e is SocketException or ObjectDisposedException)
        {
            // The read reports a broken connection.
        }
    }
}
