using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>The locks by which the processes that use one archive keep out of each other's way.</summary>
internal static class ArchiveLocks
{
    private static readonly TimeSpan LongWait = TimeSpan.FromSeconds(2);

    /// <summary>Takes the lock under which an archive is created, recovered or rebuilt, and proves that locks work.</summary>
    /// <param name="layout">The archive's folder.</param>
    /// <param name="onLongWait">Called once if the wait takes over two seconds.</param>
    /// <param name="cancellationToken">Ends the wait, which has no other limit.</param>
    public static async Task<FileLock> TakeSetupAsync(StoreLayout layout, Action? onLongWait, CancellationToken cancellationToken)
    {
        Directory.CreateDirectory(layout.Full(StoreLayout.Running));
        string path = layout.Full(StoreLayout.SetupLock);
        FileLock? setup = await FileLock.WaitExclusiveAsync(path, LongWait, cancellationToken);
        if (setup is null)
        {
            onLongWait?.Invoke();
            setup = (await FileLock.WaitExclusiveAsync(path, Timeout.InfiniteTimeSpan, cancellationToken))!;
        }

        try
        {
            Prove(layout, StoreLayout.SetupLock, exclusive: true);
            return setup;
        }
        catch
        {
            setup.Dispose();
            throw;
        }
    }

    /// <summary>
    /// Throws unless a lock that this process holds keeps out a second holder. Where the file system has no locks, .NET opens files
    /// all the same, so that every lock would seem to be granted.
    /// </summary>
    public static void Prove(StoreLayout layout, string held, bool exclusive)
    {
        using FileLock? writer = FileLock.TryExclusive(layout.Full(held));
        using FileLock? reader = exclusive ? FileLock.TryShared(layout.Full(held)) : null;
        if (writer is not null || reader is not null)
        {
            throw new ArchiveException($"File locks do not work in '{layout.Root}', so one process could remove what another is storing. "
                + "On NFS, use version 4 or start the lock service. Also check that DOTNET_SYSTEM_IO_DISABLEFILELOCKING is not set.");
        }
    }
}
