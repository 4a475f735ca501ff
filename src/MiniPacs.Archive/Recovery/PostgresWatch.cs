using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Stands between a server and PostgreSQL. After a restart, a switchover or a failover the same address can lead to a standby, to
/// an index that lacks the last commits, or to one that was rebuilt meanwhile. No connection is used before that has been ruled out.
/// </summary>
internal sealed class PostgresWatch(ArchiveResources resources, Manifest manifest) : IConnectionWatch
{
    private const int SlowMilliseconds = 1000;

    private bool everConnected;

    // Why there is no connection, or null while there is one.
    private volatile Exception? outage;
    private long lastGivenUp;

    private bool HasJustGivenUp => Environment.TickCount64 - Volatile.Read(ref lastGivenUp) < SlowMilliseconds;

    /// <summary>
    /// Waits for a job, but not for ever. While a silent database is known to be lost, jobs that follow one which has waited in vain
    /// do not wait at all, or a request with many objects would take that long for each.
    /// </summary>
    public async Task<T> WaitAsync<T>(IndexJob<T> job)
    {
        long began = Environment.TickCount64;
        bool hopeless = outage is not null && HasJustGivenUp;
        try
        {
            return await job.Task.WaitAsync(hopeless ? TimeSpan.Zero : resources.Options.IndexTimeout);
        }
        catch (TimeoutException e)
        {
            Volatile.Write(ref lastGivenUp, Environment.TickCount64);
            Exception reason = outage ?? resources.Database.NoAnswer(e);
            bool withdrawn = job.TryWithdraw();
            throw new IndexException(reason.Message, e) { Cause = ArchiveFailure.IndexUnreachable, InDoubt = !withdrawn };
        }
        catch (ArchiveException) when (Environment.TickCount64 - began >= SlowMilliseconds)
        {
            Volatile.Write(ref lastGivenUp, Environment.TickCount64);
            throw;
        }
    }

    public void Check(IndexSession session, bool newConnection)
    {
        try
        {
            CheckAndCatchUp(session, newConnection);
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw resources.Layout.Inaccessible(e);
        }
    }

    /// <summary>Logs an outage when it begins, when its cause changes, and when it ends.</summary>
    public void Report(Exception? failure)
    {
        bool loggedAlready = ArchiveException.HaveSameCause(failure, outage);
        outage = failure;
        if (loggedAlready)
        {
            return;
        }

        if (failure is null)
        {
            resources.Logger.IndexBack(resources.Database.Description);
        }
        else
        {
            resources.Logger.IndexLost(failure.Message);
        }
    }

    private void CheckAndCatchUp(IndexSession session, bool newConnection)
    {
        if (newConnection)
        {
            // Without the folder, the index would seem to lack nothing.
            resources.Layout.CheckPresent();
            PostgresRules.CheckWritable(session, resources.Layout);
            Join(session);
            IndexSchema.Migrate(session);
        }

        if (newConnection || FlushCount.IndexIsBehind(session, resources.Layout))
        {
            new CatchUp(resources, session).Run(reconnected: everConnected);
        }

        everConnected = true;
    }

    // In a transaction, because a rebuild looks for servers and changes the owner within one.
    private void Join(IndexSession session) => session.InTransaction(() =>
    {
        PostgresRules.AnnounceRun(session, resources.RunId);
        if (IndexSchema.ReadOwner(session) != manifest)
        {
            string reindex = Remedy.Reindex(resources.Layout, postgres: true);
            string message = $"{resources.Database.Description} no longer holds the current index of '{resources.Layout.Root}'. "
                + $"Check where the URL leads, or stop the servers and rebuild the index with: {reindex}";
            throw new ArchiveException(message) { Cause = ArchiveFailure.IndexReplaced };
        }
    });
}
