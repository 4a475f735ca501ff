namespace MiniPacs.Pacs;

/// <summary>Decodes at most one image for each processor at a time, so that a page of thumbnails does not hold up the stores.</summary>
public static class DecoderPool
{
    private static readonly SemaphoreSlim FreeProcessors = new(Environment.ProcessorCount);

    public static async Task<T> RunAsync<T>(Func<T> work, CancellationToken cancellationToken)
    {
        await FreeProcessors.WaitAsync(cancellationToken);
        try
        {
            // A large frame takes seconds, for which the thread pool's few threads cannot be spared.
            const TaskCreationOptions OwnThread = TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously;
            return await Task.Factory.StartNew(work, cancellationToken, OwnThread, TaskScheduler.Default);
        }
        finally
        {
            FreeProcessors.Release();
        }
    }
}
