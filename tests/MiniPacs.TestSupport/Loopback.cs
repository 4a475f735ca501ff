using System.Globalization;
using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;

namespace MiniPacs.TestSupport;

public static class Loopback
{
    public const string Host = "127.0.0.1";

    // Below the range from which the system takes ports for its own connections, which could else take ours before it is used.
    private const int First = 12_000;
    private const int Count = 20_000;
    private static int last = Random.Shared.Next(Count);

    /// <summary>A free port, for a peer that cannot pick its own.</summary>
    public static int FreePort()
    {
        while (true)
        {
            int port = First + (Interlocked.Increment(ref last) % Count);
            if (!IsListening(port))
            {
                return port;
            }
        }
    }

    public static void RequireIPv6()
    {
        bool hasIPv6 = NetworkInterface.GetAllNetworkInterfaces()
            .SelectMany(link => link.GetIPProperties().UnicastAddresses)
            .Any(unicast => unicast.Address.Equals(IPAddress.IPv6Loopback));
        if (!hasIPv6)
        {
            throw ExpectedSkip.Because("This machine has no IPv6 loopback address.");
        }
    }

    public static string Text(this int number) => number.ToString(CultureInfo.InvariantCulture);

    /// <summary>Waits until a peer listens, without connecting to it.</summary>
    public static async Task WaitForListenerAsync(int port, ChildProcess peer)
    {
        await Eventually.TrueAsync(() => peer.HasExited || IsListening(port), () => $"a listener on port {port}:\n{peer.Output}");
        if (peer.HasExited)
        {
            throw new InvalidOperationException($"The peer did not start: {await peer.WaitForExitAsync()}");
        }
    }

    public static async Task<Socket> ConnectAsync(int port)
    {
        var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        await socket.ConnectAsync(IPAddress.Loopback, port);
        return socket;
    }

    private static bool IsListening(int port) =>
        IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners().Any(e => e.Port == port);
}
