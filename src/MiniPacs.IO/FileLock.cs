using System.Diagnostics;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.IO;

/// <summary>
/// A lock on a file, held until it is disposed. It keeps out other processes, and other holders in this one. The system releases it
/// when its holder dies, so none is ever stale. A missing file is created, but its folder must exist.
/// </summary>
/// <remarks>
/// The lock is the sharing mode of an open file, which .NET turns into flock on Unix. Different releases use one archive or CA folder
/// at the same time, so the kind of lock must never change.
/// </remarks>
public sealed class FileLock : IDisposable
{
    private const int LongestPauseMilliseconds = 40;

    private readonly SafeFileHandle file;

    private FileLock(SafeFileHandle file) => this.file = file;

    /// <summary>Null if another holder has the lock, exclusive or shared.</summary>
    public static FileLock? TryExclusive(string path) => TryOpen(path, FileAccess.ReadWrite, FileShare.None);

    /// <summary>Null if another holder has the lock exclusively.</summary>
    public static FileLock? TryShared(string path) => TryOpen(path, FileAccess.Read, FileShare.Read);

    /// <summary>Waits for the exclusive lock. Null if it is still held after the timeout.</summary>
    public static FileLock? WaitExclusive(string path, TimeSpan timeout)
    {
        long start = Stopwatch.GetTimestamp();
        for (int attempt = 1; ; attempt++)
        {
            FileLock? held = TryExclusive(path);
            if (held is not null || HasElapsed(start, timeout))
            {
                return held;
            }

            Thread.Sleep(PauseAfter(attempt));
        }
    }

    /// <summary>Waits for the exclusive lock. Null if it is still held after the timeout, which may be infinite.</summary>
    public static async Task<FileLock?> WaitExclusiveAsync(string path, TimeSpan timeout, CancellationToken cancellationToken)
    {
        long start = Stopwatch.GetTimestamp();
        for (int attempt = 1; ; attempt++)
        {
            FileLock? held = TryExclusive(path);
            if (held is not null || HasElapsed(start, timeout))
            {
                return held;
            }

            await Task.Delay(PauseAfter(attempt), cancellationToken);
        }
    }

    public void Dispose() => file.Dispose();

    private static FileLock? TryOpen(string path, FileAccess access, FileShare share)
    {
        try
        {
            return new FileLock(File.OpenHandle(path, FileMode.OpenOrCreate, access, share));
        }
        catch (IOException e) when (FileFailure.IsLocked(e))
        {
            return null;
        }
    }

    private static bool HasElapsed(long start, TimeSpan timeout) =>
        timeout != Timeout.InfiniteTimeSpan && Stopwatch.GetElapsedTime(start) > timeout;

    // Most locks are held briefly, so the pauses start short. They are random, so that those who wait do not all try at once.
    private static int PauseAfter(int attempt) => 1 + Random.Shared.Next(Math.Min(attempt, LongestPauseMilliseconds));
}
