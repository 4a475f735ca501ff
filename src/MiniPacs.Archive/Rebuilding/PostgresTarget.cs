using System.Data.Common;
using Npgsql;

namespace MiniPacs.Archive;

/// <summary>The PostgreSQL database that a rebuilt index goes into.</summary>
internal sealed class PostgresTarget : IAsyncDisposable
{
    private static readonly string[] NumberedTables = ["patient", "study", "series", "instance", "association", "outbox_job"];
    private static readonly TimeSpan TimeForServersToEnd = TimeSpan.FromSeconds(2);

    private readonly StoreLayout layout;
    private readonly IndexDatabase database;
    private readonly IndexWriter writer;

    public PostgresTarget(ArchiveOptions options, StoreLayout layout)
    {
        this.layout = layout;
        database = IndexDatabase.For(layout, options.Index);
        writer = new IndexWriter(database, layout);
    }

    /// <summary>Every table of the schema, each after those that it refers to.</summary>
    public static string[] Tables { get; } = [.. NumberedTables, "sighting", "outbox_destination", "retired_file", "archive_info"];

    /// <summary>Refuses a database that is another archive's, or in use. Returns whose index it holds, if anyone's.</summary>
    public async Task<Manifest?> CheckAsync(Manifest? manifest, CancellationToken cancellationToken)
    {
        Manifest? owner = await writer.RunAsync(session =>
        {
            PostgresRules.CheckWritable(session, layout);
            Manifest? found = IndexSchema.ReadOwner(session);
            if (found is not null && !IsOurs(session, found, manifest))
            {
                throw IndexSchema.OfAnotherArchive(database, layout);
            }

            return found;
        });
        bool unused =
            await PostgresRules.WaitForRunsAsync(writer, allowed: _ => false, TimeForServersToEnd, onLongWait: null, cancellationToken);
        if (!unused)
        {
            throw InUse();
        }

        return owner;
    }

    /// <summary>Replaces every row by those of an SQLite index, in one transaction.</summary>
    public Task ReplaceAsync(string sqliteFile, CancellationToken cancellationToken) => writer.RunAsync(session =>
    {
        using var built = new SqliteDatabase(layout, sqliteFile);
        using var source = new IndexSession(built);
        IndexSchema.Migrate(session);
        session.InTransaction(() =>
        {
            // A server may have started, from another folder, while the files were read.
            if (PostgresRules.Runs(session).Count > 0)
            {
                throw InUse();
            }

            session.ExecuteOnce($"TRUNCATE {string.Join(", ", Tables)}");
            foreach (string table in Tables)
            {
                Copy(source, session, table, cancellationToken);
            }

            foreach (string table in NumberedTables)
            {
                long used = source.QueryIntegers("SELECT seq FROM sqlite_sequence WHERE name = @p0", table).FirstOrDefault();
                database.RaiseIds(session, table, used);
            }

            session.ExecuteOnce("ANALYZE instance, series, study, patient");
        });
    });

    public async ValueTask DisposeAsync()
    {
        await writer.DisposeAsync();
        database.Dispose();
    }

    // Both schemas come from one model, in which every column is a 64-bit integer or text.
    private static void Copy(IndexSession source, IndexSession target, string table, CancellationToken cancellationToken)
    {
        using DbCommand select = source.Connect().CreateCommand();
        select.CommandText = "SELECT * FROM " + table;
        using DbDataReader rows = select.ExecuteReader();
        string columns = string.Join(", ", Enumerable.Range(0, rows.FieldCount).Select(rows.GetName));
        var connection = (NpgsqlConnection)target.Connect();
        using NpgsqlBinaryImporter copy = connection.BeginBinaryImport($"COPY {table} ({columns}) FROM STDIN (FORMAT BINARY)");

        // Zero means no limit. Checking the references of a large table takes longer than any other statement.
        copy.Timeout = TimeSpan.Zero;
        while (rows.Read())
        {
            cancellationToken.ThrowIfCancellationRequested();
            copy.StartRow();
            for (int column = 0; column < rows.FieldCount; column++)
            {
                Write(copy, rows.GetValue(column));
            }
        }

        copy.Complete();
    }

    private static void Write(NpgsqlBinaryImporter copy, object value)
    {
        switch (value)
        {
            case long number:
                copy.Write(number);
                break;
            case string text:
                copy.Write(text);
                break;
            default:
                copy.WriteNull();
                break;
        }
    }

    private bool IsOurs(IndexSession session, Manifest owner, Manifest? manifest)
    {
        if (manifest is not null)
        {
            return owner.ArchiveId == manifest.ArchiveId;
        }

        // With archive.json lost, the database is this archive's if any of the newest files that it lists is here.
        List<string> listed = session.Query("SELECT path FROM instance ORDER BY id DESC LIMIT 100", row => layout.Full(row.GetString(0)));
        return listed.Count == 0 || listed.Exists(File.Exists);
    }

    private ArchiveException InUse() => new(
        $"The index {database.Description} is in use by a server that stores in another folder than '{layout.Root}'. "
        + "To try out a restored copy, give it an empty database or leave out --index. Otherwise stop that server first.");
}
