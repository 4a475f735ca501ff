using System.Net;
using System.Net.Sockets;

namespace MiniPacs.Tls.Tests;

/// <summary>How one side's connection went.</summary>
internal sealed record Side(TlsTranscript Transcript, TlsFailureException Failure = null)
{
    public string Cause => Failure?.Cause;

    public override string ToString() => Failure?.Message ?? "connected";
}

internal sealed record Sides(Side Server, Side Client)
{
    public bool Succeeded => Server.Failure is null && Client.Failure is null;

    public void AssertSucceeded() => Assert.That(Succeeded, $"server: {Server}\nclient: {Client}");
}

/// <summary>Runs handshakes over real loopback sockets.</summary>
internal static class Wire
{
    public static TcpListener Listen(out int port)
    {
        var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        port = ((IPEndPoint)listener.LocalEndpoint).Port;
        return listener;
    }

    public static async Task<NetworkStream> AcceptAsync(TcpListener listener)
    {
        Socket socket = await listener.AcceptSocketAsync().WaitAsync(ChildProcess.Patience);
        socket.NoDelay = true;
        return new NetworkStream(socket, ownsSocket: true);
    }

    public static async Task<NetworkStream> ConnectAsync(int port) => new(await Loopback.ConnectAsync(port), ownsSocket: true);

    public static async Task<(NetworkStream Server, NetworkStream Client)> PairAsync()
    {
        using TcpListener listener = Listen(out int port);
        NetworkStream client = await ConnectAsync(port);
        return (await AcceptAsync(listener), client);
    }

    public static async Task<(TlsConnection Server, TlsConnection Client)> EstablishAsync(TlsAcceptor acceptor, TlsConnector connector)
    {
        (NetworkStream server, NetworkStream client) = await PairAsync();
        Task<TlsConnection> accepted = acceptor.AcceptAsync(server);
        TlsConnection connected = await connector.ConnectAsync(client, Loopback.Host);
        return (await accepted, connected);
    }

    public static Task<Sides> TalkAsync(TlsSettings server, TlsSettings client, string host = Loopback.Host) =>
        TalkAsync(TlsAcceptor.Create(server), TlsConnector.Create(client), host);

    public static Task<Sides> TalkAsync(TlsAcceptor server, TlsConnector client, string host = Loopback.Host) =>
        TalkAsync(stream => server.AcceptAsync(stream), stream => client.ConnectAsync(stream, host));

    public static Task<Sides> TalkAsync(TlsSettings server, TlsProbe client) =>
        TalkAsync(stream => TlsAcceptor.Create(server).AcceptAsync(stream), stream => client.ConnectAsync(stream));

    public static Task<Sides> TalkAsync(TlsProbe server, TlsSettings client) =>
        TalkAsync(stream => server.AcceptAsync(stream), stream => TlsConnector.Create(client).ConnectAsync(stream, Loopback.Host));

    /// <summary>A handshake and then one message there and back, so that a late refusal counts too.</summary>
    public static async Task<Sides> TalkAsync(Func<Stream, Task<TlsConnection>> accept, Func<Stream, Task<TlsConnection>> connect)
    {
        (NetworkStream server, NetworkStream client) = await PairAsync();
        Side[] both = await Task.WhenAll(RunAsync(accept(server), EchoAsync), RunAsync(connect(client), PingAsync));
        return new Sides(both[0], both[1]);
    }

    public static async Task<Side> RunAsync(Task<TlsConnection> handshake, Func<Stream, Task> talk)
    {
        try
        {
            await using TlsConnection connection = await handshake;
            await talk(connection).WaitAsync(ChildProcess.Patience);
            return new Side(connection.Transcript);
        }
        catch (TlsFailureException failure)
        {
            return new Side(failure.Transcript, failure);
        }
    }

    /// <summary>The first bytes that a client sends.</summary>
    public static async Task<byte[]> CaptureHelloAsync(TlsSettings client, string host = "localhost")
    {
        (NetworkStream tap, NetworkStream source) = await PairAsync();
        Task<Side> abandoned = RunAsync(TlsConnector.Create(client).ConnectAsync(source, host), PingAsync);
        byte[] hello = new byte[4000];
        Array.Resize(ref hello, await tap.ReadAsync(hello));
        await tap.DisposeAsync();
        await abandoned;
        return hello;
    }

    public static async Task EchoAsync(Stream stream)
    {
        byte[] buffer = new byte[50_000];
        int count = await stream.ReadAsync(buffer);
        while (count > 0)
        {
            await stream.WriteAsync(buffer.AsMemory(0, count));
            count = await stream.ReadAsync(buffer);
        }
    }

    public static async Task PingAsync(Stream stream)
    {
        await stream.WriteAsync("ping\n"u8.ToArray());
        byte[] answer = new byte[5];
        await stream.ReadExactlyAsync(answer);
        Assert.That(answer, Is.EqualTo("ping\n"u8.ToArray()));
    }
}
