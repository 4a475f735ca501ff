using System.Buffers;
using System.Runtime.CompilerServices;
using Org.BouncyCastle.Tls;

namespace MiniPacs.Tls;

/// <summary>
/// Moves records between the transport and the engine, many to a call. The engine is not thread-safe, so it is touched only under
/// one lock, a record at a time. Buffers are borrowed only while they hold data, so an idle connection has none.
/// </summary>
internal sealed class RecordLayer(Stream transport, Handshake handshake) : IAsyncDisposable
{
    private const int BufferSize = 256 * 1024;
    private const int SmallBufferSize = 32 * 1024;

    /// <summary>A write of fewer bytes than this fits the small buffer with whatever the engine has queued.</summary>
    private const int SmallWriteLimit = 4096;

    /// <summary>More than a record's header, padding and tag add to its data.</summary>
    private const int RecordOverhead = 1024;

    private readonly Lock gate = new();
    private readonly SemaphoreSlim sending = new(1, 1);
    private readonly TlsProtocol engine = handshake.Start();

    // What has been received and not yet given to the engine lies between start and end.
    private byte[]? input;
    private int start;
    private int end;

    private bool lastReadWasFull;
    private bool sawRecord;
    private bool sendBroken;
    private volatile bool disposed;

    /// <summary>Set once TLS itself has failed; nothing more is taken in or sent after the alert.</summary>
    public TlsFailureException? Failure { get; private set; }

    public bool IsInputClosed => engine.IsClosed || handshake.Transcript.CloseNotifyReceived;

    /// <summary>Whether the engine has something of its own to send. Data never waits here.</summary>
    public bool HasOutput
    {
        get
        {
            lock (gate)
            {
                return engine.GetAvailableOutputBytes() > 0;
            }
        }
    }

    /// <summary>Reads from the transport once. False at its end.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<bool> ReceiveAsync(CancellationToken cancellationToken)
    {
        if (start == end && !lastReadWasFull)
        {
            // More data may be long in coming. A read of no bytes waits for it without holding a buffer.
            ReturnInput();
            _ = await transport.ReadAsync(Memory<byte>.Empty, cancellationToken);
        }

        int size = handshake.Transcript.Step == TlsStep.Established ? BufferSize : SmallBufferSize;
        input ??= ArrayPool<byte>.Shared.Rent(size);

        // The start of an unfinished record moves to the front, to make room for its rest.
        input.AsSpan(start..end).CopyTo(input);
        end -= start;
        start = 0;
        int count = await transport.ReadAsync(input.AsMemory(end), cancellationToken);
        end += count;
        lastReadWasFull = end == input.Length;
        return count > 0;
    }

    /// <summary>
    /// Decrypts received records until the destination is full or no whole record is left. With an empty destination it only takes the
    /// handshake further, and stops when that is done.
    /// </summary>
    public int Open(Span<byte> destination)
    {
        int count = 0;
        do
        {
            lock (gate)
            {
                ObjectDisposedException.ThrowIf(disposed, this);
                if (engine.ApplicationDataAvailable > 0)
                {
                    count += engine.ReadApplicationData(destination[count..]);
                    handshake.NoteData();
                }
                else
                {
                    bool tookRecord = Failure is null && !IsInputClosed && OfferRecord();
                    if (!tookRecord)
                    {
                        break;
                    }
                }
            }
        }
        while (count < destination.Length || handshake.Transcript.Step != TlsStep.Established);
        return count;
    }

    /// <summary>Sends whatever the engine has queued: a flight of the handshake, or an alert.</summary>
    public ValueTask SendQueuedAsync(CancellationToken cancellationToken) => SendAsync(ReadOnlyMemory<byte>.Empty, cancellationToken);

    /// <summary>Sends whatever the engine has queued, then the data.</summary>
    public async ValueTask SendAsync(ReadOnlyMemory<byte> data, CancellationToken cancellationToken)
    {
        await sending.WaitAsync(cancellationToken);
        int size = data.Length < SmallWriteLimit ? SmallBufferSize : Math.Min(data.Length, BufferSize) + SmallBufferSize;
        byte[] output = ArrayPool<byte>.Shared.Rent(size);
        try
        {
            if (sendBroken)
            {
                throw new IOException("An earlier write to this TLS connection was cut short.");
            }

            int count = Seal(ref data, output);
            while (count > 0)
            {
                // A write that fails or is cancelled may leave half a record on the wire, after which nothing can follow.
                sendBroken = true;
                await transport.WriteAsync(output.AsMemory(0, count), cancellationToken);
                sendBroken = false;
                count = Seal(ref data, output);
            }
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(output);
            sending.Release();
        }
    }

    /// <summary>Queues close_notify.</summary>
    public void Close()
    {
        lock (gate)
        {
            if (!disposed && engine.IsConnected)
            {
                engine.Close();
            }
        }
    }

    /// <summary>Gives the input buffer back to the pool. No read may be under way.</summary>
    public void ReturnInput()
    {
        if (input is not null)
        {
            ArrayPool<byte>.Shared.Return(input);
        }

        input = null;
        start = 0;
        end = 0;
    }

    public async ValueTask DisposeAsync()
    {
        Abandon();
        await transport.DisposeAsync();
    }

    /// <summary>Frees the keys. A read may still be under way, so its buffer is left alone.</summary>
    public void Abandon()
    {
        lock (gate)
        {
            disposed = true;
            handshake.Crypto.Dispose();
        }
    }

    /// <summary>Gives the engine the next record. False if no whole one has arrived, or if TLS has failed over it.</summary>
    private bool OfferRecord()
    {
        ReadOnlySpan<byte> pending = input.AsSpan(start..end);
        if (!sawRecord && pending.Length > 1 && !TlsRecord.StartsWith(pending))
        {
            Failure = Diagnosis.OfForeignBytes(handshake, pending);
            return false;
        }

        if (pending.Length < TlsRecord.HeaderLength)
        {
            return false;
        }

        int length = TlsRecord.HeaderLength + TlsRecord.BodyLength(pending);
        if (length > TlsRecord.MaxLength)
        {
            // Given only the header of an oversized record, the engine answers with the right alert.
            length = TlsRecord.HeaderLength;
        }

        if (pending.Length < length)
        {
            return false;
        }

        try
        {
            // Given exactly one record, the engine decrypts it where it lies.
            sawRecord = true;
            start += length;
            engine.OfferInput(input, start - length, length);
            return true;
        }
        catch (IOException e)
        {
            Failure = Diagnosis.OfEngine(handshake, e);
            return false;
        }
    }

    /// <summary>Encrypts as much of the data as fits the output, and leaves the rest in <paramref name="data"/>.</summary>
    /// <returns>How many bytes there are to send; zero when all has been sent.</returns>
    private int Seal(ref ReadOnlyMemory<byte> data, byte[] output)
    {
        int count = 0;
        while (true)
        {
            lock (gate)
            {
                ObjectDisposedException.ThrowIf(disposed, this);
                count += engine.ReadOutput(output, count, output.Length - count);
                int length = Math.Min(data.Length, TlsRecord.MaxPlaintext);
                bool isOutputFull = count > 0 && output.Length - count < length + RecordOverhead;
                if (length == 0 || isOutputFull)
                {
                    return count;
                }

                if (engine.IsClosed)
                {
                    throw Failure ?? new IOException("The TLS connection is closed.");
                }

                engine.WriteApplicationData(data.Span[..length]);
                count += engine.ReadOutput(output, count, output.Length - count);
                data = data[length..];
            }
        }
    }
}
