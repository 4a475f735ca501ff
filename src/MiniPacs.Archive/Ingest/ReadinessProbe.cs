using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Finds out whether a store would succeed, by writing and flushing a file where the next would go, and committing to the index.
/// Callers share one trial a second, so that a monitor cannot load the disk.
/// </summary>
internal sealed class ReadinessProbe(ArchiveResources resources, WriterRun run)
{
    private const int TrialBytes = 64 * 1024;

    private static readonly TimeSpan Validity = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan AnswerTimeout = TimeSpan.FromSeconds(5);

    private readonly Lock gate = new();
    private Task? trial;
    private long began;

    public async Task CheckAsync(CancellationToken cancellationToken)
    {
        try
        {
            await LatestTrial().WaitAsync(AnswerTimeout, cancellationToken);
        }
        catch (TimeoutException e)
        {
            throw new ArchiveException(
                $"The archive's folder or its index {resources.Database.Description} does not answer. Check the disk and the database.", e);
        }
        catch (Exception e) when (e is ObjectDisposedException || FileFailure.Is(e))
        {
            throw new ArchiveException(IngestResult.StorageFailed(e).Reason!, e);
        }
    }

    private Task LatestTrial()
    {
        lock (gate)
        {
            if (trial is null || IsOutdated(trial))
            {
                trial = TryAsync();
                began = resources.Options.Clock.GetTimestamp();
            }

            return trial;
        }
    }

    private bool IsOutdated(Task latest) => latest.IsCompleted && resources.Options.Clock.GetElapsedTime(began) >= Validity;

    private async Task TryAsync()
    {
        await resources.Flusher.RunAsync(() => Array.ForEach(run.FoldersOfNextFile(), WriteFile));

        // This changes nothing, but needs a transaction that writes.
        await resources.Index.WriteAsync(session => session.Execute("UPDATE archive_info SET flushes = flushes"));
    }

    private void WriteFile(string relative)
    {
        resources.Layout.CheckPresent();
        string folder = Directory.CreateDirectory(resources.Layout.Full(relative)).FullName;
        string path = Path.Combine(folder, StoreLayout.TrialName);
        using SafeFileHandle file = File.OpenHandle(
            path, FileMode.OpenOrCreate, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, FileOptions.DeleteOnClose);
        resources.Options.Disk.Write(file, new byte[TrialBytes], offset: 0);
        resources.FlushWith?.FlushFile(file, path);
    }
}
