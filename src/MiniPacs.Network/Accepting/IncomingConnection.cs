using Microsoft.Extensions.Logging;
using MiniPacs.Tls;

namespace MiniPacs.Network;

/// <summary>One accepted connection from its handshake to its close.</summary>
/// <param name="options">The acceptor's options.</param>
/// <param name="stopToken">Asks for the requests in progress to be finished and the rest to be dropped.</param>
/// <param name="abortToken">Ends everything.</param>
internal sealed partial class IncomingConnection(AcceptorOptions options, CancellationToken stopToken, CancellationToken abortToken)
{
    private readonly TimeProvider time = options.Association.Time;
    private ConnectionRecord record = new() { Started = options.Association.Time.GetUtcNow() };

    /// <summary>Its place among an acceptor's connections; null for a connection that stands alone, under no limit.</summary>
    public (ConnectionTable Table, ConnectionSlot Slot)? Entry { get; init; }

    public async Task<ConnectionRecord> ServeAsync(Stream stream)
    {
        var socket = stream as SocketStream;
        record = record with { Peer = socket?.Peer, Local = socket?.Local, Tls = (stream as TlsConnection)?.Transcript };
        if (options.Tls is { } acceptor)
        {
            try
            {
                TlsConnection tls = await acceptor.AcceptAsync(stream, stopToken);
                stream = tls;
                record = record with { Tls = tls.Transcript };
            }
            catch (Exception e)
            {
                await stream.DisposeAsync();
                return await EndAsync(record.EndedBy(HandshakeEnding(e), time));
            }
        }

        await using var link = new UpperLayer(stream, options.Association, isRequestor: false);
        using CancellationTokenRegistration closeOnAbort = CloseWhenCancelled(link, abortToken);
        ConnectionRecord last;
        if (await NegotiateAsync(link, socket) is { } association)
        {
            last = await RunAsync(association);
        }
        else
        {
            last = record.With(link, time);
        }

        // The observer learns the outcome now. The peer may take a while yet to close its side.
        last = await EndAsync(last);
        using (CloseWhenCancelled(link, stopToken))
        {
            await link.AwaitCloseAsync();
        }

        return last;
    }

    private static CancellationTokenRegistration CloseWhenCancelled(UpperLayer link, CancellationToken cancellationToken) =>
        cancellationToken.Register(() => link.Close(Endings.ServerStopping()));

    private static DicomNetworkException RejectionEnding(AssociateReject reject)
    {
        string message = $"Rejected the association: {reject.ReasonText}. {reject.Explanation} {reject.LocalRemedy}".TrimEnd();
        return new DicomNetworkException(message, ConnectionOutcome.Rejected)
        {
            Reject = reject,
            Cause = reject.Cause,
            Remedy = reject.LocalRemedy,
        };
    }

    [LoggerMessage(EventId = 3002, Level = LogLevel.Error, Message = "An observer of connections failed")]
    private static partial void LogObserverFailed(ILogger logger, Exception error);

    [LoggerMessage(EventId = 3003, Level = LogLevel.Error, Message = "Negotiating an association failed")]
    private static partial void LogNegotiationFailed(ILogger logger, Exception error);

    private DicomNetworkException HandshakeEnding(Exception error) => error switch
    {
        TlsFailureException failure => Endings.Handshake(failure),
        _ when stopToken.IsCancellationRequested => Endings.ServerStopping(),
        _ => new DicomNetworkException($"The TLS handshake failed: {error.Message}", ConnectionOutcome.HandshakeFailed),
    };

    /// <summary>Reads the request and answers it. Null means that no association came of it, and the link says why.</summary>
    private async Task<Association?> NegotiateAsync(UpperLayer link, SocketStream? socket)
    {
        try
        {
            AssociateRequest request;
            using (CloseWhenCancelled(link, stopToken))
            {
                request = (AssociateRequest)await link.ReceiveAsync();
            }

            record = record with { Request = request };
            AssociateResponse response = RejectIfUnusable(request) ?? await AnswerAsync(request);
            if (response is AssociateReject reject)
            {
                await link.SendAsync(reject, RejectionEnding(reject));
                return null;
            }

            await SendAcceptAsync(link, (AssociateAccept)response);
            return new Association(link, record, isRequestor: false, options.Association, options.Handle, socket);
        }
        catch (Exception e)
        {
            if (link.Ending is null && !stopToken.IsCancellationRequested)
            {
                LogNegotiationFailed(options.Association.Logger, e);
            }

            DicomNetworkException ending = stopToken.IsCancellationRequested
                ? Endings.ServerStopping()
                : new DicomNetworkException($"The negotiation failed: {e.Message}", ConnectionOutcome.Aborted);
            await link.AbortAsync(ending);
            return null;
        }
    }

    private async Task SendAcceptAsync(UpperLayer link, AssociateAccept accept)
    {
        UserInformation user = accept.User with { MaxPduLength = options.Association.MaxPduLength };
        record = record with { Accept = accept with { User = user } };

        // The association's own timers do not run yet, and a peer that does not read could block this write for ever.
        TimeSpan limit = options.Association.ArtimTimeout;
        using (time.CreateTimer(_ => link.Close(Endings.Timeout("took no answer", limit)), state: null, limit, Timeout.InfiniteTimeSpan))
        {
            await link.SendAsync(record.Accept);
        }
    }

    /// <summary>The rejection of a request that no negotiator could accept, or null.</summary>
    private static AssociateReject? RejectIfUnusable(AssociateRequest request) => request switch
    {
        { SupportsProtocolVersion1: false } => AssociateReject.UnsupportedProtocolVersion,
        { ApplicationContext: not AssociateRequest.DicomApplicationContext } => AssociateReject.UnknownApplicationContext,
        { Contexts.Count: 0 } => AssociateReject.NoReason with { Explanation = "The peer proposed no presentation context." },
        _ => null,
    };

    // The place is taken only after the negotiation, so that a caller who is rejected anyway displaces nobody.
    private async ValueTask<AssociateResponse> AnswerAsync(AssociateRequest request)
    {
        if (Entry is not var (table, slot))
        {
            return await options.Negotiate(request, record, stopToken);
        }

        if (table.HasRoomForAssociation())
        {
            AssociateResponse response = await options.Negotiate(request, record, stopToken);
            if (response is AssociateReject || table.TryAssociate(slot))
            {
                return response;
            }
        }

        return AssociateReject.LimitExceeded with { Explanation = $"The limit of {table.MaxAssociations} connections is reached." };
    }

    private async Task<ConnectionRecord> RunAsync(Association association)
    {
        await ObserveAsync(observer => observer.AcceptedAsync(association.Record));
        association.Start();
        Entry?.Slot.Association = association;
        Task stopping = Task.CompletedTask;
        using (stopToken.Register(() => stopping = association.StopAsync()))
        {
            await association.Completion;
        }

        await stopping;
        return association.Record;
    }

    private async Task<ConnectionRecord> EndAsync(ConnectionRecord last)
    {
        if (Entry is var (table, slot))
        {
            table.End(slot);
            if (slot.Phase == ConnectionPhase.Displaced)
            {
                // The handshake or the reader saw only a closed socket, and would blame the peer for it.
                last = (record with { Tls = null }).EndedBy(Endings.Displaced(), time);
            }
        }

        await ObserveAsync(observer => observer.EndedAsync(last));
        return last;
    }

    private async ValueTask ObserveAsync(Func<IConnectionObserver, ValueTask> call)
    {
        try
        {
            if (options.Observer is { } observer)
            {
                await call(observer);
            }
        }
        catch (Exception e)
        {
            LogObserverFailed(options.Association.Logger, e);
        }
    }
}
