using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Finishes what dead processes left undone. It reads only the folders that they had marked, whatever the archive's size.
/// </summary>
internal sealed class CrashRecovery(ArchiveResources resources)
{
    private readonly StoreLayout layout = resources.Layout;
    private int indexed;
    private int removed;

    /// <summary>Call under the setup lock. Running it again after a crash in the middle does no harm.</summary>
    public async Task RunAsync(CancellationToken cancellationToken)
    {
        await resources.Index.RunAsync(session => OutboxRecovery.SaveMissingFiles(resources, session));
        List<RetiredFile> pending = await resources.Index.RunAsync(RetiredFiles.Pending);
        await resources.Retired.CompleteAsync(pending);

        bool anyRecovered = false;
        foreach (IGrouping<string, string> run in NamesByRun())
        {
            string lockPath = RunLock.PathOf(layout, run.Key);
            using (FileLock? held = FileLock.TryExclusive(lockPath))
            {
                bool isAlive = held is null;
                if (isAlive)
                {
                    continue;
                }

                await RecoverRunAsync(run.Key, [.. run.Where(IsMarker)], cancellationToken);
                anyRecovered = true;
            }

            File.Delete(lockPath);
        }

        await resources.Index.RunAsync(_ => resources.Arrivals.CloseAbandoned());
        await resources.Index.RunAsync(session => OutboxRecovery.Reconcile(resources, session));
        if (anyRecovered)
        {
            resources.Logger.Recovered(indexed, removed);
        }
    }

    private static bool IsMarker(string name) => Segment.FolderOf(name) is not null;

    /// <summary>The locks and markers in <c>running</c>. The name of each begins with the id of its run.</summary>
    private IEnumerable<IGrouping<string, string>> NamesByRun() => Directory.GetFiles(layout.Full(StoreLayout.Running))
        .Select(path => Path.GetFileName(path))
        .Where(name => name.EndsWith(RunLock.Extension, StringComparison.Ordinal) || IsMarker(name))
        .Order(StringComparer.Ordinal)
        .GroupBy(name => name.Split('.')[0]);

    private async Task RecoverRunAsync(string run, string[] markers, CancellationToken cancellationToken)
    {
        if (markers.Length > 0)
        {
            await resources.Index.WriteAsync(session => ArrivalRows.RaiseIds(session, ArrivalRows.LatestCursor(session) + ArrivalRows.Gap));
        }

        foreach (string marker in markers)
        {
            await RecoverFolderAsync(Segment.FolderOf(marker)!, cancellationToken);
        }

        await resources.Index.WriteAsync(session =>
        {
            JournalRows.Interrupt(session, run);
            OutboxRows.ReleaseClaimsOf(session, run);
        });

        // The markers go only once the index is sure to keep what they have led to.
        await resources.Index.FlushAsync();
        foreach (string marker in markers)
        {
            File.Delete(layout.Full($"{StoreLayout.Running}/{marker}"));
        }
    }

    private async Task RecoverFolderAsync(string folder, CancellationToken cancellationToken)
    {
        if (!Directory.Exists(layout.Full(folder)))
        {
            return;
        }

        // The process may have died between a commit and its line in the log.
        HashSet<string> known = await resources.Index.RunAsync(session =>
        {
            List<Arrival> arrivals = ArrivalRows.InFolder(session, folder);
            resources.Arrivals.Append(arrivals);
            return arrivals.Select(arrival => arrival.Path).ToHashSet();
        });
        resources.FlushNames(folder);
        foreach (string path in layout.FilesUnder(folder).Where(path => !known.Contains(path) && Segment.IsIssuedName(path)))
        {
            if (path.EndsWith(StoreLayout.Partial, StringComparison.Ordinal))
            {
                File.Delete(layout.Full(path));
                removed++;
            }
            else
            {
                await AdoptAsync(path, cancellationToken);
            }
        }

        resources.Options.Disk.FlushFolder(layout.Full(folder));
    }

    /// <summary>Indexes a file that the index lacks or, if it is torn, moves it to <c>damaged</c>.</summary>
    private async Task AdoptAsync(string path, CancellationToken cancellationToken)
    {
        ScannedFile file = ScannedFile.Read(layout, path, cancellationToken);
        if (file is { State: FileState.Intact, Entry: { } entry })
        {
            await FlushAndIndexAsync(entry);
        }
        else if (file.State == FileState.Unreadable)
        {
            throw new IOException(file.Detail);
        }
        else if (file.State != FileState.Missing)
        {
            string target = RetiredFiles.DamagedPath(path);
            await resources.Retired.MoveAsync([new RetiredFile(path, target)]);
            resources.Logger.MovedDamaged(path, target);
        }
    }

    private async Task FlushAndIndexAsync(IndexEntry entry)
    {
        if (!resources.TryFlushFile(entry.Path))
        {
            return;
        }

        IngestResult result = await new Indexer(resources).SettleAsync(entry, FileOrigin.Found);
        if (result.Succeeded)
        {
            indexed++;
        }
    }
}
