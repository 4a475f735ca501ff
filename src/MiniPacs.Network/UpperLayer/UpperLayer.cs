using System.Runtime.CompilerServices;

namespace MiniPacs.Network;

/// <summary>The PS3.8 protocol machine: every PDU, in or out, passes through <see cref="StateTable"/>.</summary>
internal sealed class UpperLayer : IAsyncDisposable
{
    private const int InitialBodySize = 16 * 1024;
    private const long BodyGrowthFactor = 4;

    // After an abort nothing more is owed to the peer than a moment to read it.
    private static readonly TimeSpan AbortLinger = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan WaitForExplanation = TimeSpan.FromMilliseconds(250);

    // Stands for any P-DATA-TF, whose body the message reader takes straight from the transport.
    private static readonly DataTransfer StreamedData = new([]);

    private readonly Lock gate = new();
    private readonly AssociationOptions options;
    private readonly bool isRequestor;
    private readonly ITimer artim;
    private readonly Func<bool> maySendData;
    private readonly TaskCompletionSource<DicomNetworkException> ended = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private UlState state = UlState.Idle;

    public UpperLayer(Stream stream, AssociationOptions options, bool isRequestor)
    {
        this.options = options;
        this.isRequestor = isRequestor;
        Transport = new Transport(stream, options.Time);
        artim = options.Time.CreateTimer(_ => OnArtim(), state: null, Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        maySendData = () => Raise(UlEvent.LocalData) is not null;
        Raise(isRequestor ? UlEvent.LocalAssociate : UlEvent.TransportAccepted);
    }

    public Transport Transport { get; }

    public WarningList Warnings { get; } = new();

    public UlState State => state;

    /// <summary>What is left of the current PDU. The reader of a P-DATA-TF counts it down.</summary>
    public long Remaining { get; set; }

    /// <summary>Completes as soon as the outcome is known, which may be before the connection closes.</summary>
    public Task<DicomNetworkException> Ended => ended.Task;

    public DicomNetworkException? Ending => Ended.IsCompleted ? Ended.Result : null;

    /// <summary>Sends a PDU other than P-DATA-TF or A-ABORT.</summary>
    /// <param name="pdu">The PDU.</param>
    /// <param name="ending">The outcome, if this PDU ends the association.</param>
    public ValueTask SendAsync(Pdu pdu, DicomNetworkException? ending = null) =>
        WriteAsync(PduCodec.Encode(pdu), () => Raise(StateTable.EventOnSending(pdu.Type), ending) is not null);

    public ValueTask SendDataAsync(ReadOnlyMemory<byte> pdus) => WriteAsync(pdus, maySendData);

    /// <summary>The next PDU that the table hands up. A P-DATA-TF comes empty, with its body still to be read.</summary>
    /// <exception cref="DicomNetworkException">The association has ended.</exception>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<Pdu> ReceiveAsync()
    {
        try
        {
            while (Ending is null)
            {
                if (await StepAsync() is { } pdu)
                {
                    return pdu;
                }
            }
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            Broken(e);
        }

        throw Failure();
    }

    /// <summary>Aborts, unless the association has ended already.</summary>
    public Task AbortAsync(DicomNetworkException why)
    {
        UlStep? step = Raise(UlEvent.LocalAbort, why);
        if (step?.Action != UlAction.AA1)
        {
            return Task.CompletedTask;
        }

        return WriteAbortAsync(why.Outcome == ConnectionOutcome.ProtocolError ? Abort.InvalidParameter : Abort.ByApplication);
    }

    /// <summary>Ends the association without sending any PDU.</summary>
    /// <param name="why">The outcome.</param>
    /// <param name="reset">The socket, if it is to be closed with a TCP reset.</param>
    public void Close(DicomNetworkException why, SocketStream? reset = null)
    {
        // The outcome is set first, or the reader would report the closed socket instead.
        ended.TrySetResult(why);
        reset?.Reset();
        Raise(UlEvent.TransportClosed, why);
    }

    /// <summary>Ends the association because a read or write has failed.</summary>
    public void Broken(Exception error) => Close(Endings.Broken(error, state, Transport.BytesReceived));

    /// <summary>A fresh exception that tells why the association is over.</summary>
    public DicomNetworkException Failure() => Ending is { } why
        ? new(why.Message, why.Outcome, why.InnerException) { Cause = why.Cause, Remedy = why.Remedy, Reject = why.Reject }
        : new DicomNetworkException("The association is being released.", ConnectionOutcome.Released);

    /// <summary>Sta13: discards what still arrives, until the peer closes or ARTIM expires.</summary>
    public async Task AwaitCloseAsync()
    {
        try
        {
            while (state == UlState.AwaitingClose)
            {
                await StepAsync();
            }
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            Broken(e);
        }
    }

    public async ValueTask DisposeAsync()
    {
        Close(Endings.Closed());
        await artim.DisposeAsync();
        await Transport.DisposeAsync();
    }

    /// <summary>Reads one PDU and acts on it. Null means that it is not one to hand up.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<Pdu?> StepAsync()
    {
        await Transport.SkipAsync(Remaining);
        Remaining = 0;

        // The first byte is judged alone, since a peer that speaks another protocol may never send a whole header.
        await Transport.FillAsync(1);
        if (!PduCodec.IsKnown((PduType)Transport.Buffered[0]))
        {
            await RefuseAsync(UlEvent.InvalidPdu, Endings.NotDicom(Transport.Buffered, state), Abort.UnrecognizedPdu);
            return null;
        }

        await Transport.FillAsync(PduCodec.HeaderLength);
        (PduType type, uint length) = PduCodec.ReadHeader(Transport.Buffered);
        Transport.Consume(PduCodec.HeaderLength);
        Remaining = length;
        if (length > options.LimitFor(type))
        {
            string what = $"a {PduCodec.Name(type)} of {length} bytes, above the limit of {options.LimitFor(type)}";
            await RefuseAsync(UlEvent.InvalidPdu, Endings.Violation(what), Abort.InvalidParameter);
            return null;
        }

        Pdu pdu = StreamedData;
        try
        {
            if (type != PduType.DataTransfer)
            {
                pdu = PduCodec.Decode(type, await ReadBodyAsync(), Warnings.Add);
            }
        }
        catch (PduFormatException e)
        {
            string what = $"a malformed {PduCodec.Name(type)}: {e.Message.TrimEnd('.')}";
            await RefuseAsync(UlEvent.InvalidPdu, Endings.Violation(what), Abort.InvalidParameter);
            return null;
        }

        UlEvent trigger = StateTable.EventOnReceiving(type);
        if (StateTable.Next(state, trigger, isRequestor) is { SendsAbort: true })
        {
            await RefuseAsync(trigger, Endings.Violation($"an unexpected {PduCodec.Name(type)}"), Abort.UnexpectedPdu);
            return null;
        }

        UlStep? step = Raise(trigger, Endings.By(pdu));
        return step is { EndsAssociation: false } ? pdu : null;
    }

    private async ValueTask<byte[]> ReadBodyAsync()
    {
        // The array grows with what arrives, so a length alone takes no memory.
        byte[] body = new byte[Math.Min(Remaining, InitialBodySize)];
        int filled = 0;
        while (Remaining > 0)
        {
            if (filled == body.Length)
            {
                Array.Resize(ref body, (int)Math.Min(filled + Remaining, BodyGrowthFactor * filled));
            }

            int count = await Transport.ReadAsync(body.AsMemory(filled));
            filled += count;
            Remaining -= count;
        }

        return body;
    }

    /// <summary>Answers a PDU that is invalid or unexpected with the abort that the table calls for.</summary>
    private async ValueTask RefuseAsync(UlEvent trigger, DicomNetworkException why, Abort byProvider)
    {
        if (trigger == UlEvent.InvalidPdu)
        {
            // The boundaries between PDUs are lost, so all the rest counts as this one.
            Remaining = long.MaxValue;
        }

        if (Raise(trigger, why) is { } step)
        {
            // Action AA-1 aborts in the name of the service user, and the others in that of the provider.
            await WriteAbortAsync(step.Action == UlAction.AA1 ? Abort.ByApplication : byProvider);
        }
    }

    private async Task WriteAbortAsync(Abort abort)
    {
        try
        {
            await Transport.WriteAsync(PduCodec.Encode(abort));
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            Broken(e);
        }
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder))]
    private async ValueTask WriteAsync(ReadOnlyMemory<byte> pdus, Func<bool> mayWrite)
    {
        try
        {
            if (await Transport.WriteAsync(pdus, mayWrite))
            {
                return;
            }
        }
        catch (Exception e) when (Transport.IsFailure(e))
        {
            // An abort or a TLS alert from the peer explains more than a failed write, so the reader gets a moment to find one.
            await ((Task)Ended).WaitAsync(WaitForExplanation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            Broken(e);
        }

        throw Failure();
    }

    /// <summary>What an action sets the ARTIM timer to, or null if it leaves the timer alone.</summary>
    private TimeSpan? ArtimAfter(UlAction action) => action switch
    {
        UlAction.AE5 or UlAction.AE8 or UlAction.AR4 => options.ArtimTimeout,
        UlAction.AA1 or UlAction.AA8 => AbortLinger,
        UlAction.AE6 => Timeout.InfiniteTimeSpan,
        _ => null,
    };

    private void OnArtim() => Raise(UlEvent.ArtimExpired, Endings.Timeout("sent no association request", options.ArtimTimeout));

    /// <summary>Takes the table's step, with its effects on ARTIM and the transport. The caller sends the PDU that it calls for.</summary>
    private UlStep? Raise(UlEvent trigger, DicomNetworkException? why = null)
    {
        lock (gate)
        {
            if (StateTable.Next(state, trigger, isRequestor) is not { } step)
            {
                return null;
            }

            state = step.Next;
            if (ArtimAfter(step.Action) is { } due)
            {
                artim.Change(due, Timeout.InfiniteTimeSpan);
            }

            if (step.EndsAssociation)
            {
                ended.TrySetResult(why ?? Endings.Closed());
            }

            if (state == UlState.Idle)
            {
                Transport.Stop();
            }

            return step;
        }
    }
}
