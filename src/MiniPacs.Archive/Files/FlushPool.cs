namespace MiniPacs.Archive;

/// <summary>
/// Threads that wait for the disk. A file system merges the flushes that reach it together, so many must block at once,
/// and on the shared thread pool they would starve the sockets.
/// </summary>
internal sealed class FlushPool : IDisposable
{
    private const int MaxThreads = 64;
    private const int StackSize = 512 * 1024;

    private readonly Queue<(Action Work, TaskCompletionSource Done)> queue = new();
    private int threads;
    private int idle;
    private bool closed;

    public Task RunAsync(Action work)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (queue)
        {
            ObjectDisposedException.ThrowIf(closed, this);
            queue.Enqueue((work, done));
            Monitor.Pulse(queue);
            bool idleThreadTakesIt = queue.Count <= idle;
            if (idleThreadTakesIt || threads == MaxThreads)
            {
                return done.Task;
            }

            threads++;
        }

        // Unlike Start, this does not keep the first caller's execution context alive for the life of the thread.
        new Thread(Serve, StackSize) { IsBackground = true, Name = "Archive flush" }.UnsafeStart();
        return done.Task;
    }

    public async Task<T> RunAsync<T>(Func<T> work)
    {
        T? result = default;
        await RunAsync(() =>
        {
            result = work();
        });
        return result!;
    }

    public void Dispose()
    {
        lock (queue)
        {
            closed = true;
            Monitor.PulseAll(queue);
        }
    }

    private void Serve()
    {
        while (Take() is var (work, done))
        {
            try
            {
                work();
                done.SetResult();
            }
            catch (Exception e)
            {
                done.SetException(e);
            }
        }
    }

    /// <summary>Waits for work. Null once the pool is closed and nothing is left to do.</summary>
    private (Action Work, TaskCompletionSource Done)? Take()
    {
        lock (queue)
        {
            while (queue.Count == 0)
            {
                if (closed)
                {
                    return null;
                }

                idle++;
                Monitor.Wait(queue);
                idle--;
            }

            return queue.Dequeue();
        }
    }
}
