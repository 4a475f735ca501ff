using System.Net.Sockets;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Checks;

/// <summary>What a server did with the connection after a release.</summary>
internal enum ServerClosing
{
    NotReached,
    WithCloseNotify,
    WithoutCloseNotify,
    LeftOpen,
}

/// <summary>How a server ends an association.</summary>
/// <param name="Release">Accepted if it confirmed the release, refused if it did something else.</param>
/// <param name="Closing">What became of the connection after that.</param>
internal sealed record ReleaseObservation(Attempt Release, ServerClosing Closing)
{
    private static readonly TimeSpan TimeToCloseFirst = TimeSpan.FromMilliseconds(50);

    public static Task<ReleaseObservation> OfAsync(ServerPeer server, AssociationAccess access) =>
        server.Run.OnceAsync(new Question(QuestionKind.Release), () => ObserveAsync(server, access));

    private static async Task<ReleaseObservation> ObserveAsync(ServerPeer server, AssociationAccess access)
    {
        ServerClosing closing = ServerClosing.NotReached;
        Probe probe = server.Connector.Connecting("an association, and its release", async (socket, cancellationToken) =>
        {
            // The socket outlives TLS here, so that the server's answer to our close_notify can be seen.
            var borrowed = new NetworkStream(socket.Socket, ownsSocket: false);
            await using TlsConnection tls = await access.Offer!.ConnectAsync(borrowed, cancellationToken);
            Attempt release = await ReleaseAsync(new PduLink(tls, server.Connector, cancellationToken), server.EchoRequest);
            if (release.Outcome == Outcome.Accepted)
            {
                closing = await CloseAsync(tls, socket, server.Connector, cancellationToken);
            }

            return release with { Tls = tls.Transcript };
        });
        Attempt last = await server.Runner.RunAsync(probe, access.Control);
        return new ReleaseObservation(last, closing);
    }

    private static async Task<Attempt> ReleaseAsync(PduLink link, AssociateRequest request)
    {
        if (await link.AskAsync(request) is not AssociateAccept)
        {
            return Attempt.Transient("the server granted no further association");
        }

        try
        {
            Pdu answer = await link.AskAsync(new ReleaseRequest());
            Outcome outcome = answer.Type == PduType.ReleaseResponse ? Outcome.Accepted : Outcome.Refused;
            return new Attempt(outcome, $"answered A-RELEASE-RQ with {PduCodec.Name(answer.Type)}");
        }
        catch (IOException)
        {
            return new Attempt(Outcome.Refused, "closed the connection without answering A-RELEASE-RQ");
        }
    }

    private static async Task<ServerClosing> CloseAsync(
        TlsConnection tls, SocketStream socket, ServerConnector connector, CancellationToken cancellationToken)
    {
        try
        {
            // A server that closes first has its close_notify on the way, or in our buffer already.
            using var moment = new CancellationTokenSource(TimeToCloseFirst);
            _ = await tls.ReadAsync(new byte[1], moment.Token);
        }
        catch (Exception e) when (e is OperationCanceledException or IOException)
        {
            // Most servers wait for the requestor to close, as PS3.8 has it.
        }

        try
        {
            await tls.DisposeAsync();
            socket.Socket.Shutdown(SocketShutdown.Send);
        }
        catch (SocketException)
        {
            // The server has closed already.
        }

        try
        {
            // Our keys are gone by now, but after a release there is no other record for a server to send.
            bool lastRecord = await new PduLink(socket, connector, cancellationToken).DrainAsync();
            return lastRecord || tls.Transcript.CloseNotifyReceived ? ServerClosing.WithCloseNotify : ServerClosing.WithoutCloseNotify;
        }
        catch (TimeoutException)
        {
            return ServerClosing.LeftOpen;
        }
    }
}
