using System.Globalization;

namespace MiniPacs.Archive;

/// <summary>What must be true of a PostgreSQL database before an archive writes to it.</summary>
internal static class PostgresRules
{
    private const int PauseMilliseconds = 50;
    private const int LongWaitMilliseconds = 1000;

    // A server holds an advisory lock with two keys: this one, and the id of its run.
    private const string RunLockKey = "hashtext('minipacs run ' || current_schema())";

    // pg_locks shows the two keys as unsigned numbers in classid and objid, and marks a lock of that kind with objsubid 2.
    private const string RunsSql =
        "SELECT DISTINCT lpad(to_hex(CAST(objid AS bigint)), 8, '0') FROM pg_locks WHERE locktype = 'advisory' AND objsubid = 2 "
        + $"AND CAST(classid AS bigint) = (CAST({RunLockKey} AS bigint) & 4294967295) "
        + "AND database = (SELECT oid FROM pg_database WHERE datname = current_database())";

    public static string EncodingRemedy(StoreLayout layout) =>
        "Create a database with: createdb --encoding UTF8 --template template0 NAME. "
        + $"An archive that is in use moves there with: {Remedy.Reindex(layout, postgres: true)} --from-index OLD-URL";

    /// <summary>SQL_ASCII stores any bytes, so it loses no text, but it takes each byte for a character.</summary>
    public static bool IsBytewise(IndexSession session) => Setting(session, "server_encoding") == "SQL_ASCII";

    public static void CheckWritable(IndexSession session, StoreLayout layout)
    {
        string index = session.Database.Description;
        if (Setting(session, "transaction_read_only") == "on")
        {
            string message = $"The index {index} is read-only, as a standby is, and no other host of the URL takes writes. "
                + "Start the primary, or promote the standby.";
            throw new IndexException(message, inner: null)
            {
                Cause = ArchiveFailure.IndexReadOnly,
                ConnectionLost = true,
                IsTransient = true,
            };
        }

        string encoding = Setting(session, "server_encoding");
        if (encoding is not ("UTF8" or "SQL_ASCII"))
        {
            string problem = $"The database of {index} has the encoding {encoding}, which cannot hold every patient's name.";
            throw new ArchiveException($"{problem} {EncodingRemedy(layout)}") { Cause = ArchiveFailure.IndexEncoding };
        }
    }

    /// <summary>Shows every other user of the database that this server uses it, for as long as the connection lasts.</summary>
    public static void AnnounceRun(IndexSession session, string run) => session.Execute(
        $"SELECT pg_advisory_lock_shared({RunLockKey}, @p0)", int.Parse(run, NumberStyles.HexNumber, CultureInfo.InvariantCulture));

    /// <summary>The servers that are connected, whatever folder they store in.</summary>
    public static List<string> Runs(IndexSession session) => session.Query(RunsSql, row => row.GetString(0));

    /// <summary>
    /// Waits for the database to see no server but those that pass the test. It takes PostgreSQL a moment to notice that a process
    /// has ended, and up to 25 seconds that a machine has. Returns whether it came to that in time.
    /// </summary>
    public static async Task<bool> WaitForRunsAsync(
        IndexWriter index, Predicate<string> allowed, TimeSpan limit, Action? onLongWait, CancellationToken cancellationToken)
    {
        for (int waited = 0; ; waited += PauseMilliseconds)
        {
            List<string> runs = await index.RunAsync(Runs);
            if (runs.TrueForAll(allowed))
            {
                return true;
            }

            if (waited >= limit.TotalMilliseconds)
            {
                return false;
            }

            if (waited == LongWaitMilliseconds)
            {
                onLongWait?.Invoke();
            }

            await Task.Delay(PauseMilliseconds, cancellationToken);
        }
    }

    private static string Setting(IndexSession session, string name) =>
        session.Query("SELECT current_setting(@p0)", row => row.GetString(0), name)[0];
}
