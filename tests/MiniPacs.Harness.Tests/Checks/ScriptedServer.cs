using System.Net;
using System.Net.Sockets;
using MiniPacs.Harness.Checks;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Tests.Checks;

/// <summary>A server on loopback that does with each connection whatever a test says, for faults that no real peer has.</summary>
internal sealed class ScriptedServer : IDisposable
{
    private readonly TcpListener listener = new(IPAddress.Loopback, 0);
    private readonly TaskCompletionSource ended = new();

    public ScriptedServer(Func<SocketStream, ScriptedServer, Task> script)
    {
        listener.Start();
        _ = Task.Run(async () =>
        {
            while (true)
            {
                var socket = new SocketStream(await listener.AcceptSocketAsync());
                _ = Task.Run(() => script(socket, this)).ContinueWith(_ => socket.Dispose(), TaskScheduler.Default);
            }
        });
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    /// <summary>For a script that says nothing more.</summary>
    public Task Forever => ended.Task;

    public static async Task<CheckReport> CheckAsync(Func<SocketStream, ScriptedServer, Task> script, Func<int, ServerCheckOptions> options)
    {
        using var server = new ScriptedServer(script);
        return await CheckRun.RunAsync(options(server.Port));
    }

    /// <summary>Checks a server with this handshake, and ordinary DICOM after it.</summary>
    public static Task<CheckReport> CheckAsync(TlsProbe tls, params string[] only) =>
        CheckAsync(async (socket, _) => await ServeAsync(await tls.AcceptAsync(socket)), port => Site.Server(port, only));

    public static Task ServeAsync(Stream stream) => DicomAcceptor.ServeAsync(stream, new AcceptorOptions());

    /// <summary>The client's first bytes, which stay there to be read.</summary>
    public static async Task<byte[]> PeekAsync(SocketStream socket)
    {
        byte[] first = new byte[4096];
        return first[..await socket.Socket.ReceiveAsync(first, SocketFlags.Peek)];
    }

    public static async Task<Pdu> ReadAsync(Stream stream)
    {
        byte[] header = new byte[PduCodec.HeaderLength];
        await stream.ReadExactlyAsync(header);
        (PduType type, uint length) = PduCodec.ReadHeader(header);
        byte[] body = new byte[length];
        await stream.ReadExactlyAsync(body);
        return PduCodec.Decode(type, body);
    }

    /// <summary>Accepts the association, and answers the PDU after it with this one.</summary>
    public static async Task AcceptThenAsync(Stream stream, Pdu answer)
    {
        await stream.WriteAsync(PduCodec.Encode(new AcceptPolicy().Decide((AssociateRequest)await ReadAsync(stream))));
        await ReadAsync(stream);
        await stream.WriteAsync(PduCodec.Encode(answer));
    }

    public void Dispose()
    {
        listener.Dispose();
        ended.SetResult();
    }
}
