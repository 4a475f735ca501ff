using System.Globalization;
using System.Runtime.InteropServices;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>One process's time as a writer. It hands out file names, and holds a lock that tells other processes it is alive.</summary>
/// <remarks>
/// It fills one <see cref="Segment"/> at a time. One that is full is sealed once its last file is settled: the index is flushed, and
/// the marker that would make the next start read the folder is removed.
/// </remarks>
internal sealed class WriterRun
{
    // SIGXFSZ
    private const PosixSignal FileSizeExceeded = (PosixSignal)25;

    private readonly ArchiveResources resources;
    private readonly StoreLayout layout;
    private readonly ArchiveOptions options;
    private readonly FileLock alive;
    private readonly PosixSignalRegistration? sizeLimit;
    private readonly Lock gate = new();
    private readonly TaskCompletionSource drained = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Segment? current;
    private int segments;
    private int unsealed;
    private bool closed;

    /// <summary>Call under the setup lock, so that no recovery sees the lock file before it is held.</summary>
    public WriterRun(ArchiveResources resources)
    {
        this.resources = resources;
        layout = resources.Layout;
        options = resources.Options;
        alive = FileLock.TryExclusive(LockPath) ?? throw new IOException($"'{LockPath}' is locked by another process.");
        if (!OperatingSystem.IsWindows())
        {
            // Under ulimit -f, this signal would end the process for one large object. Without it, that object's write fails.
            sizeLimit = PosixSignalRegistration.Create(FileSizeExceeded, signal => signal.Cancel = true);
        }
    }

    public string Id => resources.RunId;

    public CommitOrder CommitOrder { get; } = new();

    private string LockPath => RunLock.PathOf(layout, Id);

    /// <summary>The folders in which the next file would make an entry. It throws once the run is closing.</summary>
    public string[] FoldersOfNextFile()
    {
        lock (gate)
        {
            DateTime now = options.Clock.GetUtcNow().UtcDateTime;
            ObjectDisposedException.ThrowIf(closed, this);
            if (current is not null && !IsFinished(current, now))
            {
                return [current.Folder];
            }

            // A new segment makes its marker, and its folder within that of the day, which may have to be made too.
            string day = StoreLayout.FolderOf(NextSegment(now).Folder);
            return [StoreLayout.Running, Path.Exists(layout.Full(day)) ? day : StoreLayout.Objects];
        }
    }

    /// <summary>A new relative path, without its extension. Pair it with <see cref="Release"/>.</summary>
    public (Segment Segment, string Stem) Reserve()
    {
        lock (gate)
        {
            DateTime now = options.Clock.GetUtcNow().UtcDateTime;
            ObjectDisposedException.ThrowIf(closed, this);
            if (current is not null && IsFinished(current, now))
            {
                CloseCurrent();
            }

            if (current is null)
            {
                Segment next = NextSegment(now);
                next.Create();
                current = next;
                segments++;
                unsealed++;
            }

            current.Writing++;
            current.Issued++;
            return (current, string.Create(CultureInfo.InvariantCulture, $"{current.Folder}/{current.Issued:D4}"));
        }
    }

    /// <summary>Notes that a file has been indexed or removed.</summary>
    /// <param name="segment">As given by <see cref="Reserve"/>.</param>
    /// <param name="abandon">Starts a new folder for the next file, because this one has vanished.</param>
    public void Release(Segment segment, bool abandon = false)
    {
        lock (gate)
        {
            segment.Writing--;
            if (segment != current)
            {
                SealIfDone(segment);
            }
            else if (abandon)
            {
                CloseCurrent();
            }
        }
    }

    /// <summary>Takes no more files, and waits for those in hand.</summary>
    public Task DrainAsync()
    {
        lock (gate)
        {
            closed = true;
            CloseCurrent();
            return unsealed == 0 ? Task.CompletedTask : drained.Task;
        }
    }

    /// <summary>Gives up the lock. A marker or lock file that stays behind makes the next start tidy up.</summary>
    public void End(bool clean)
    {
        sizeLimit?.Dispose();
        alive.Dispose();
        if (clean)
        {
            TemporaryFile.TryDelete(LockPath);
        }
    }

    private Segment NextSegment(DateTime now) => new(layout, options.Disk, now, Id, segments + 1);

    private bool IsFinished(Segment segment, DateTime now) => segment.Issued == options.FilesPerSegment || segment.Day != now.Date;

    private void CloseCurrent()
    {
        if (current is { } full)
        {
            current = null;
            SealIfDone(full);
        }
    }

    private void SealIfDone(Segment segment)
    {
        if (segment.Writing == 0)
        {
            // DrainAsync waits for it, through the count of unsealed segments.
            _ = Task.Run(() => SealAsync(segment));
        }
    }

    private async Task SealAsync(Segment segment)
    {
        try
        {
            if (!segment.NeedsRecovery)
            {
                await FlushAndRemoveMarkerAsync(segment);
                ReservedSpace.Keep(layout);
            }
        }
        catch (Exception e) when (e is ArchiveException or ObjectDisposedException || FileFailure.Is(e))
        {
            resources.Logger.LeftForNextStart(segment.Folder, e.Message);
        }
        finally
        {
            lock (gate)
            {
                unsealed--;
                if (unsealed == 0 && closed)
                {
                    drained.SetResult();
                }
            }
        }
    }

    private async Task FlushAndRemoveMarkerAsync(Segment segment)
    {
        if (options.Fsync)
        {
            // The removal of duplicates and broken transfers must be durable too, or they would come back as strays.
            await resources.Flusher.RunAsync(() => options.Disk.FlushFolder(layout.Full(segment.Folder)));
        }

        await resources.Index.FlushAsync();

        // Without its lines in the log, only the marker would lead to these files if the index lost them.
        bool allLogged = await resources.Index.RunAsync(session => session.Log!.Unwritten.Count == 0);
        if (allLogged)
        {
            File.Delete(layout.Full(segment.Marker));
        }
    }
}
