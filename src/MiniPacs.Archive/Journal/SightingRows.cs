using System.Data.Common;
using System.Text.Json;

namespace MiniPacs.Archive;

/// <summary>The statements of the table that holds the latest <see cref="Sighting"/> of each kind.</summary>
internal static class SightingRows
{
    public const int MaxPerPool = 2000;

    // A full pool loses this many at once, so that a flood seldom pays for the sorting.
    private const int RemovedAtOnce = 200;

    // The newest always stay, so that a pool which is full of strangers still takes a new device.
    private const int NewestKept = 500;

    // An address with more sightings than this in one pool is taken for the source of a flood.
    private const int UsualPerAddress = 100;

    private const string Table = "sighting";
    private const string Columns = "sighting_key, pool, address, first_started_at, started_at, details";
    private const int PoolColumn = 1;

    private static readonly long TimeToReturn = (long)TimeSpan.FromHours(1).TotalMicroseconds;

    /// <summary>The values for <see cref="Write"/>. Making them is the slow part, so it is kept off the writer's thread.</summary>
    public static List<object?[]> Values(IEnumerable<AssociationRecord> entries) =>
        [.. entries.Select(Sighting.Of).OfType<Sighting>().GroupBy(sighting => sighting.Key()).Select(ValuesOfLatest)];

    /// <summary>Adds each sighting, or puts it in the place of an earlier one of its kind. Writing one twice does no harm.</summary>
    public static void Write(IndexSession session, List<object?[]> rows)
    {
        var grown = new HashSet<long>();
        foreach (object?[] row in rows)
        {
            int updated = session.Execute(
                "UPDATE sighting SET started_at = @p1, details = @p2 WHERE sighting_key = @p0 AND started_at <= @p1",
                row[0], row[^2], row[^1]);
            if (updated == 0)
            {
                session.Execute($"INSERT INTO sighting ({Columns}) VALUES (@p0, @p1, @p2, @p3, @p4, @p5) ON CONFLICT DO NOTHING", row);
                grown.Add((long)row[PoolColumn]!);
            }
        }

        foreach (long pool in grown)
        {
            Trim(session, pool);
        }
    }

    /// <summary>All that are stored, and whether they cover the whole journal. A read-only copy of an older index has none.</summary>
    public static async Task<(List<Sighting> Sightings, bool IsComplete)> ReadAsync(
        IndexDatabase database, CancellationToken cancellationToken)
    {
        if (!await database.HasRowsAsync(database.TableExists, [Table], cancellationToken))
        {
            return ([], false);
        }

        bool isComplete = await database.HasRowsAsync("SELECT 1 FROM archive_info WHERE sightings_complete = 1", [], cancellationToken);
        List<Sighting> sightings = await database.QueryAsync("SELECT details FROM sighting", [], Read, cancellationToken);
        return (sightings, isComplete);
    }

    /// <summary>Every row, as <see cref="Write"/> takes it. It throws if one is damaged.</summary>
    public static List<object?[]> ReadValues(IndexSession session)
    {
        if (!session.HasRows(session.Database.TableExists, Table))
        {
            return [];
        }

        return session.Query<object?[]>($"SELECT {Columns} FROM sighting", row =>
            [row.GetString(0), row.GetInt64(1), row.GetString(2), row.GetInt64(3), row.GetInt64(4), ToJson(Read(row))]);
    }

    public static bool AreComplete(IndexSession session) => session.HasRows("SELECT 1 FROM archive_info WHERE sightings_complete = 1");

    public static void MarkComplete(IndexSession session) => session.Execute("UPDATE archive_info SET sightings_complete = 1");

    private static Sighting Read(DbDataReader row) =>
        JsonSerializer.Deserialize(row.GetString(row.FieldCount - 1), JournalJson.Default.Sighting)!;

    private static string ToJson(Sighting sighting) => JsonSerializer.Serialize(sighting, JournalJson.Default.Sighting);

    private static object?[] ValuesOfLatest(IGrouping<string, Sighting> kind)
    {
        Sighting[] inOrder = [.. kind.OrderBy(sighting => sighting.StartedAt)];
        Sighting latest = inOrder[^1];
        long firstStartedAt = inOrder[0].StartedAt.ToMicroseconds();
        return [kind.Key, (long)latest.Pool(), latest.Address, firstStartedAt, latest.StartedAt.ToMicroseconds(), ToJson(latest)];
    }

    /// <summary>
    /// Brings a pool back under its limit. Those that never came back go first, among them those of a crowded address, and among
    /// those the latest to appear. A flood thus displaces its own sightings, and not the devices that were known before it.
    /// </summary>
    private static void Trim(IndexSession session, long pool)
    {
        long count = session.QueryIntegers("SELECT count(*) FROM sighting WHERE pool = @p0", pool)[0];
        if (count <= MaxPerPool)
        {
            return;
        }

        const string Sql = """
            DELETE FROM sighting WHERE sighting_key IN (
                SELECT sighting_key FROM (
                    SELECT sighting_key, first_started_at, started_at,
                        row_number() OVER (ORDER BY started_at DESC) AS recency,
                        count(*) OVER (PARTITION BY address) AS at_address
                    FROM sighting WHERE pool = @p0) AS ranked
                WHERE recency > @p1
                ORDER BY started_at - first_started_at >= @p2, at_address <= @p3, first_started_at DESC
                LIMIT @p4)
            """;
        session.Execute(Sql, pool, (long)NewestKept, TimeToReturn, (long)UsualPerAddress, count - MaxPerPool + RemovedAtOnce);
    }
}
