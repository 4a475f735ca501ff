using System.Net;
using System.Net.Sockets;

namespace MiniPacs.Network.Tests;

/// <summary>A peer that says exactly what a test tells it to.</summary>
internal sealed class ScriptedPeer(Socket socket) : IDisposable
{
    private readonly NetworkStream stream = new(socket, ownsSocket: true);

    public static async Task<ScriptedPeer> ConnectAsync(Rig rig) => new(await Loopback.ConnectAsync(rig.Port));

    public static async Task<ScriptedPeer> AssociateAsync(Rig rig, AssociateRequest request = null)
    {
        int acceptedBefore = rig.Accepted.Count;
        ScriptedPeer peer = await ConnectAsync(rig);
        await peer.SendAsync(request ?? Rig.Request);
        Assert.That(await peer.ReceiveAsync(), Is.TypeOf<AssociateAccept>());
        await rig.WaitForAcceptedAsync(acceptedBefore + 1);
        return peer;
    }

    /// <summary>Lets our client connect to a scripted acceptor, which has read the request but not answered it.</summary>
    public static async Task<(ScriptedPeer Peer, Task<Association> Client)> AwaitClientAsync(AssociationOptions options = null)
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        Task<Association> client =
            DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, ((IPEndPoint)listener.LocalEndpoint).Port), Rig.Request, options);
        var peer = new ScriptedPeer(await listener.AcceptSocketAsync());
        Assert.That(await peer.ReceiveAsync(), Is.TypeOf<AssociateRequest>());
        return (peer, client);
    }

    public static async Task<(ScriptedPeer Peer, Association Client)> AcceptClientAsync(
        AssociationOptions options = null, uint maxPduLength = 0)
    {
        (ScriptedPeer peer, Task<Association> client) = await AwaitClientAsync(options);
        await peer.SendAsync((AssociateAccept)new AcceptPolicy().Decide(Rig.Request) with { User = new() { MaxPduLength = maxPduLength } });
        return (peer, await client);
    }

    public static DataTransfer Command(DimseCommand command, byte context = 3) =>
        new([new Pdv(context, IsCommand: true, IsLast: true, command.Encode())]);

    public static DataTransfer Data(byte[] bytes, bool last = true) => new([new Pdv(ContextId: 3, IsCommand: false, last, bytes)]);

    public Task SendAsync(params IEnumerable<Pdu> pdus) => SendAsync(pdus.SelectMany(PduCodec.Encode).ToArray());

    public async Task SendAsync(byte[] bytes) => await stream.WriteAsync(bytes);

    /// <summary>The next PDU, or null when the other side has closed.</summary>
    public async Task<Pdu> ReceiveAsync()
    {
        using var patience = new CancellationTokenSource(Rig.Patience);
        try
        {
            byte[] header = new byte[PduCodec.HeaderLength];
            await stream.ReadExactlyAsync(header, patience.Token);
            (PduType type, uint length) = PduCodec.ReadHeader(header);
            byte[] body = new byte[length];
            await stream.ReadExactlyAsync(body, patience.Token);
            return PduCodec.Decode(type, body);
        }
        catch (IOException)
        {
            return null;
        }
    }

    public async Task<DimseCommand> ReceiveCommandAsync() =>
        DimseCommand.Decode(((DataTransfer)await ReceiveAsync()).Values.Single().Data.Span);

    public void Dispose() => stream.Dispose();
}
