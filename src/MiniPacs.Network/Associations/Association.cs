using MiniPacs.Dicom;

namespace MiniPacs.Network;

/// <summary>An established association. It is the same for both roles: either side can send requests and serve the other's.</summary>
public sealed class Association : IAsyncDisposable
{
    private readonly UpperLayer link;
    private readonly ConnectionRecord opening;
    private readonly SocketStream? socket;
    private readonly MessageReader reader;
    private readonly MessageWriter writer;
    private readonly Invoker invoker;
    private readonly Performer performer;
    private readonly AcceptedContext?[] contextsById = new AcceptedContext?[ProposedContext.IdCount];
    private Task running = Task.CompletedTask;
    private int disposed;

    internal Association(
        UpperLayer link, ConnectionRecord opening, bool isRequestor, AssociationOptions options, DimseHandler? handler,
        SocketStream? socket)
    {
        this.link = link;
        this.opening = opening;
        this.socket = socket;
        Options = options;
        Request = opening.Request!;
        Accept = opening.Accept!;
        Contexts = Agreement.Contexts(Request, Accept, isRequestor, link.Warnings.Add);
        foreach (AcceptedContext context in Contexts)
        {
            contextsById[context.Id] = context;
        }

        MaxSendPduLength = SendLimit(isRequestor ? Accept.User : Request.User, options);
        (int requestorWindow, int acceptorWindow) = Agreement.Windows(Request, Accept);
        Window = isRequestor ? requestorWindow : acceptorWindow;
        int peerWindow = isRequestor ? acceptorWindow : requestorWindow;
        reader = new MessageReader(link, options);
        writer = new MessageWriter(link, MaxSendPduLength);
        invoker = new Invoker(link, writer, Window);
        performer = new Performer(link, handler ?? new DimseRouter().HandleAsync, peerWindow, options.Logger);
    }

    /// <summary>The <see cref="ConnectionRecord.Id"/> of this connection.</summary>
    public Guid Id => opening.Id;

    public AssociateRequest Request { get; }

    public AssociateAccept Accept { get; }

    public AssociationOptions Options { get; }

    public IReadOnlyList<AcceptedContext> Contexts { get; }

    /// <summary>How many requests of ours may be outstanding. Further ones wait their turn.</summary>
    public int Window { get; }

    public int MaxSendPduLength { get; }

    public bool IsOpen => link.State == UlState.Established;

    /// <summary>Completes when the association has ended, in whatever way, and its handlers have returned.</summary>
    public Task Completion => running;

    /// <summary>A snapshot: peer, TLS, warnings, counts and, at the end, the outcome.</summary>
    public ConnectionRecord Record => opening.With(link, Options.Time) with
    {
        Requests = performer.Counts.Requests,
        ObjectsStored = performer.Counts.Stored,
        ObjectsRefused = performer.Counts.Refused,
    };

    /// <summary>How long the peer has sent and taken no more than a trickle; zero while it is this side that is busy.</summary>
    internal TimeSpan Stall => CurrentWait() == PeerWait.None ? TimeSpan.Zero : link.Transport.SinceProgress;

    /// <summary>Whether the peer has had a request served, not counting one that is being served now.</summary>
    internal bool HasFinishedRequest => performer.Counts.Requests > (performer.IsBusy ? 1 : 0);

    /// <summary>Notes something that was tolerated, for the record. Repeats are dropped.</summary>
    public void Warn(string warning) => link.Warnings.Add(warning);

    /// <summary>Notes why a request was refused. It is among the record's warnings, but not among what was tolerated.</summary>
    public void NoteRefusal(string reason) => link.Warnings.AddRefusal(reason);

    /// <exception cref="DicomNetworkException">The peer accepted no context for this SOP class.</exception>
    public AcceptedContext RequireContext(string abstractSyntax)
    {
        AcceptedContext? accepted = Contexts.FirstOrDefault(context => context.AbstractSyntax == abstractSyntax);
        if (accepted is null)
        {
            throw new DicomNetworkException(
                $"The peer accepted the association but not {UidRegistry.Describe(abstractSyntax)}: {Refusal(abstractSyntax)}.",
                ConnectionOutcome.Rejected);
        }

        return accepted;
    }

    /// <summary>Why the contexts proposed for a SOP class were refused, in words.</summary>
    public string Refusal(string abstractSyntax)
    {
        IEnumerable<ContextResult> results = Request.Contexts
            .Where(proposal => proposal.AbstractSyntax == abstractSyntax)
            .Join(Accept.Contexts, proposal => proposal.Id, answer => answer.Id, (_, answer) => answer.Result);

        // Of several results, the highest code says most: a refused syntax shows that the class itself is supported.
        return PduText.Describe(results.DefaultIfEmpty(ContextResult.NoReason).Max());
    }

    /// <summary>Sends a request as soon as the window has room, and returns without waiting for the response.</summary>
    /// <param name="context">One of <see cref="Contexts"/>.</param>
    /// <param name="command">The request; its message ID is set here.</param>
    /// <param name="data">Writes the data set. If it throws, the association stays open unless a part has gone out already.</param>
    /// <param name="onPending">Gets each pending response. Nothing more is received until it returns.</param>
    /// <param name="cancellationToken">Cancels the sending, not the operation.</param>
    public ValueTask<DimseOperation> StartAsync(
        AcceptedContext context,
        DimseCommand command,
        DataSetSource? data = null,
        Func<DimseResponse, ValueTask>? onPending = null,
        CancellationToken cancellationToken = default) => invoker.StartAsync(context.Id, command, data, onPending, cancellationToken);

    /// <summary>Sends a request and waits for its final response.</summary>
    public async Task<DimseResponse> RequestAsync(
        AcceptedContext context, DimseCommand command, DataSetSource? data = null, CancellationToken cancellationToken = default)
    {
        DimseOperation operation = await StartAsync(context, command, data, onPending: null, cancellationToken);
        return await operation.Response.WaitAsync(cancellationToken);
    }

    public Task<DimseResponse> EchoAsync(CancellationToken cancellationToken = default)
    {
        var command = new DimseCommand(DimseField.CEchoRequest) { SopClassUid = Uids.Verification };
        return RequestAsync(RequireContext(Uids.Verification), command, data: null, cancellationToken);
    }

    /// <summary>Ends the association in good order. Await your operations first, and do not await this inside a handler.</summary>
    /// <exception cref="DicomNetworkException">It ended in another way.</exception>
    public async Task ReleaseAsync(CancellationToken cancellationToken = default)
    {
        await performer.FinishAsync().WaitAsync(cancellationToken);
        try
        {
            await writer.RequestReleaseAsync();
        }
        catch (DicomNetworkException)
        {
            // The peer was first, with a release or otherwise. The outcome tells which.
        }

        DicomNetworkException ending = await link.Ended.WaitAsync(cancellationToken);
        if (ending.Outcome != ConnectionOutcome.Released)
        {
            throw link.Failure();
        }
    }

    /// <summary>Sends A-ABORT, unless the association has ended. The reason goes into the record, not to the peer.</summary>
    public Task AbortAsync(string reason = "This side aborted the association.") =>
        link.AbortAsync(new DicomNetworkException(reason, ConnectionOutcome.Aborted));

    /// <summary>The same, with a cause and a remedy for the record.</summary>
    public Task AbortAsync(DicomNetworkException why) => link.AbortAsync(why);

    /// <summary>Resets the connection with neither A-ABORT nor a TLS goodbye.</summary>
    public void Drop(string reason = "This side dropped the connection.") =>
        link.Close(new DicomNetworkException(reason, ConnectionOutcome.Dropped), socket);

    /// <summary>Aborts if the association is still open, and closes the connection. An acceptor does this for its own.</summary>
    public async ValueTask DisposeAsync()
    {
        if (Interlocked.Exchange(ref disposed, 1) == 0)
        {
            await AbortAsync();
            link.Close(Endings.Closed());
            await running;
            await link.DisposeAsync();
        }
    }

    internal void Start() => running = RunAsync();

    /// <summary>Lets the requests in progress finish, then aborts.</summary>
    internal async Task StopAsync()
    {
        await performer.FinishAsync();
        if (link.State != UlState.AwaitingLocalRelease)
        {
            await AbortAsync(Endings.ServerStopping());
        }
    }

    /// <summary>The longest PDU that both we may send and the peer takes. A peer that names no limit gives 0.</summary>
    private static int SendLimit(UserInformation peer, AssociationOptions options)
    {
        uint limit = peer.MaxPduLength == 0 ? options.MaxSendPduLength : Math.Min(options.MaxSendPduLength, peer.MaxPduLength);
        return int.CreateSaturating(limit);
    }

    /// <summary>Reads one message after the other until the association has ended.</summary>
    private async Task RunAsync()
    {
        using var silenceTimer = new SilenceTimer(link, Options, CurrentLimit);
        Task cleanUp = CleanUpWhenEndedAsync();
        try
        {
            while (link.Ending is null)
            {
                if (await reader.ReadCommandAsync() is { } command)
                {
                    await ReceiveAsync(command);
                }
                else
                {
                    await AnswerReleaseAsync();
                }
            }
        }
        catch (Exception e)
        {
            // After a DicomNetworkException the link has ended already, and this does nothing.
            await AbortAsync($"An internal error ended the association: {e.Message}");
        }

        await cleanUp;
        await performer.FinishAsync();
    }

    private async Task CleanUpWhenEndedAsync()
    {
        await link.Ended;
        performer.Abandon();
        invoker.Close();
    }

    private async ValueTask ReceiveAsync(DimseCommand command)
    {
        if (contextsById[reader.ContextId] is not { } context)
        {
            throw await reader.AbortForViolationAsync(
                $"a {command.Name} in presentation context {reader.ContextId}, which was not accepted");
        }

        IncomingDataSet? data = command.HasDataSet ? new IncomingDataSet(reader) : null;
        if (command.IsResponse)
        {
            await ReceiveResponseAsync(command, data);
        }
        else if (command.Field == DimseField.CCancelRequest)
        {
            if (data is not null)
            {
                await data.DiscardAsync();
            }

            performer.Cancel(command.MessageId);
        }
        else
        {
            // A DIMSE-N request may name another class, since its context can be that of a meta SOP class.
            if (!command.IsNormalizedRequest && command.SopClassUid != context.AbstractSyntax)
            {
                Warn($"A {command.Name} names another SOP class than its presentation context {context.Id}.");
            }

            await performer.DispatchAsync(new DimseRequest(this, writer, context, command, data));
        }
    }

    private async ValueTask ReceiveResponseAsync(DimseCommand command, IncomingDataSet? data)
    {
        ReadOnlyMemory<byte> bytes = default;
        if (data is not null)
        {
            bytes = await data.ReadAllAsync(Options.MaxBufferedLength)
                ?? throw await reader.AbortForViolationAsync($"a {command.Name} above the limit of {Options.MaxBufferedLength} bytes");
        }

        bool wasAwaited = await invoker.DeliverAsync(new DimseResponse(command, bytes));
        if (!wasAwaited)
        {
            throw await reader.AbortForViolationAsync($"a {command.Name} to message {command.MessageId}, which is no such request of ours");
        }
    }

    private async ValueTask AnswerReleaseAsync()
    {
        // When both sides ask at once, the acceptor answers last (PS3.8 7.2.2.7).
        if (link.State != UlState.CollisionAcceptorAwaitingPeer)
        {
            invoker.Close();
            await performer.FinishAsync();
            await link.SendAsync(new ReleaseResponse(), Endings.Released());
        }
    }

    private PeerWait CurrentWait() => link switch
    {
        { Transport.IsWriting: true } => PeerWait.TakeData,
        { State: not (UlState.Established or UlState.AwaitingLocalRelease) } => PeerWait.AnswerRelease,
        _ when performer.IsFull && invoker.AwaitsPeer => PeerWait.AnswerBeyondWindow,
        _ when reader.InMessage => link.Transport.IsReading ? PeerWait.FinishMessage : PeerWait.None,
        _ when invoker.AwaitsPeer => PeerWait.Answer,
        { Transport.IsReading: true } when !performer.IsBusy && !writer.IsBusy => PeerWait.SendRequest,
        _ => PeerWait.None,
    };

    private (TimeSpan Limit, string Failing) CurrentLimit() => CurrentWait() switch
    {
        PeerWait.TakeData => (Options.DimseTimeout, "took no more data"),
        PeerWait.AnswerRelease => (Options.ArtimTimeout, "did not answer the release request"),
        PeerWait.AnswerBeyondWindow => (Options.DimseTimeout, "exceeded its operations window and did not answer"),
        PeerWait.FinishMessage => (Options.DimseTimeout, "sent no more of its message"),
        PeerWait.Answer => (Options.DimseTimeout, "did not answer"),
        PeerWait.SendRequest => (Options.IdleTimeout, "sent no request"),
        _ => (Timeout.InfiniteTimeSpan, ""),
    };

    /// <summary>What this side is waiting for the peer to do.</summary>
    private enum PeerWait
    {
        None,
        TakeData,
        AnswerRelease,
        AnswerBeyondWindow,
        FinishMessage,
        Answer,
        SendRequest,
    }
}
