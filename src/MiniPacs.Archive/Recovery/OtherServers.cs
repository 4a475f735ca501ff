namespace MiniPacs.Archive;

/// <summary>
/// Proves that the servers of a PostgreSQL index store in this very folder, and that locks hold between their machines. Otherwise a
/// recovery would take them for dead and clear away what they are writing, and a deletion in a copy would take rows from their index.
/// </summary>
internal static class OtherServers
{
    /// <summary>Half a minute, which is longer than PostgreSQL takes to notice that a server's machine has died.</summary>
    public static TimeSpan LongWait(ArchiveOptions options) => options.IndexTimeout * 1.5;

    /// <summary>Throws unless each server that the database knows of holds its lock here. Call it under the setup lock.</summary>
    public static async Task CheckAsync(ArchiveResources resources, CancellationToken cancellationToken)
    {
        string problem = $"A server is using the index {resources.Database.Description}, but holds no lock in '{resources.Layout.Root}'.";
        void ExplainWait() =>
            resources.Logger.WaitingForIndex($"{problem} If its machine has died, PostgreSQL notices within half a minute.");
        bool StoresHere(string run) => RunLock.IsAlive(resources.Layout, run);

        TimeSpan limit = LongWait(resources.Options);
        bool allStoreHere = await PostgresRules.WaitForRunsAsync(resources.Index, StoresHere, limit, ExplainWait, cancellationToken);
        if (!allStoreHere)
        {
            throw new ArchiveException($"{problem} Either this folder is a copy, which needs a database of its own, or its locks do not "
                + "reach other machines: mount an NFS share with version 4, and without nolock or local_lock.");
        }
    }
}
