using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// A run is the time for which one process stores in an archive. All that time it holds a lock in <c>running</c>, by which other
/// processes tell that it is alive.
/// </summary>
internal static class RunLock
{
    public const string Extension = ".lock";

    private const int IdLength = 8;

    /// <summary>Eight hexadecimal digits.</summary>
    public static string NewId() => Guid.NewGuid().ToString("N")[^IdLength..];

    public static string PathOf(StoreLayout layout, string run) => layout.Full($"{StoreLayout.Running}/{run}{Extension}");

    /// <summary>Whether a run holds its lock in this folder. Call it under the setup lock.</summary>
    public static bool IsAlive(StoreLayout layout, string run)
    {
        string path = PathOf(layout, run);
        if (!File.Exists(path))
        {
            return false;
        }

        using FileLock? free = FileLock.TryShared(path);
        return free is null;
    }

    /// <summary>Whether any run holds its lock in this folder. Call it under the setup lock.</summary>
    public static bool AnyIsAlive(StoreLayout layout) => layout.FilesUnder(StoreLayout.Running)
        .Where(path => path.EndsWith(Extension, StringComparison.Ordinal))
        .Any(path => IsAlive(layout, Path.GetFileNameWithoutExtension(path)));
}
