using System.Net.Sockets;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Relay;

/// <summary>One client, its connection to the server, and the two directions between them.</summary>
internal sealed class RelayedConnection(RelayOptions options, int number, Random random)
{
    /// <summary>How long one side may go on after the other has finished.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(30);

    public async Task RunAsync(Socket socket, CancellationToken cancellationToken)
    {
        try
        {
            using Socket owned = socket;
            var client = new SocketStream(socket);
            RelayLog.Opened(options.Logger, number, client.Peer);
            await using Stream toClient = await SecureClientAsync(client, cancellationToken);
            var timers = new AssociationOptions { Time = options.Time };
            SocketStream server = await DicomClient.OpenSocketAsync(options.Target, timers, cancellationToken);
            await using Stream toServer = await SecureServerAsync(server, cancellationToken);
            bool endedInOrder = await ForwardAsync(toClient, toServer, cancellationToken);
            if (!endedInOrder)
            {
                client.Reset();
                server.Reset();
            }
        }
        catch (Exception e) when (e is IOException or SocketException or DicomNetworkException)
        {
            RelayLog.Problem(options.Logger, number, e.Message);
        }
        catch (OperationCanceledException) when (cancellationToken.IsCancellationRequested)
        {
            RelayLog.Problem(options.Logger, number, "The relay is stopping.");
        }
    }

    /// <summary>False if the connection is to end in a reset.</summary>
    private async Task<bool> ForwardAsync(Stream client, Stream server, CancellationToken cancellationToken)
    {
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        var requests = new RelayDirection(options, number, toServer: true, random);
        var replies = new RelayDirection(options, number, toServer: false, random);
        Task<DirectionEnd> sending = requests.RunAsync(client, server, ending.Token);
        Task<DirectionEnd> replying = replies.RunAsync(server, client, ending.Token);
        Task<DirectionEnd> first = await Task.WhenAny(sending, replying);
        DirectionEnd firstEnd = await first;

        // After a failed write the other direction may still have something to pass on, such as an alert or an A-ABORT.
        bool waitForOther = firstEnd == DirectionEnd.DestinationGone;
        if (firstEnd == DirectionEnd.Closed)
        {
            waitForOther = TryHalfClose(first == sending ? server : client);
        }

        ending.CancelAfter(waitForOther ? Grace + options.Impairments.Delay : TimeSpan.Zero);
        DirectionEnd[] ends = await Task.WhenAll(sending, replying);
        RelayLog.Closed(options.Logger, number, requests.Forwarded, replies.Forwarded);
        return !ends.Contains(DirectionEnd.Broken);
    }

    /// <summary>Passes the end of one direction on. Only a plain socket can be closed for sending alone.</summary>
    private static bool TryHalfClose(Stream destination)
    {
        if (destination is not SocketStream plain)
        {
            return false;
        }

        try
        {
            plain.Socket.Shutdown(SocketShutdown.Send);
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }

    private async Task<Stream> SecureClientAsync(SocketStream client, CancellationToken cancellationToken)
    {
        if (options.Tls is not { } acceptor)
        {
            return client;
        }

        TlsConnection connection = await acceptor.AcceptAsync(client, cancellationToken);
        LogHandshake(connection.Transcript, "client");
        return connection;
    }

    private async Task<Stream> SecureServerAsync(SocketStream server, CancellationToken cancellationToken)
    {
        if (options.Target.Tls is not { } connector)
        {
            return server;
        }

        TlsConnection connection = await connector.ConnectAsync(server, options.Target.Host, cancellationToken);
        LogHandshake(connection.Transcript, "server");
        return connection;
    }

    private void LogHandshake(TlsTranscript transcript, string side)
    {
        RelayLog.Secured(options.Logger, number, transcript.Version, transcript.CipherSuite, side, transcript.PeerCertificate);
        foreach (string warning in transcript.Warnings)
        {
            RelayLog.Problem(options.Logger, number, warning);
        }
    }
}
