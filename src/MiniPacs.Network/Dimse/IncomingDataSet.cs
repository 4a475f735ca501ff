using System.Runtime.CompilerServices;

namespace MiniPacs.Network;

/// <summary>
/// A data set as it arrives. Its reader pulls straight from the connection, which the association leaves alone until then.
/// </summary>
internal sealed class IncomingDataSet(MessageReader reader) : OneWayStream
{
    private const int InitialBufferSize = 1024;

    private readonly TaskCompletionSource finished = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Exception? failure;

    /// <summary>Completes with the last byte, or when the association has ended.</summary>
    public Task Finished => finished.Task;

    public override bool CanRead => true;

    public override bool CanWrite => false;

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (Finished.IsCompleted)
        {
            // A broken transfer must never look like the end of the data.
            if (failure is not null)
            {
                throw failure;
            }

            return 0;
        }

        cancellationToken.ThrowIfCancellationRequested();
        try
        {
            int count = await reader.ReadDataAsync(buffer);
            if (!reader.InMessage)
            {
                finished.SetResult();
            }

            return count;
        }
        catch (Exception e)
        {
            failure = e;
            finished.SetResult();
            throw;
        }
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public async ValueTask DiscardAsync()
    {
        if (!Finished.IsCompleted)
        {
            await CopyToAsync(Null);
        }
    }

    /// <summary>The rest of the data set, or null if it is longer than the limit.</summary>
    /// <param name="limit">In bytes.</param>
    /// <param name="beforeGrowing">Told each size that the buffer is about to take. It throws to refuse.</param>
    public async ValueTask<ReadOnlyMemory<byte>?> ReadAllAsync(int limit, Action<int>? beforeGrowing = null)
    {
        byte[] bytes = new byte[InitialBufferSize];
        int length = 0;
        while (true)
        {
            int count = await ReadAsync(bytes.AsMemory(length));
            if (count == 0)
            {
                return bytes.AsMemory(0, length);
            }

            length += count;
            if (length > limit)
            {
                return null;
            }

            if (length == bytes.Length)
            {
                // One byte beyond the limit is enough to show that the data set exceeds it.
                int size = (int)Math.Min(2L * length, limit + 1L);
                beforeGrowing?.Invoke(size);
                Array.Resize(ref bytes, size);
            }
        }
    }
}
