namespace MiniPacs.Archive;

/// <summary>Work that waits for the <see cref="IndexWriter"/>.</summary>
internal abstract class IndexJob
{
    private const int Waiting = 0;
    private const int Begun = 1;
    private const int Withdrawn = 2;

    private int state;

    public bool InTransaction { get; init; }

    public bool IsWithdrawn => Volatile.Read(ref state) == Withdrawn;

    /// <summary>True if the work has not begun, and now never will.</summary>
    public bool TryWithdraw() => Interlocked.CompareExchange(ref state, Withdrawn, Waiting) == Waiting;

    /// <summary>Does the work unless it was withdrawn. After a failed transaction it may be called again.</summary>
    public void Run(IndexSession session)
    {
        int before = Interlocked.CompareExchange(ref state, Begun, Waiting);
        if (before != Withdrawn)
        {
            Work(session);
        }
    }

    /// <summary>Tells the caller, once the work is committed or has failed for good.</summary>
    public abstract void Finish(Exception? failure);

    protected abstract void Work(IndexSession session);
}

internal sealed class IndexJob<T>(Func<IndexSession, T> work) : IndexJob
{
    private readonly TaskCompletionSource<T> done = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private T? result;

    public Task<T> Task => done.Task;

    public override void Finish(Exception? failure)
    {
        if (failure is null)
        {
            done.SetResult(result!);
        }
        else
        {
            done.SetException(failure);
        }
    }

    protected override void Work(IndexSession session) => result = work(session);
}
