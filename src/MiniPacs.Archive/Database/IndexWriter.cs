namespace MiniPacs.Archive;

/// <summary>
/// The one thread that writes the index. Whatever queued up during a transaction goes into the next, so a lone write
/// waits for nothing and many writes share one commit.
/// </summary>
internal sealed class IndexWriter : IAsyncDisposable
{
    private const int MaxBatch = 256;

    private static readonly TimeSpan IdleCheckInterval = TimeSpan.FromSeconds(1);

    private readonly StoreLayout layout;
    private readonly IndexSession session;
    private readonly Queue<IndexJob> queue = new();
    private readonly TaskCompletionSource stopped = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private volatile IConnectionWatch? watch;
    private bool closed;

    public IndexWriter(IndexDatabase database, StoreLayout layout, ArrivalLog? log = null)
    {
        this.layout = layout;
        session = new IndexSession(database) { Log = log };
        new Thread(Serve) { IsBackground = true, Name = "Archive index" }.UnsafeStart();
    }

    /// <summary>Completes once the work is committed. The work may be run again after a failure, so it must bear that.</summary>
    public Task<T> WriteAsync<T>(Func<IndexSession, T> work) => Enqueue(new IndexJob<T>(work) { InTransaction = true });

    /// <inheritdoc cref="WriteAsync{T}"/>
    public Task WriteAsync(Action<IndexSession> work) => WriteAsync(WithResult(work));

    /// <summary>Runs work on the writer's connection, outside any transaction.</summary>
    public Task<T> RunAsync<T>(Func<IndexSession, T> work) => Enqueue(new IndexJob<T>(work));

    /// <inheritdoc cref="RunAsync{T}"/>
    public Task RunAsync(Action<IndexSession> work) => RunAsync(WithResult(work));

    /// <summary>Completes once all that was committed before would survive a power cut. Returns the <see cref="FlushCount"/>.</summary>
    public Task<long> FlushAsync() => RunAsync(connected =>
    {
        connected.Log?.Close();
        return FlushCount.Advance(connected, layout);
    });

    /// <summary>Checks the connection, and hands it and every later one to a watch. Jobs then have a deadline.</summary>
    public Task WatchAsync(IConnectionWatch newWatch) => RunAsync(connected =>
    {
        newWatch.Check(connected, newConnection: true);
        watch = newWatch;
    });

    /// <summary>Completes once the writer has a connection that has passed the watch's check.</summary>
    public Task ConfirmAsync() => RunAsync(Confirm);

    public async ValueTask DisposeAsync()
    {
        lock (queue)
        {
            closed = true;
            Monitor.Pulse(queue);
        }

        await stopped.Task;
    }

    private static Func<IndexSession, bool> WithResult(Action<IndexSession> work) => connected =>
    {
        work(connected);
        return true;
    };

    private void Confirm(IndexSession connected) => watch?.Check(connected, newConnection: false);

    private Task<T> Enqueue<T>(IndexJob<T> job)
    {
        lock (queue)
        {
            ObjectDisposedException.ThrowIf(closed, this);
            queue.Enqueue(job);
            Monitor.Pulse(queue);
        }

        return watch?.WaitAsync(job) ?? job.Task;
    }

    private void Serve()
    {
        var batch = new List<IndexJob>();
        while (TryFill(batch))
        {
            Exception? failure = RunOrReconnect(batch);
            watch?.Report(session.IsConnected ? null : failure);
            Finish(batch, failure);
            batch.Clear();
        }

        session.Dispose();
        stopped.SetResult();
    }

    /// <summary>Waits for the next transaction's jobs, or for one job that takes none. False once the writer is closed and idle.</summary>
    private bool TryFill(List<IndexJob> batch)
    {
        lock (queue)
        {
            WaitForJob();
            DropWithdrawnJobs();
            if (queue.Count == 0)
            {
                return false;
            }

            batch.Add(queue.Dequeue());
            while (batch[0].InTransaction && batch.Count < MaxBatch && NextTakesTransaction())
            {
                batch.Add(queue.Dequeue());
            }

            return true;
        }
    }

    private bool NextTakesTransaction() => queue.Count > 0 && queue.Peek().InTransaction;

    private void WaitForJob()
    {
        while (queue.Count == 0 && !closed)
        {
            bool woken = Monitor.Wait(queue, watch is null ? Timeout.InfiniteTimeSpan : IdleCheckInterval);
            if (!woken && !closed)
            {
                // Nobody waits for this check of an idle connection. The watch is told if it fails.
                queue.Enqueue(new IndexJob<bool>(WithResult(Confirm)));
            }
        }
    }

    // Each withdrawn job would wait for a silent database in its turn. The last one stays, as it makes the writer reconnect.
    private void DropWithdrawnJobs()
    {
        int toKeep = closed ? 0 : 1;
        while (queue.Count > toKeep && queue.Peek().IsWithdrawn)
        {
            queue.Dequeue();
        }
    }

    /// <summary>Returns the failure, if any.</summary>
    private Exception? RunOrReconnect(List<IndexJob> batch)
    {
        bool wasConnected = session.IsConnected;
        Exception? failure = Run(batch);
        if (!wasConnected || failure is not IndexException { ConnectionLost: true } lost)
        {
            return failure;
        }

        // A connection that broke while idle, as after a restart of the database, shows only when it is used.
        Exception? secondFailure = Run(batch);

        // If the first commit may have gone through, the callers must hear of that rather than of the second failure.
        return secondFailure is not null && lost.InDoubt ? lost : secondFailure;
    }

    private void Finish(List<IndexJob> batch, Exception? failure)
    {
        bool retryEach = batch.Count > 1 && MayBeOneJobsFault(failure);
        foreach (IndexJob job in batch)
        {
            Exception? ownFailure = failure;
            if (retryEach)
            {
                ownFailure = Run([job]);
            }

            job.Finish(ownFailure);
        }
    }

    // One bad job must not fail the rest. Without a connection or the lock, however, each would only wait again in its turn.
    private bool MayBeOneJobsFault(Exception? failure) => failure switch
    {
        null => false,
        IndexException { Cause: ArchiveFailure.IndexLocked } or IndexException { InDoubt: true } => false,
        _ => session.IsConnected,
    };

    /// <summary>Returns the failure, if any.</summary>
    private Exception? Run(List<IndexJob> jobs)
    {
        bool connected = false;
        try
        {
            Connect();
            connected = true;
            if (jobs[0].InTransaction)
            {
                session.InTransaction(() => jobs.ForEach(job => job.Run(session)));
            }
            else
            {
                jobs[0].Run(session);
            }

            return null;
        }
        catch (Exception e)
        {
            Exception failure = session.Database.IsFailure(e) ? session.Database.Explain(e) : e;
            if (failure is IndexException { ConnectionLost: true } lost)
            {
                lost.InDoubt = connected && jobs[0].InTransaction && session.CommitSent;
                session.Dispose();
            }
            else if (!connected)
            {
                // A connection that the watch has refused must not be used.
                session.Dispose();
            }

            return failure;
        }
    }

    private void Connect()
    {
        if (!session.IsConnected)
        {
            session.Dispose();
            session.Connect();
            watch?.Check(session, newConnection: true);
        }
    }
}
