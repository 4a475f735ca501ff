using System.Data.Common;
using System.Net.Sockets;
using Npgsql;

namespace MiniPacs.Archive;

/// <summary>
/// An index in PostgreSQL. Of several hosts, the writer finds the one that takes writes, and the readers follow it there.
/// </summary>
internal sealed class PostgresDatabase : IndexDatabase
{
    private const int MaxReaders = 16;
    private const int MaxPreparedStatements = 64;

    // A server that hangs in a transaction, or whose machine dies, is cut off, or it would hold its locks against all others.
    private const string WriterSettings = " -c synchronous_commit=on -c idle_in_transaction_session_timeout=10s"
        + " -c tcp_keepalives_idle=10 -c tcp_keepalives_interval=5 -c tcp_keepalives_count=3";

    private readonly (NpgsqlDataSource Readers, string ForWriter)[] hosts;
    private volatile int current;

    private PostgresDatabase(string url, TimeSpan timeout)
    {
        QueryTimeout = timeout;

        // Within the time of one query, a statement can fail and several hosts can be tried after it.
        int connectSeconds = (int)Math.Ceiling(timeout.TotalSeconds / 5);
        int commandSeconds = (int)Math.Ceiling(timeout.TotalSeconds * 2 / 5);
        NpgsqlConnectionStringBuilder[] settings = PostgresUrl.Parse(url, connectSeconds);
        Description = Describe(settings);
        hosts = Array.ConvertAll(settings, host => (ReadersOf(host), ForWriter(host, commandSeconds)));
    }

    public override string Kind => Postgres;

    public override string Description { get; }

    public override string BeginWrite =>
        "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(hashtext('minipacs ' || current_schema()))";

    public override string TableExists => "SELECT 1 FROM pg_tables WHERE schemaname = current_schema() AND tablename = @p0";

    public override string RegexOperator => "~";

    protected override TimeSpan? QueryTimeout { get; }

    // Typed as the base class, so that Npgsql is not loaded for an archive on SQLite.
    public static IndexDatabase FromUrl(string url, TimeSpan timeout) => new PostgresDatabase(url, timeout);

    /// <summary>The first host that takes writes, beginning with the one last used. Failing that, a standby, which can be read.</summary>
    public override DbConnection OpenWriter()
    {
        int? standby = null;
        Exception? failure = null;
        foreach (int host in Enumerable.Range(current, hosts.Length).Select(i => i % hosts.Length))
        {
            try
            {
                if (OpenIfPrimary(host) is { } primary)
                {
                    current = host;
                    return primary;
                }

                standby ??= host;
            }
            catch (Exception e) when (IsFailure(e))
            {
                // A host's own answer, such as a wrong password, tells more than the silence of another.
                if (failure is not PostgresException)
                {
                    failure = e;
                }
            }
        }

        bool refusedForGood = failure is PostgresException && !IsTransient(failure);
        if (standby is null || refusedForGood)
        {
            throw Explain(failure!);
        }

        current = standby.Value;
        return Open(current);
    }

    // Every commit is synchronous, because the database can crash on its own, unseen by the start-up of any server.
    public override void ExecuteDurably(IndexSession session, string sql) => session.Execute(sql);

    public override void RaiseIds(IndexSession session, string table, long id) => session.Execute(
        "SELECT setval(ids, @p1) FROM CAST(pg_get_serial_sequence(@p0, 'id') AS regclass) AS ids "
        + "WHERE coalesce(pg_sequence_last_value(ids), 0) < @p1", table, id);

    public override (string Operator, string Pattern) Wildcard(string pattern) => ("LIKE", string.Concat(pattern.Select(ForLike)));

    public override bool IsFailure(Exception e)
    {
        // Name resolution fails outside Npgsql's own exception, and so do the files that a URL names.
        bool thrownByNpgsql = e.Source == "Npgsql" && e is not (OperationCanceledException or ArchiveException);
        return e is DbException or SocketException || thrownByNpgsql;
    }

    public override IndexException Explain(Exception failure)
    {
        var answer = failure as PostgresException;
        Exception root = failure.GetBaseException();
        string reason = root is TimeoutException ? "it does not answer" : (answer?.MessageText ?? root.Message).TrimEnd('.');
        return new IndexException($"The index {Description} cannot be used: {reason}. {RemedyFor(answer)}", failure)
        {
            Cause = CauseOf(answer),
            Code = answer?.SqlState ?? (root as SocketException)?.SocketErrorCode.ToString() ?? root.GetType().Name,
            ConnectionLost = answer is null || EndsConnection(answer),
            IsTransient = IsTransient(failure),
        };
    }

    public override void Dispose() => Array.ForEach(hosts, host => host.Readers.Dispose());

    protected override async ValueTask<DbConnection> OpenReaderAsync(CancellationToken cancellationToken)
    {
        int host = current;
        NpgsqlConnection connection = await hosts[host].Readers.OpenConnectionAsync(cancellationToken);
        if (host == current)
        {
            return connection;
        }

        // The writer has moved to another host while this connection waited to be confirmed.
        await connection.DisposeAsync();
        return await OpenReaderAsync(cancellationToken);
    }

    private static string Describe(NpgsqlConnectionStringBuilder[] settings)
    {
        string user = settings[0].Username is null ? "" : settings[0].Username + "@";
        string addresses = string.Join(',', settings.Select(host => $"{host.Host}:{host.Port}"));
        return $"postgres://{user}{addresses}/{settings[0].Database}";
    }

    private static string ForLike(char character) => character switch
    {
        '*' => "%",
        '?' => "_",
        '%' or '_' or '\\' => "\\" + character,
        _ => character.ToString(),
    };

    private static ArchiveFailure CauseOf(PostgresException? answer) => answer?.SqlState switch
    {
        null => ArchiveFailure.IndexUnreachable,
        PostgresErrorCodes.DiskFull => ArchiveFailure.DiskFull,
        _ => ArchiveFailure.IndexRefused,
    };

    private static string RemedyFor(PostgresException? answer) => answer?.SqlState switch
    {
        PostgresErrorCodes.InvalidCatalogName => "Create the database first, for example with createdb.",
        PostgresErrorCodes.InvalidPassword or PostgresErrorCodes.InvalidAuthorizationSpecification =>
            "Check the user and the password, which may also come from PGPASSWORD or ~/.pgpass.",
        PostgresErrorCodes.InsufficientPrivilege => "Make the user the owner of the database.",
        PostgresErrorCodes.ReadOnlySqlTransaction => "Name the primary in the URL, or promote the standby.",
        PostgresErrorCodes.DiskFull => "Free some space on the database's disk.",
        _ => "Check that PostgreSQL is running, and the URL's host, port, user and password.",
    };

    // A host that has become a standby is left too, so that the primary is looked for.
    private static bool EndsConnection(PostgresException answer) =>
        answer.InvariantSeverity is "FATAL" or "PANIC" || answer.SqlState == PostgresErrorCodes.ReadOnlySqlTransaction;

    // Npgsql takes any I/O error for transient, even that of a certificate's file that does not exist.
    private static bool IsTransient(Exception failure) =>
        failure is SocketException or NpgsqlException { IsTransient: true } && failure.GetBaseException() is not FileNotFoundException;

    private static string ForWriter(NpgsqlConnectionStringBuilder settings, int commandSeconds) =>
        new NpgsqlConnectionStringBuilder(settings.ConnectionString)
        {
            Options = settings.Options + WriterSettings,
            CommandTimeout = commandSeconds,
            Pooling = false,
            MaxAutoPrepare = MaxPreparedStatements,
            AutoPrepareMinUsages = 2,
        }.ConnectionString;

    private static void RefuseSynchronousOpen(NpgsqlConnection connection) =>
        throw new NotSupportedException("Readers connect asynchronously.");

    private NpgsqlDataSource ReadersOf(NpgsqlConnectionStringBuilder settings)
    {
        settings.ApplicationName ??= "minipacs";
        settings.MaxPoolSize = MaxReaders;

        // A new connection may lead to another database than before, so it is used only once the writer has checked that.
        return new NpgsqlDataSourceBuilder(settings.ConnectionString)
            .UsePhysicalConnectionInitializer(RefuseSynchronousOpen, _ => Confirm())
            .Build();
    }

    private NpgsqlConnection Open(int host)
    {
        var connection = new NpgsqlConnection(hosts[host].ForWriter);
        connection.Open();
        return connection;
    }

    private NpgsqlConnection? OpenIfPrimary(int host)
    {
        NpgsqlConnection connection = Open(host);
        bool primary = false;
        try
        {
            // An only host is taken as it is. Whoever needs to write finds out whether it can.
            using var show = new NpgsqlCommand("SHOW transaction_read_only", connection);
            primary = hosts.Length == 1 || show.ExecuteScalar() is "off";
            return primary ? connection : null;
        }
        finally
        {
            if (!primary)
            {
                connection.Dispose();
            }
        }
    }
}
