using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>Counts the instances that match a filter, again and again. Each count reads only what has arrived since the last.</summary>
public sealed class ArrivalCounter(DicomArchive archive, InstanceFilter filter)
{
    /// <summary>An instance that is replaced arrives twice, and must count once.</summary>
    private readonly HashSet<string> seenUids = [];
    private long cursor = filter.After ?? 0;

    /// <param name="upTo">The count ends at this number, after which the counter is of no further use.</param>
    /// <param name="cancellationToken">Ends the reading.</param>
    public async Task<int> CountAsync(int upTo, CancellationToken cancellationToken)
    {
        // The latest cursor is read first, so that the next count cannot skip what arrives during this one.
        long latest = await archive.Instances.LatestCursorAsync(cancellationToken);
        await foreach (StoredInstance instance in archive.Instances.ReadAsync(filter with { After = cursor }, cancellationToken))
        {
            seenUids.Add(instance.SopInstanceUid);
            if (seenUids.Count == upTo)
            {
                break;
            }
        }

        cursor = Math.Max(cursor, latest);
        return seenUids.Count;
    }
}
