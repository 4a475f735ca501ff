namespace MiniPacs.Archive;

/// <summary>
/// Keeps versions of one instance in the order of their commits. Flushes overlap and end in any order, so a correction
/// could otherwise overtake the version that it corrects.
/// </summary>
internal sealed class CommitOrder
{
    private readonly Dictionary<string, QueuedCommit> lastByUid = [];

    /// <summary>Joins the queue for a SOP Instance UID. Await <see cref="QueuedCommit.EarlierDone"/> before disposing it.</summary>
    public QueuedCommit Enqueue(string uid)
    {
        lock (lastByUid)
        {
            Task earlierDone = lastByUid.GetValueOrDefault(uid)?.Done ?? Task.CompletedTask;
            var commit = new QueuedCommit(this, uid, earlierDone);
            lastByUid[uid] = commit;
            return commit;
        }
    }

    public void Remove(string uid, QueuedCommit commit)
    {
        lock (lastByUid)
        {
            if (lastByUid.GetValueOrDefault(uid) == commit)
            {
                lastByUid.Remove(uid);
            }
        }
    }
}

/// <summary>A place in the <see cref="CommitOrder"/>. Disposing it lets the next commit of the same instance go on.</summary>
internal sealed class QueuedCommit(CommitOrder order, string uid, Task earlierDone) : IDisposable
{
    private readonly TaskCompletionSource done = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public Task EarlierDone => earlierDone;

    public Task Done => done.Task;

    public void Dispose()
    {
        order.Remove(uid, this);
        done.TrySetResult();
    }
}
