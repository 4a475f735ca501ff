using System.Data;
using System.Data.Common;

namespace MiniPacs.Archive;

/// <summary>The writing connection and its prepared statements. It blocks, so it is used on a thread of its own.</summary>
internal sealed class IndexSession(IndexDatabase database) : IDisposable
{
    // Statements are constants, so they are looked up by reference, which spares hashing their long texts.
    private readonly Dictionary<string, DbCommand> prepared = new(ReferenceEqualityComparer.Instance);
    private DbConnection? connection;

    public IndexDatabase Database => database;

    /// <summary>Row ids looked up in this transaction. No other writer can change them before it ends.</summary>
    public Dictionary<(QueryLevel Level, long Parent, string Key), (ParentPlace Place, long Digest)> KnownRows { get; } = [];

    /// <summary>What was read from files for the sake of rows. It outlasts transactions and connections.</summary>
    public ParentValueCache FileValues { get; } = new();

    /// <summary>The places given out in this transaction.</summary>
    public List<Arrival> Arrivals { get; } = [];

    /// <summary>Where <see cref="Arrivals"/> go once they are committed. An index that is not in service has none.</summary>
    public ArrivalLog? Log { get; init; }

    public bool IsConnected => connection is { State: ConnectionState.Open };

    /// <summary>Whether the last transaction got as far as asking for its commit.</summary>
    public bool CommitSent { get; private set; }

    /// <summary>The connection, which is opened if there is none.</summary>
    public DbConnection Connect()
    {
        connection ??= database.OpenWriter();
        return connection;
    }

    /// <summary>Runs a statement whose text is a constant, and keeps it prepared.</summary>
    public int Execute(string sql, params ReadOnlySpan<object?> values) => Prepare(sql, values).ExecuteNonQuery();

    /// <summary>Runs statements that may take any time.</summary>
    public void ExecuteOnce(string sql)
    {
        using DbCommand command = Connect().CreateCommand();
        command.CommandText = sql;
        command.CommandTimeout = 0;
        command.ExecuteNonQuery();
    }

    public List<T> Query<T>(string sql, Func<DbDataReader, T> read, params ReadOnlySpan<object?> values)
    {
        using DbDataReader reader = Prepare(sql, values).ExecuteReader();
        var rows = new List<T>(1);
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    /// <summary>For a query whose rows are one integer each.</summary>
    public List<long> QueryIntegers(string sql, params ReadOnlySpan<object?> values) => Query(sql, row => row.GetInt64(0), values);

    public bool HasRows(string sql, params ReadOnlySpan<object?> values) => Query(sql, _ => true, values).Count > 0;

    /// <summary>Adds a row and returns its id: the wanted one if that is free, and otherwise the next.</summary>
    public long Insert(string sql, string sqlWithId, long? wantedId, object?[] values)
    {
        if (wantedId is not null)
        {
            List<long> inserted = QueryIntegers(sqlWithId, [wantedId, .. values]);
            if (inserted.Count == 1)
            {
                return inserted[0];
            }
        }

        return QueryIntegers(sql, values)[0];
    }

    /// <summary>Runs work in a transaction, and repeats its arrivals in the log once it is committed.</summary>
    public void InTransaction(Action work)
    {
        try
        {
            CommitSent = false;
            Execute(database.BeginWrite);
            work();
            CommitSent = true;
            Execute("COMMIT");
            Log?.Append(Arrivals);
        }
        catch
        {
            RollBack();
            throw;
        }
        finally
        {
            KnownRows.Clear();
            Arrivals.Clear();
        }
    }

    /// <summary>Closes the connection. The next statement opens a new one.</summary>
    public void Dispose()
    {
        foreach (DbCommand command in prepared.Values)
        {
            command.Dispose();
        }

        prepared.Clear();
        connection?.Dispose();
        connection = null;
    }

    private void RollBack()
    {
        try
        {
            if (IsConnected)
            {
                Execute("ROLLBACK");
            }
        }
        catch (DbException)
        {
            // SQLite has rolled back by itself after a full disk, and PostgreSQL does when the connection is lost.
        }
    }

    private DbCommand Prepare(string sql, ReadOnlySpan<object?> values)
    {
        if (!prepared.TryGetValue(sql, out DbCommand? command))
        {
            command = Connect().CreateCommand();
            command.CommandText = sql;
            prepared.Add(sql, command);
        }

        IndexDatabase.Bind(command, values);
        return command;
    }
}
