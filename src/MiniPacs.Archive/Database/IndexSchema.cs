namespace MiniPacs.Archive;

/// <summary>Creates and upgrades the tables, and says whose index they are.</summary>
internal static class IndexSchema
{
    private const string HistoryTable = "__EFMigrationsHistory";

    /// <summary>Creates the tables or brings them up to date, in one transaction. Several processes may try at once.</summary>
    public static void Migrate(IndexSession session)
    {
        if (AppliedMigration(session) == LatestMigration(session.Database))
        {
            return;
        }

        session.InTransaction(() =>
        {
            // Another process may have done it while this one waited for its transaction.
            string? applied = AppliedMigration(session);
            foreach (SchemaMigration migration in SchemaMigration.All(session.Database.Kind))
            {
                if (IsLater(migration.Id, applied))
                {
                    session.ExecuteOnce(migration.Sql);
                }
            }
        });
    }

    /// <summary>Null if no archive has taken this index yet.</summary>
    public static Manifest? ReadOwner(IndexSession session)
    {
        if (AppliedMigration(session) is null)
        {
            return null;
        }

        const string Sql = "SELECT archive_id, index_id FROM archive_info";
        return session.Query(Sql, row => new Manifest(row.GetString(0), session.Database.Kind, row.GetString(1))).FirstOrDefault();
    }

    public static void WriteOwner(IndexSession session, Manifest owner)
    {
        session.Execute("DELETE FROM archive_info");
        session.Execute("INSERT INTO archive_info (archive_id, index_id, flushes) VALUES (@p0, @p1, 0)", owner.ArchiveId, owner.IndexId);
    }

    public static ArchiveException OfAnotherArchive(IndexDatabase database, StoreLayout layout)
    {
        string remedy = database.Kind == IndexDatabase.Sqlite
            ? $"Replace it with: {Remedy.Reindex(layout)}"
            : "Servers that share an index must share the folder too; give any other archive an empty database.";
        return new ArchiveException($"The index {database.Description} belongs to another archive than '{layout.Root}'. {remedy}");
    }

    private static string LatestMigration(IndexDatabase database) => SchemaMigration.All(database.Kind)[^1].Id;

    /// <summary>The newest migration that the index has had, or null if it has no tables. One from a later release is refused.</summary>
    private static string? AppliedMigration(IndexSession session)
    {
        IndexDatabase database = session.Database;
        if (!session.HasRows(database.TableExists, HistoryTable))
        {
            return null;
        }

        string? applied = session.Query($"SELECT max(\"MigrationId\") FROM \"{HistoryTable}\"", row => row.GetStringOrNull(0))[0];
        if (IsLater(applied, LatestMigration(database)))
        {
            string message = $"The index {database.Description} was made by a newer MiniPacs (schema {applied}). Upgrade MiniPacs.";
            throw new ArchiveException(message) { Cause = ArchiveFailure.IndexTooNew };
        }

        return applied;
    }

    /// <summary>Any migration is later than none.</summary>
    private static bool IsLater(string? migration, string? other) => string.CompareOrdinal(migration, other) > 0;
}
