using System.Buffers;
using System.Threading.Channels;
using MiniPacs.Tls;

namespace MiniPacs.Harness.Relay;

/// <summary>Why one direction of a relayed connection has ended.</summary>
internal enum DirectionEnd
{
    /// <summary>The source closed, and all that it sent was passed on.</summary>
    Closed,

    /// <summary>The source was reset, or the link was cut on purpose.</summary>
    Broken,

    /// <summary>A write to the destination failed.</summary>
    DestinationGone,
    Cancelled,
}

/// <summary>
/// One direction of a relayed connection. Reading runs ahead of writing, so that a delay is latency and not a limit on the rate.
/// </summary>
internal sealed class RelayDirection
{
    private const int ChunkSize = 64 * 1024;
    private const int ChunksInFlight = 128;
    private const int SlicesPerSecond = 20;
    private const int BitsPerByte = 8;

    private static readonly TimeSpan SliceTime = TimeSpan.FromSeconds(1.0 / SlicesPerSecond);

    private readonly RelayOptions options;
    private readonly int number;
    private readonly string source;
    private readonly PduPrinter? printer;
    private readonly long? cutAfter;
    private readonly long? corruptAt;
    private readonly int corruptBit;
    private long lastSlice;

    /// <summary>The time that the slices so far take on the throttled link, counted from the last one's timestamp.</summary>
    private TimeSpan owed;

    public RelayDirection(RelayOptions options, int number, bool toServer, Random random)
    {
        this.options = options;
        this.number = number;
        source = toServer ? "client" : "server";
        if (options.Print is { } print)
        {
            string prefix = $"#{number} {(toServer ? '>' : '<')} ";
            printer = new PduPrinter(lines => print([.. lines.Select(line => prefix + line)]), options.PrintFragments);
        }

        bool isImpaired = options.Impairments.AppliesToReplies ? !toServer : toServer;
        if (isImpaired)
        {
            cutAfter = options.Impairments.CutAfter?.Draw(random);
            corruptAt = options.Impairments.CorruptAt?.Draw(random);
            corruptBit = random.Next(BitsPerByte);
        }
    }

    public long Forwarded { get; private set; }

    public async Task<DirectionEnd> RunAsync(Stream from, Stream to, CancellationToken cancellationToken)
    {
        using var done = CancellationTokenSource.CreateLinkedTokenSource(cancellationToken);
        int capacity = options.Impairments.Delay > TimeSpan.Zero ? ChunksInFlight : 1;
        Channel<Chunk> queue = Channel.CreateBounded<Chunk>(capacity);
        Task<DirectionEnd> reading = ReadAsync(from, queue.Writer, done.Token);
        try
        {
            await foreach (Chunk chunk in queue.Reader.ReadAllAsync(cancellationToken))
            {
                await WaitAsync(options.Impairments.Delay - options.Time.GetElapsedTime(chunk.Arrived), cancellationToken);
                bool goesOn = await ForwardAsync(chunk.Bytes.AsMemory(0, chunk.Length), to, cancellationToken);
                ArrayPool<byte>.Shared.Return(chunk.Bytes);
                if (!goesOn)
                {
                    RelayLog.Problem(options.Logger, number, $"Cut after {Forwarded} bytes from the {source}.");
                    return DirectionEnd.Broken;
                }
            }

            return await reading;
        }
        catch (IOException)
        {
            return DirectionEnd.DestinationGone;
        }
        catch (OperationCanceledException)
        {
            return DirectionEnd.Cancelled;
        }
        finally
        {
            await done.CancelAsync();
            await reading;
        }
    }

    private async Task<DirectionEnd> ReadAsync(Stream from, ChannelWriter<Chunk> queue, CancellationToken cancellationToken)
    {
        try
        {
            while (true)
            {
                byte[] bytes = ArrayPool<byte>.Shared.Rent(ChunkSize);
                int length = await from.ReadAsync(bytes, cancellationToken);
                if (length == 0)
                {
                    return DirectionEnd.Closed;
                }

                await queue.WriteAsync(new Chunk(bytes, length, options.Time.GetTimestamp()), cancellationToken);
            }
        }
        catch (IOException e)
        {
            RelayLog.Problem(options.Logger, number, e is TlsFailureException ? e.Message : $"The {source} reset the connection.");
            return DirectionEnd.Broken;
        }
        catch (OperationCanceledException)
        {
            return DirectionEnd.Cancelled;
        }
        finally
        {
            queue.Complete();
        }
    }

    /// <summary>Passes the bytes on, with the impairments that fall on them.</summary>
    /// <returns>False if the link is to be cut after them.</returns>
    private async Task<bool> ForwardAsync(Memory<byte> bytes, Stream to, CancellationToken cancellationToken)
    {
        if (cutAfter is { } cut)
        {
            bytes = bytes[..(int)Math.Min(bytes.Length, cut - Forwarded)];
        }

        long? corruptOffset = corruptAt - Forwarded;
        if (corruptOffset >= 0 && corruptOffset < bytes.Length)
        {
            bytes.Span[(int)corruptOffset] ^= (byte)(1 << corruptBit);
            RelayLog.Problem(options.Logger, number, $"Flipped bit {corruptBit} of byte {corruptAt} from the {source}.");
        }

        while (!bytes.IsEmpty)
        {
            int length = await ThrottleAsync(bytes.Length, cancellationToken);
            Memory<byte> slice = bytes[..length];
            printer?.Add(slice.Span);
            await to.WriteAsync(slice, cancellationToken);
            Forwarded += slice.Length;
            bytes = bytes[slice.Length..];
        }

        return Forwarded != cutAfter;
    }

    /// <summary>Waits as long as the next slice takes on the throttled link, and gives its length.</summary>
    private async ValueTask<int> ThrottleAsync(int wanted, CancellationToken cancellationToken)
    {
        if (options.Impairments.BytesPerSecond is not { } rate)
        {
            return wanted;
        }

        // A timer that fires late is made up for, but idle time earns no more than one slice.
        int length = (int)Math.Clamp(rate / SlicesPerSecond, 1, wanted);
        TimeSpan stillOwed = owed - options.Time.GetElapsedTime(lastSlice);
        if (stillOwed < -SliceTime)
        {
            stillOwed = -SliceTime;
        }

        owed = stillOwed + TimeSpan.FromSeconds((double)length / rate);
        lastSlice = options.Time.GetTimestamp();
        await WaitAsync(owed, cancellationToken);
        return length;
    }

    private Task WaitAsync(TimeSpan time, CancellationToken cancellationToken) =>
        time > TimeSpan.Zero ? Task.Delay(time, options.Time, cancellationToken) : Task.CompletedTask;

    private readonly record struct Chunk(byte[] Bytes, int Length, long Arrived);
}
