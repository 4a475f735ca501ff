using System.Buffers;
using System.Net.Sockets;
using System.Runtime.CompilerServices;

namespace MiniPacs.Network;

/// <summary>The byte stream under an association: one buffered reader, and writers that take turns.</summary>
/// <remarks>The methods that run for every read or write take their state machines from a pool, so as not to allocate.</remarks>
internal sealed class Transport(Stream stream, TimeProvider time) : IAsyncDisposable
{
    private const int BufferSize = 64 * 1024;
    private const int DirectReadSize = 16 * 1024;

    // Fewer bytes than this are a trickle, and do not end a stall.
    private const int ProgressBytes = 2048;

    private readonly CancellationTokenSource stop = new();
    private readonly SemaphoreSlim writeLock = new(1);

    // The bytes from start to end have been received, and not yet consumed.
    private byte[] buffer = ArrayPool<byte>.Shared.Rent(BufferSize);
    private int start;
    private int end;

    private long lastActivity = time.GetTimestamp();
    private long lastProgress = time.GetTimestamp();
    private long bytesSent;
    private long bytesAtLastProgress;
    private volatile bool reading;
    private volatile bool writing;

    public bool IsReading => reading;

    public bool IsWriting => writing;

    /// <summary>How long ago anything was received or sent, or this side began to wait for that.</summary>
    public TimeSpan Silence => time.GetElapsedTime(Volatile.Read(ref lastActivity));

    /// <summary>How long ago more than a trickle was received or sent.</summary>
    public TimeSpan SinceProgress => time.GetElapsedTime(Volatile.Read(ref lastProgress));

    public long BytesReceived { get; private set; }

    public ReadOnlySpan<byte> Buffered => buffer.AsSpan(start, end - start);

    public void NoteActivity() => Volatile.Write(ref lastActivity, time.GetTimestamp());

    public void Consume(int count) => start += count;

    /// <summary>Waits until at least this many bytes are buffered. It is meant for headers, so the count is small.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder))]
    public async ValueTask FillAsync(int count)
    {
        while (end - start < count)
        {
            Buffered.CopyTo(buffer);
            end -= start;
            start = 0;
            end += await ReceiveAsync(buffer.AsMemory(end));
        }
    }

    /// <summary>Reads at least one byte; a large read bypasses the buffer.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<int> ReadAsync(Memory<byte> destination)
    {
        if (start == end && destination.Length > DirectReadSize)
        {
            return await ReceiveAsync(destination);
        }

        await FillAsync(1);
        int count = Math.Min(destination.Length, end - start);
        Buffered[..count].CopyTo(destination.Span);
        start += count;
        return count;
    }

    public async ValueTask SkipAsync(long count)
    {
        while (count > 0)
        {
            await FillAsync(1);
            int skipped = (int)Math.Min(count, end - start);
            start += skipped;
            count -= skipped;
        }
    }

    /// <summary>Writes whole PDUs in one piece, if <paramref name="mayWrite"/> still agrees when their turn has come.</summary>
    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<bool> WriteAsync(ReadOnlyMemory<byte> pdus, Func<bool>? mayWrite = null)
    {
        await writeLock.WaitAsync(stop.Token);
        try
        {
            if (mayWrite?.Invoke() == false)
            {
                return false;
            }

            NoteActivity();
            writing = true;
            await stream.WriteAsync(pdus, stop.Token);
            await stream.FlushAsync(stop.Token);
            bytesSent += pdus.Length;
            NoteTransfer();
            return true;
        }
        finally
        {
            writing = false;
            writeLock.Release();
        }
    }

    /// <summary>Ends the reads and writes in progress, and refuses later ones.</summary>
    public void Stop() => _ = stop.CancelAsync();

    /// <summary>Closes the stream. The reader must have finished.</summary>
    public async ValueTask DisposeAsync()
    {
        await stop.CancelAsync();
        await writeLock.WaitAsync();
        try
        {
            await stream.DisposeAsync();
        }
        catch (Exception e) when (IsFailure(e))
        {
            // The peer has gone before our TLS goodbye.
        }
        finally
        {
            writeLock.Release();
            ArrayPool<byte>.Shared.Return(buffer);
            buffer = [];
            start = 0;
            end = 0;
        }
    }

    public static bool IsFailure(Exception e) =>
        e is IOException or SocketException or ObjectDisposedException or OperationCanceledException;

    private void NoteTransfer()
    {
        NoteActivity();
        long total = BytesReceived + bytesSent;
        if (total - bytesAtLastProgress >= ProgressBytes)
        {
            bytesAtLastProgress = total;
            Volatile.Write(ref lastProgress, Volatile.Read(ref lastActivity));
        }
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<int> ReceiveAsync(Memory<byte> destination)
    {
        NoteActivity();
        reading = true;
        try
        {
            stop.Token.ThrowIfCancellationRequested();
            int count = await stream.ReadAsync(destination, stop.Token);
            BytesReceived += count;
            NoteTransfer();
            if (count == 0)
            {
                throw new EndOfStreamException();
            }

            return count;
        }
        finally
        {
            reading = false;
        }
    }
}
