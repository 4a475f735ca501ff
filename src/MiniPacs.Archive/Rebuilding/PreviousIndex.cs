using System.Data.Common;
using System.Text.Json;

namespace MiniPacs.Archive;

/// <summary>
/// Reads from the old index what the files cannot give a new one: the journal and its sightings, the moves and deletions still to be
/// done, the places of instances that the <see cref="ArrivalLog"/> lacks, and the rows of damaged files. A damaged index gives what
/// it can.
/// </summary>
/// <param name="options">The folder, and where the new index is to be.</param>
/// <param name="layout">The folder.</param>
/// <param name="manifest">Null if it is lost.</param>
/// <param name="url">The URL that the user gave for the old index, if any.</param>
internal sealed class PreviousIndex(ArchiveOptions options, StoreLayout layout, Manifest? manifest, string? url) : IAsyncDisposable
{
    private const string JournalLost = "The journal was lost with the old index.";

    private static readonly string SelectJournal =
        $"SELECT id, {string.Join(", ", JournalRows.Columns)} FROM association WHERE id > @p0 ORDER BY id LIMIT 500";

    private static readonly string InsertJournal = InsertSql.Into("association", ["id", .. JournalRows.Columns]);

    private IndexDatabase? database;
    private IndexWriter? source;

    /// <summary>The SOP Instance UID of each path that it lists.</summary>
    public Dictionary<string, string> Listed { get; } = [];

    /// <summary>Null if the journal is whole; otherwise what was lost, and why.</summary>
    public string? JournalNote { get; private set; }

    public List<RetiredFile> Retired { get; private set; } = [];

    /// <summary>The instances whose files are gone.</summary>
    public List<FileProblem> Missing { get; } = [];

    /// <summary>Reads all that the old index can give.</summary>
    /// <param name="into">The new index, which gets the journal with its numbers.</param>
    /// <param name="arrivals">Gains the places that it lacks.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    public async Task ReadAsync(IndexWriter into, Dictionary<string, Arrival> arrivals, CancellationToken cancellationToken)
    {
        database = Locate();
        if (database is null)
        {
            return;
        }

        source = new IndexWriter(database, layout);
        try
        {
            bool ours = await source.RunAsync(CheckOwner);
            if (!ours)
            {
                JournalNote = manifest is null ? null : JournalLost;
                return;
            }
        }
        catch (Exception e) when (IsDamage(e))
        {
            // Damage is what a rebuild is for. Reading the other tables will meet it again, or get by.
        }

        await CopyJournalAsync(source, into, cancellationToken);
        await CopySightingsAsync(source, into);
        try
        {
            await source.RunAsync(session => ReadInstances(session, arrivals, cancellationToken));
        }
        catch (Exception e) when (IsDamage(e))
        {
            // The log has the places, and the files have the rest.
        }
    }

    /// <summary>Call once the new index has its jobs. Those of which nothing can be read stay as the folder has them.</summary>
    public async Task CopyJobProgressAsync(IndexWriter into, CancellationToken cancellationToken)
    {
        if (Listed.Count == 0)
        {
            return;
        }

        try
        {
            await OutboxRecovery.CopyProgressAsync(source!, into, layout, cancellationToken);
        }
        catch (Exception e) when (IsDamage(e))
        {
            // A parked job is then tried once more.
        }
    }

    /// <summary>The rows that it has for a file, or null if it has none that can be read.</summary>
    public async Task<IndexEntry?> EntryOfAsync(string path)
    {
        if (!Listed.ContainsKey(path))
        {
            return null;
        }

        try
        {
            return await source!.RunAsync(session => DamagedFileEntries.FromIndex(session, layout, path));
        }
        catch (Exception e) when (IsDamage(e))
        {
            return null;
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (source is not null)
        {
            await source.DisposeAsync();
        }

        database?.Dispose();
    }

    private static object?[] ReadJournalRow(DbDataReader row)
    {
        // The last column has the details. Parsing them throws if they are damaged, so that they never reach the new index.
        JsonDocument.Parse(row.GetString(row.FieldCount - 1)).Dispose();
        return [.. Enumerable.Range(0, row.FieldCount).Select(i => row.IsDBNull(i) ? null : row.GetValue(i))];
    }

    /// <summary>Returns the highest number among the entries.</summary>
    private static long InsertJournalRows(IndexSession session, List<object?[]> rows)
    {
        long highest = 0;
        foreach (object?[] row in rows)
        {
            long number = session.QueryIntegers(InsertJournal, row)[0];
            highest = Math.Max(highest, number);
        }

        return highest;
    }

    /// <summary>Whether a failure comes from a damaged SQLite file, in which a value can be of any type and content.</summary>
    private bool IsDamage(Exception e) => e switch
    {
        _ when database!.Kind != IndexDatabase.Sqlite => false,
        IndexException failure => failure.Cause is not (ArchiveFailure.DiskFull or ArchiveFailure.IndexLocked),
        _ => e is JsonException or InvalidOperationException or InvalidCastException or FormatException,
    };

    private IndexDatabase? Locate()
    {
        bool inPostgres = manifest?.IndexKind == IndexDatabase.Postgres;
        if (url is not null)
        {
            return IndexDatabase.For(layout, url);
        }

        if (!inPostgres && File.Exists(layout.Full(StoreLayout.IndexName)))
        {
            return IndexDatabase.For(layout, url: null);
        }

        if (options.Index is not null && manifest?.IndexKind != IndexDatabase.Sqlite)
        {
            return IndexDatabase.For(layout, options.Index);
        }

        JournalNote = inPostgres
            ? "The journal stays behind in PostgreSQL. To bring it along, run this again with --from-index URL."
            : JournalLost;
        return null;
    }

    /// <summary>
    /// Whether the index is this archive's. If it is the current one, its notes of retired files are taken too. An index from a later
    /// release stops the rebuild, which would throw away what that release had stored.
    /// </summary>
    private bool CheckOwner(IndexSession session)
    {
        Manifest? owner = IndexSchema.ReadOwner(session);
        bool ours = owner is not null && (manifest is null || owner.ArchiveId == manifest.ArchiveId);
        if (url is not null && !ours)
        {
            throw new ArchiveException($"{session.Database.Description} holds no index of '{layout.Root}'. Check the URL of --from-index.");
        }

        // The notes of an index that has been left behind may name files that are wanted again.
        bool isCurrent = ours && (manifest is null || owner == manifest) && !FlushCount.IndexIsBehind(session, layout);
        if (isCurrent)
        {
            Retired = RetiredFiles.Pending(session);
        }

        return ours;
    }

    private async Task CopyJournalAsync(IndexWriter from, IndexWriter into, CancellationToken cancellationToken)
    {
        long after = 0;
        while (true)
        {
            cancellationToken.ThrowIfCancellationRequested();
            List<object?[]> page;
            try
            {
                page = await from.RunAsync(session => session.Query(SelectJournal, ReadJournalRow, after));
            }
            catch (Exception e) when (IsDamage(e))
            {
                JournalNote = after == 0
                    ? "The journal could not be read from the damaged index."
                    : "Only part of the journal could be read from the damaged index.";
                return;
            }

            if (page.Count == 0)
            {
                return;
            }

            after = await into.WriteAsync(session => InsertJournalRows(session, page));
        }
    }

    private async Task CopySightingsAsync(IndexWriter from, IndexWriter into)
    {
        List<object?[]> rows;
        try
        {
            rows = await from.RunAsync(SightingRows.ReadValues);
        }
        catch (Exception e) when (IsDamage(e))
        {
            JournalNote ??= "The damaged index has lost the devices that were last seen before the journal's oldest entry.";
            return;
        }

        await into.WriteAsync(session => SightingRows.Write(session, rows));
    }

    private void ReadInstances(IndexSession session, Dictionary<string, Arrival> arrivals, CancellationToken cancellationToken)
    {
        foreach (List<(Arrival Arrival, string SopInstanceUid)> page in ArrivalRows.Pages(session))
        {
            cancellationToken.ThrowIfCancellationRequested();
            foreach ((Arrival arrival, string uid) in page)
            {
                arrivals.TryAdd(arrival.Path, arrival);
                Listed[arrival.Path] = uid;
                if (!File.Exists(layout.Full(arrival.Path)))
                {
                    Missing.Add(new FileProblem(ProblemKind.Missing, layout.Full(arrival.Path), uid, "The file is gone."));
                }
            }
        }
    }
}
