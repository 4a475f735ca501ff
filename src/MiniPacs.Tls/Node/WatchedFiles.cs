using Microsoft.Extensions.Logging;
using MiniPacs.Pki;

namespace MiniPacs.Tls;

/// <summary>
/// A value read from files, and read again when they change. It looks at the files when asked instead of listening for events,
/// which network shares and swapped links do not deliver; so a change counts from the very next connection.
/// </summary>
internal sealed class WatchedFiles<T>
    where T : class
{
    /// <summary>A bad replacement may become usable without being touched: by its password file, its owner or its mode.</summary>
    private static readonly TimeSpan RetryInterval = TimeSpan.FromSeconds(10);

    private readonly string what;
    private readonly string[] paths;
    private readonly Func<T?, T> load;
    private volatile LastRead last;

    /// <param name="what">For the log.</param>
    /// <param name="paths">Files, or folders of them.</param>
    /// <param name="load">Gets the value in use, or null the first time.</param>
    public WatchedFiles(string what, string[] paths, Func<T?, T> load)
    {
        this.what = what;
        this.paths = paths;
        this.load = load;
        last = new LastRead(Stamp(), DateTimeOffset.MaxValue);
        Value = load(null);
    }

    public T Value { get; private set; }

    public bool IsDue(DateTimeOffset now) => Stamp() != last.Stamp || now >= last.RetryAt;

    /// <summary>Reads changed files. A bad replacement is logged once, and the value stays. Not thread-safe.</summary>
    public void Refresh(DateTimeOffset now, ILogger logger, Action publish)
    {
        int stamp = Stamp();
        if (stamp == last.Stamp && now < last.RetryAt)
        {
            return;
        }

        try
        {
            Value = load(Value);
            TlsLog.Reloaded(logger, what);
            publish();

            // The stamp is set last. Until then other threads find the files due and wait for the lock, rather than use the old value.
            last = new LastRead(stamp, DateTimeOffset.MaxValue);
        }
        catch (Exception e) when (e is PkiException or TlsSettingsException or IOException or UnauthorizedAccessException)
        {
            if (stamp != last.Stamp)
            {
                TlsLog.ReloadFailed(logger, what, e.Message);
            }

            last = new LastRead(stamp, now + RetryInterval);
        }
    }

    private static void Add(ref HashCode hash, string path, bool mayBeFolder)
    {
        try
        {
            if (mayBeFolder && Directory.Exists(path))
            {
                foreach (string inside in Directory.GetFiles(path))
                {
                    Add(ref hash, inside, mayBeFolder: false);
                }

                return;
            }

            var link = new FileInfo(path);
            FileInfo file = link.LinkTarget is null ? link : (FileInfo)link.ResolveLinkTarget(returnFinalTarget: true)!;
            hash.Add(file.Exists ? $"{file.FullName} {file.Length} {file.LastWriteTimeUtc.Ticks} {file.CreationTimeUtc.Ticks}" : path);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // Loading says what is wrong with it.
            hash.Add(e.GetType());
            hash.Add(e.HResult);
        }
    }

    /// <summary>A hash of the files' real paths, sizes and times, which changes when any of them does.</summary>
    private int Stamp()
    {
        var hash = default(HashCode);
        foreach (string path in paths)
        {
            Add(ref hash, path, mayBeFolder: true);
        }

        return hash.ToHashCode();
    }

    /// <param name="Stamp">The state of the files when they were last read.</param>
    /// <param name="RetryAt">When to read them again even if they have not changed.</param>
    private sealed record LastRead(int Stamp, DateTimeOffset RetryAt);
}
