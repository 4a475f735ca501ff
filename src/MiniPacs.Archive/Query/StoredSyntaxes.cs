namespace MiniPacs.Archive;

/// <summary>
/// In which transfer syntaxes the instances of each SOP class are stored. The first count reads every row, and a later one only
/// those that have come since, so deleted instances stay counted until the archive is opened again.
/// </summary>
internal sealed class StoredSyntaxes(IndexDatabase database)
{
    private const string Sql = "SELECT sop_class_uid, transfer_syntax_uid, count(*), max(id) FROM instance WHERE id > @p0 "
        + "GROUP BY sop_class_uid, transfer_syntax_uid";

    private readonly Lock gate = new();
    private readonly Dictionary<(string SopClass, string Syntax), long> counts = [];
    private Task<SyntaxCount[]>? counting;
    private long cursor;

    /// <summary>Callers at the same time share one count, which goes on if they stop waiting.</summary>
    public Task<SyntaxCount[]> CountAsync()
    {
        lock (gate)
        {
            if (counting is null || counting.IsCompleted)
            {
                counting = Task.Run(CountNewRowsAsync);
            }

            return counting;
        }
    }

    private async Task<SyntaxCount[]> CountNewRowsAsync()
    {
        List<(string, string, long, long)> rows = await database.QueryAsync(
            Sql, [cursor], row => (row.GetString(0), row.GetString(1), row.GetInt64(2), row.GetInt64(3)), CancellationToken.None);
        foreach ((string sopClass, string syntax, long count, long newest) in rows)
        {
            counts[(sopClass, syntax)] = counts.GetValueOrDefault((sopClass, syntax)) + count;
            cursor = Math.Max(cursor, newest);
        }

        return [.. counts.Select(entry => new SyntaxCount(entry.Key.SopClass, entry.Key.Syntax, entry.Value))];
    }
}

/// <summary>How many instances of a SOP class are stored in a transfer syntax.</summary>
public sealed record SyntaxCount(string SopClassUid, string TransferSyntaxUid, long Instances);
