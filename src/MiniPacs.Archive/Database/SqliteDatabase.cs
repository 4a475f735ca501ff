using System.Data.Common;
using System.Text.RegularExpressions;
using Microsoft.Data.Sqlite;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>An index in an SQLite file.</summary>
/// <param name="layout">The archive's folder.</param>
/// <param name="path">The file.</param>
/// <param name="immutable">Whether it is read as a file that nobody changes, which needs no right to write.</param>
internal sealed class SqliteDatabase(StoreLayout layout, string path, bool immutable = false) : IndexDatabase
{
    // SQLite's result codes.
    private const int Busy = 5;
    private const int ReadOnly = 8;
    private const int IoError = 10;
    private const int Corrupt = 11;
    private const int Full = 13;
    private const int CannotOpen = 14;
    private const int NotADatabase = 26;

    private const string WriterSettings = """
        -- Wait 30 seconds for another process's transaction.
        PRAGMA busy_timeout = 30000;

        -- With a write-ahead log and NORMAL, a power cut can lose the last transactions but cannot damage the rest.
        PRAGMA journal_mode = WAL;
        PRAGMA synchronous = NORMAL;

        -- Cache 32,000 KiB, fold the log into the file after 4,000 pages, and cut it back to 32 MiB afterwards.
        PRAGMA cache_size = -32000;
        PRAGMA wal_autocheckpoint = 4000;
        PRAGMA journal_size_limit = 33554432;

        -- Leave no patient's data in temporary files or in deleted rows.
        PRAGMA temp_store = MEMORY;
        PRAGMA secure_delete = ON;
        """;

    private readonly string forReaders = ConnectionString(path, immutable, writer: false);
    private readonly string forWriter = ConnectionString(path, immutable, writer: true);

    public override string Kind => Sqlite;

    public override string Description => $"'{path}'";

    public override string BeginWrite => "BEGIN IMMEDIATE";

    public override string TableExists => "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = @p0";

    public override string RegexOperator => "REGEXP";

    /// <summary>
    /// SQLite creates files beside a database even to read it. A closed index that cannot be written, as in a snapshot or a
    /// backup, is therefore opened as one that never changes.
    /// </summary>
    public static SqliteDatabase ForReading(StoreLayout layout)
    {
        string file = layout.Full(StoreLayout.IndexName);
        try
        {
            // The right to write is tried on the manifest, because closing the index's file would drop SQLite's locks on it.
            File.OpenHandle(layout.Full(StoreLayout.ManifestName), FileMode.Open, FileAccess.Write, FileShare.ReadWrite).Dispose();
            return new SqliteDatabase(layout, file);
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            bool closed = !File.Exists(file + "-wal");
            return new SqliteDatabase(layout, file, immutable: closed);
        }
    }

    /// <summary>The files that SQLite keeps beside a database.</summary>
    public static string[] SideFilesOf(string path) => [path + "-wal", path + "-shm", path + "-journal"];

    public static string[] FilesOf(string path) => [path, .. SideFilesOf(path)];

    public static void Delete(string path) => Array.ForEach(FilesOf(path), File.Delete);

    public override DbConnection OpenWriter()
    {
        var connection = new SqliteConnection(forWriter);
        try
        {
            connection.Open();
            using SqliteCommand setup = connection.CreateCommand();
            setup.CommandText = WriterSettings;
            setup.ExecuteNonQuery();
            return connection;
        }
        catch
        {
            connection.Dispose();
            throw;
        }
    }

    public override void ExecuteDurably(IndexSession session, string sql)
    {
        session.ExecuteOnce("PRAGMA synchronous = FULL");
        try
        {
            session.Execute(sql);
        }
        finally
        {
            session.ExecuteOnce("PRAGMA synchronous = NORMAL");
        }

        try
        {
            session.ExecuteOnce("PRAGMA wal_checkpoint(PASSIVE)");
        }
        catch (SqliteException e) when (e.SqliteErrorCode == Full)
        {
            // The log is flushed, and can be folded into the file once there is room.
        }
    }

    public override void RaiseIds(IndexSession session, string table, long id)
    {
        // A table has its row there only from its first insert on.
        int updated = session.Execute("UPDATE sqlite_sequence SET seq = max(seq, @p1) WHERE name = @p0", table, id);
        if (updated == 0)
        {
            session.Execute("INSERT INTO sqlite_sequence (name, seq) VALUES (@p0, @p1)", table, id);
        }
    }

    // GLOB has the wildcards of DICOM, and besides them only the bracket, which is escaped by putting it in brackets.
    public override (string Operator, string Pattern) Wildcard(string pattern) =>
        ("GLOB", pattern.Replace("[", "[[]", StringComparison.Ordinal));

    public override IndexException Explain(Exception failure)
    {
        int code = (failure as SqliteException)?.SqliteErrorCode ?? 0;
        if (code is IoError or CannotOpen && Disk.LooksFull(layout.Root))
        {
            code = Full;
        }

        string message = code switch
        {
            Corrupt or NotADatabase => $"The index {Description} is damaged. Rebuild it from the files with: {Remedy.Reindex(layout)}",
            Full => $"The disk that holds the index {Description} is full. Free some space.",
            ReadOnly => $"The index {Description} is read-only for this user. Run this as the archive's owner. "
                + "If another user has rebuilt the index, give its files back with chown.",
            Busy => $"Another program keeps the index {Description} locked. Close it.",
            _ => $"The index {Description} cannot be used ({failure.Message.TrimEnd('.')}). "
                + "Check its permissions and the disk's free space.",
        };
        ArchiveFailure cause = code switch
        {
            Full => ArchiveFailure.DiskFull,
            Busy => ArchiveFailure.IndexLocked,
            _ => ArchiveFailure.IndexRefused,
        };
        return new IndexException(message, failure) { Cause = cause };
    }

    public override void Dispose()
    {
        using var connection = new SqliteConnection(forReaders);
        SqliteConnection.ClearPool(connection);
    }

    protected override ValueTask<DbConnection> OpenReaderAsync(CancellationToken cancellationToken)
    {
        var connection = new SqliteConnection(forReaders);

        // SQLite has the operator REGEXP, but leaves its function to the application.
        var compiled = new Dictionary<string, Regex>();
        connection.CreateFunction("regexp", (string pattern, string? text) =>
        {
            if (!compiled.TryGetValue(pattern, out Regex? regex))
            {
                regex = new Regex(pattern, RegexOptions.NonBacktracking);
                compiled[pattern] = regex;
            }

            return text is not null && regex.IsMatch(text);
        });
        connection.Open();
        return new ValueTask<DbConnection>(connection);
    }

    private static string ConnectionString(string path, bool immutable, bool writer)
    {
        var settings = new SqliteConnectionStringBuilder { Pooling = !writer };
        if (immutable)
        {
            settings.DataSource = $"file:{Uri.EscapeDataString(path)}?immutable=1";
            settings.Mode = SqliteOpenMode.ReadOnly;
        }
        else
        {
            settings.DataSource = path;
            settings.Mode = writer ? SqliteOpenMode.ReadWriteCreate : SqliteOpenMode.ReadWrite;
        }

        return settings.ToString();
    }
}
