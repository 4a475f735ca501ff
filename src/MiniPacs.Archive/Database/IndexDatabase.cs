using System.Data.Common;

namespace MiniPacs.Archive;

/// <summary>What differs between SQLite and PostgreSQL, and reads from either.</summary>
internal abstract class IndexDatabase : IDisposable
{
    public const string Sqlite = "sqlite";
    public const string Postgres = "postgresql";

    public abstract string Kind { get; }

    /// <summary>Where the index is, fit to print: it holds no password.</summary>
    public abstract string Description { get; }

    /// <summary>Begins a transaction that no other writer, in any process, overlaps. Row ids thus grow in the order of commits.</summary>
    public abstract string BeginWrite { get; }

    /// <summary>A query with one row if the table named by its parameter exists.</summary>
    public abstract string TableExists { get; }

    /// <summary>The operator that matches a regular expression.</summary>
    public abstract string RegexOperator { get; }

    /// <summary>
    /// Waits until the writer has checked the database. A server on PostgreSQL sets it, so that no query reads a standby or an index
    /// that has yet to catch up.
    /// </summary>
    public Func<Task> Confirm { get; set; } = () => Task.CompletedTask;

    /// <summary>How long a query may take in all, or null for no limit.</summary>
    protected virtual TimeSpan? QueryTimeout => null;

    /// <summary>The PostgreSQL database at a URL or, without one, the SQLite index in the folder. Nothing is opened yet.</summary>
    public static IndexDatabase For(StoreLayout layout, string? url, TimeSpan? timeout = null)
    {
        if (url is null)
        {
            return new SqliteDatabase(layout, layout.Full(StoreLayout.IndexName));
        }

        return PostgresDatabase.FromUrl(url, timeout ?? ArchiveOptions.DefaultIndexTimeout);
    }

    /// <summary>Gives a command the values of its parameters @p0, @p1 and so on. A prepared command keeps its parameter objects.</summary>
    public static void Bind(DbCommand command, ReadOnlySpan<object?> values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            if (i == command.Parameters.Count)
            {
                DbParameter parameter = command.CreateParameter();
                parameter.ParameterName = "@p" + i;
                command.Parameters.Add(parameter);
            }

            command.Parameters[i].Value = values[i] ?? DBNull.Value;
        }
    }

    /// <summary>A connection for one writer, which keeps it.</summary>
    public abstract DbConnection OpenWriter();

    /// <summary>Runs one writing statement so that it, and every transaction before it, survives a power cut.</summary>
    public abstract void ExecuteDurably(IndexSession session, string sql);

    /// <summary>Makes a table's new rows get ids above this one, unless they would already.</summary>
    public abstract void RaiseIds(IndexSession session, string table, long id);

    /// <summary>A case-sensitive operator and its pattern, for a DICOM pattern in which only <c>*</c> and <c>?</c> are special.</summary>
    public abstract (string Operator, string Pattern) Wildcard(string pattern);

    /// <summary>Puts a failure of the database in words.</summary>
    public abstract IndexException Explain(Exception failure);

    public abstract void Dispose();

    public virtual bool IsFailure(Exception e) => e is DbException;

    /// <summary>Reads a whole answer, so that no transaction stays open while a slow peer takes it.</summary>
    public Task<List<T>> QueryAsync<T>(string sql, object?[] values, Func<DbDataReader, T> read, CancellationToken cancellationToken) =>
        InTimeAsync(QueryOrRetryAsync(sql, values, read, cancellationToken), cancellationToken);

    /// <summary>For a query that always has one row.</summary>
    public async Task<T> QueryRowAsync<T>(string sql, object?[] values, Func<DbDataReader, T> read, CancellationToken cancellationToken)
    {
        List<T> rows = await QueryAsync(sql, values, read, cancellationToken);
        return rows[0];
    }

    public async Task<bool> HasRowsAsync(string sql, object?[] values, CancellationToken cancellationToken)
    {
        List<bool> rows = await QueryAsync(sql, values, _ => true, cancellationToken);
        return rows.Count > 0;
    }

    /// <summary>Gives up on a read that takes longer than <see cref="QueryTimeout"/>.</summary>
    public async Task<T> InTimeAsync<T>(Task<T> reading, CancellationToken cancellationToken)
    {
        try
        {
            return await reading.WaitAsync(QueryTimeout ?? Timeout.InfiniteTimeSpan, cancellationToken);
        }
        catch (TimeoutException e)
        {
            throw NoAnswer(e);
        }
    }

    public IndexException NoAnswer(TimeoutException timeout)
    {
        string message = $"The index {Description} has not answered for {QueryTimeout?.TotalSeconds} seconds. "
            + "Check that PostgreSQL and its machine are running.";
        return new IndexException(message, timeout) { Cause = ArchiveFailure.IndexUnreachable };
    }

    protected abstract ValueTask<DbConnection> OpenReaderAsync(CancellationToken cancellationToken);

    private async Task<List<T>> QueryOrRetryAsync<T>(
        string sql, object?[] values, Func<DbDataReader, T> read, CancellationToken cancellationToken)
    {
        try
        {
            return await QueryOnceAsync(sql, values, read, cancellationToken);
        }
        catch (IndexException e) when (e.ConnectionLost)
        {
            // A pooled connection that broke while idle shows only when it is used, and the pool is then emptied.
            await Confirm();
            return await QueryOnceAsync(sql, values, read, cancellationToken);
        }
    }

    private async Task<List<T>> QueryOnceAsync<T>(
        string sql, object?[] values, Func<DbDataReader, T> read, CancellationToken cancellationToken)
    {
        try
        {
            await using DbConnection connection = await OpenReaderAsync(cancellationToken);
            await using DbCommand command = connection.CreateCommand();
            command.CommandText = sql;
            Bind(command, values);
            await using DbDataReader reader = await command.ExecuteReaderAsync(cancellationToken);
            var rows = new List<T>();
            while (await reader.ReadAsync(cancellationToken))
            {
                rows.Add(read(reader));
            }

            return rows;
        }
        catch (Exception e) when (IsFailure(e))
        {
            throw Explain(e);
        }
    }
}
