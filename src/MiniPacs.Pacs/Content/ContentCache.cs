using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>
/// Keeps a few multi-frame objects open. A viewer asks for one frame at a time, and would otherwise have the whole file parsed and
/// checked for each.
/// </summary>
public sealed class ContentCache : IDisposable
{
    /// <summary>How many files stay open while no request uses them.</summary>
    public const int MaxFiles = 16;

    private const int MaxElements = 2_000_000;

    // An open file keeps its space on the disk even after it is deleted.
    private static readonly TimeSpan MaxIdle = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan TrimInterval = MaxIdle / 4;

    private readonly Lock gate = new();
    private readonly StoredFiles files;
    private readonly TimeProvider time;
    private readonly ITimer timer;

    /// <summary>The most recently used comes first.</summary>
    private readonly List<Entry> entries = [];
    private bool isDisposed;

    public ContentCache(StoredFiles files, TimeProvider time)
    {
        this.files = files;
        this.time = time;
        timer = time.CreateTimer(_ => Trim(), state: null, TrimInterval, TrimInterval);
    }

    public async Task<Lease> OpenAsync(StoredInstance instance, CancellationToken cancellationToken)
    {
        Entry entry = Acquire(instance);
        try
        {
            return new Lease(await entry.Content.WaitAsync(cancellationToken), () => Release(entry));
        }
        catch
        {
            Release(entry);
            throw;
        }
    }

    public void Dispose()
    {
        timer.Dispose();
        isDisposed = true;
        Trim();
    }

    private Entry Acquire(StoredInstance instance)
    {
        var version = FileVersion.Of(instance);
        lock (gate)
        {
            Entry? entry = entries.Find(kept => kept.Version == version && kept.IsReusable);
            entry ??= new Entry(version, cancellationToken => CheckedContent.OpenAsync(files, instance, cancellationToken));
            entries.Remove(entry);
            entries.Insert(0, entry);
            entry.Users++;
            return entry;
        }
    }

    private void Release(Entry entry)
    {
        lock (gate)
        {
            entry.Users--;
            entry.LastUsed = time.GetTimestamp();
        }

        Trim();
    }

    /// <summary>Closes the unused files that are too old, too many or too large.</summary>
    private void Trim()
    {
        List<Entry> dropped = [];
        lock (gate)
        {
            int kept = 0;
            long elements = 0;
            foreach (Entry entry in entries.Where(entry => entry.Users == 0))
            {
                bool isWanted = !isDisposed && entry.IsOpen && entry.IsReusable && time.GetElapsedTime(entry.LastUsed) < MaxIdle;

                // The first is kept whatever its size, since it is the one that a viewer is reading.
                bool fits = kept == 0 || (kept < MaxFiles && elements + entry.ElementCount <= MaxElements);
                if (isWanted && fits)
                {
                    kept++;
                    elements += entry.ElementCount;
                }
                else
                {
                    dropped.Add(entry);
                }
            }

            entries.RemoveAll(dropped.Contains);
        }

        foreach (Entry entry in dropped)
        {
            entry.Dispose();
        }
    }

    /// <summary>The content stays open until this is disposed.</summary>
    public sealed class Lease(CheckedContent content, Action release) : IDisposable
    {
        public CheckedContent Content => content;

        public void Dispose() => release();
    }

    private sealed class Entry : IDisposable
    {
        private readonly CancellationTokenSource abandoned = new();

        public Entry(FileVersion version, Func<CancellationToken, Task<CheckedContent>> open)
        {
            CancellationToken cancellationToken = abandoned.Token;
            Version = version;
            Content = Task.Run(() => open(cancellationToken), cancellationToken);
        }

        public FileVersion Version { get; }

        public Task<CheckedContent> Content { get; }

        public int Users { get; set; }

        public long LastUsed { get; set; }

        public bool IsOpen => Content.IsCompletedSuccessfully;

        /// <summary>Requests that come while the file is being checked wait for that one check.</summary>
        public bool IsReusable => !Content.IsCompleted || (IsOpen && Content.Result.IsReusable);

        public int ElementCount => IsOpen ? Content.Result.ElementCount : 0;

        public void Dispose()
        {
            // The file may still be opening, and can be closed only when that has ended.
            abandoned.Cancel();
            _ = Content.ContinueWith(Close, CancellationToken.None, TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Default);
        }

        private void Close(Task<CheckedContent> content)
        {
            if (content.IsCompletedSuccessfully)
            {
                content.Result.Dispose();
            }

            abandoned.Dispose();
        }
    }
}
