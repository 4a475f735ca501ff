using System.Net;
using System.Net.Sockets;
using System.Runtime.ExceptionServices;
using MiniPacs.Dicom;
using MiniPacs.Tls;

namespace MiniPacs.Network;

/// <summary>
/// Opens associations. A failure of TLS, a late refusal included, throws <see cref="TlsFailureException"/>; any other throws
/// <see cref="DicomNetworkException"/>.
/// </summary>
public static class DicomClient
{
    /// <summary>A request that proposes C-ECHO only.</summary>
    public static AssociateRequest EchoRequest(string callingAe, string calledAe) =>
        new(callingAe, calledAe, [new ProposedContext(Id: 1, Uids.Verification, [Uids.ImplicitVRLittleEndian])]);

    /// <param name="endpoint">The peer.</param>
    /// <param name="request">What to propose.</param>
    /// <param name="options">Timers and limits.</param>
    /// <param name="handler">Serves the peer's requests on this association, such as the C-STOREs of a C-GET.</param>
    /// <param name="cancellationToken">Cancels the opening only.</param>
    public static async Task<Association> ConnectAsync(
        DicomEndpoint endpoint,
        AssociateRequest request,
        AssociationOptions? options = null,
        DimseHandler? handler = null,
        CancellationToken cancellationToken = default)
    {
        options ??= new AssociationOptions();
        SocketStream socket = await OpenSocketAsync(endpoint, options, cancellationToken);
        Stream stream = socket;
        if (endpoint.Tls is { } tls)
        {
            stream = await tls.ConnectAsync(socket, endpoint.Host, cancellationToken);
        }

        return await RequestAsync(stream, socket, request, options, handler, cancellationToken);
    }

    /// <summary>Asks for an association over a connected stream, which it owns from here on, also on failure.</summary>
    public static Task<Association> ConnectAsync(
        Stream stream,
        AssociateRequest request,
        AssociationOptions? options = null,
        DimseHandler? handler = null,
        CancellationToken cancellationToken = default) =>
        RequestAsync(stream, stream as SocketStream, request, options ?? new AssociationOptions(), handler, cancellationToken);

    /// <summary>Makes the TCP connection alone.</summary>
    public static async Task<SocketStream> OpenSocketAsync(
        DicomEndpoint target, AssociationOptions options, CancellationToken cancellationToken)
    {
        using var deadline = new CancellationTokenSource(options.ConnectTimeout, options.Time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(deadline.Token, cancellationToken);
        IPAddress? address = IPAddress.TryParse(target.Host, out IPAddress? literal) ? literal : null;
        Socket? socket = null;
        try
        {
            AddressFamily family = address?.AddressFamily ?? target.Family;
            socket = family == AddressFamily.Unspecified
                ? new(SocketType.Stream, ProtocolType.Tcp)
                : new(family, SocketType.Stream, ProtocolType.Tcp);
            EndPoint remote = address is null ? new DnsEndPoint(target.Host, target.Port, family) : new IPEndPoint(address, target.Port);
            await socket.ConnectAsync(remote, either.Token);
            return new SocketStream(socket);
        }
        catch (Exception e) when (e is SocketException or IOException or ArgumentException or OperationCanceledException)
        {
            socket?.Dispose();
            cancellationToken.ThrowIfCancellationRequested();
            throw Unreachable(target, e, options.ConnectTimeout);
        }
    }

    private static DicomNetworkException Unreachable(DicomEndpoint target, Exception error, TimeSpan timeout)
    {
        if (error is OperationCanceledException)
        {
            string message = $"[{Causes.Timeout}] Cannot connect to {target}: no answer within {timeout.TotalSeconds:0.###} s. "
                + "Check the host, the port and any firewall.";
            return new DicomNetworkException(message, ConnectionOutcome.Unreachable, error) { Cause = Causes.Timeout };
        }

        const string NoSuchHost = "no such host. Check its name";
        string why = error switch
        {
            SocketException { SocketErrorCode: SocketError.ConnectionRefused } =>
                "connection refused. Check the port, and that the peer is running",
            SocketException { SocketErrorCode: SocketError.HostNotFound or SocketError.NoData or SocketError.TryAgain } => NoSuchHost,
            ArgumentException => NoSuchHost,
            _ => error.Message.TrimEnd('.'),
        };
        return new DicomNetworkException($"Cannot connect to {target}: {why}.", ConnectionOutcome.Unreachable, error);
    }

    private static async Task<Association> RequestAsync(
        Stream stream, SocketStream? socket, AssociateRequest request, AssociationOptions options, DimseHandler? handler,
        CancellationToken cancellationToken)
    {
        var link = new UpperLayer(stream, options, isRequestor: true);
        try
        {
            var record = new ConnectionRecord
            {
                Started = options.Time.GetUtcNow(),
                Peer = socket?.Peer,
                Local = socket?.Local,
                Tls = (stream as TlsConnection)?.Transcript,
                Request = request with { User = request.User with { MaxPduLength = options.MaxPduLength } },
            };
            Pdu answer;
            using (cancellationToken.Register(() => link.Close(Endings.Closed())))
            using (options.Time.CreateTimer(_ => GiveUp(link, options), state: null, options.ArtimTimeout, Timeout.InfiniteTimeSpan))
            {
                answer = await ExchangeAsync(link, record.Request);
            }

            var association =
                new Association(link, record with { Accept = (AssociateAccept)answer }, isRequestor: true, options, handler, socket);
            association.Start();
            return association;
        }
        catch (Exception e)
        {
            await link.DisposeAsync();
            cancellationToken.ThrowIfCancellationRequested();
            if (e is DicomNetworkException { InnerException: TlsFailureException tls })
            {
                ExceptionDispatchInfo.Throw(tls);
            }

            if (e is DicomNetworkException { Outcome: ConnectionOutcome.Dropped } && stream is SocketStream)
            {
                throw new DicomNetworkException($"{e.Message} If its port expects TLS ({Causes.PlainToTls}), add --tls.", e.InnerException);
            }

            throw;
        }
    }

    private static async Task<Pdu> ExchangeAsync(UpperLayer link, AssociateRequest request)
    {
        // Both start at once: if the request cannot be written, the reader may find the TLS alert that says why.
        ValueTask sending = link.SendAsync(request);
        Task<Pdu> receiving = link.ReceiveAsync().AsTask();
        await Task.WhenAll(sending.AsTask(), receiving);
        return await receiving;
    }

    private static void GiveUp(UpperLayer link, AssociationOptions options) =>
        link.Close(Endings.Timeout("did not answer the association request", options.ArtimTimeout));
}
