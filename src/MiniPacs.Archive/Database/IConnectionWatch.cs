namespace MiniPacs.Archive;

/// <summary>Looks after an <see cref="IndexWriter"/>'s connections to a database that can go away or change while it is used.</summary>
internal interface IConnectionWatch
{
    /// <summary>Runs on a new connection before anything else does, and each second on an idle one. It throws to refuse it.</summary>
    void Check(IndexSession session, bool newConnection);

    /// <summary>Told after each transaction why there is no connection, or null if there is one.</summary>
    void Report(Exception? failure);

    /// <summary>Waits for a job, but not for ever.</summary>
    Task<T> WaitAsync<T>(IndexJob<T> job);
}
