namespace MiniPacs.TestSupport;

/// <summary>A throwaway PostgreSQL on loopback, with a password and without flushing. Root runs it as the user postgres.</summary>
public sealed class PostgresCluster : IAsyncDisposable
{
    /// <summary>Holds characters that a URL has to escape. Tests look for "s3cret" in what is printed.</summary>
    public const string Password = "s3cret/@#x";

    private const string User = "pacs";

    private readonly TempFolder folder = new();
    private readonly string programs = FindPrograms();
    private readonly int port = Loopback.FreePort();
    private ChildProcess? server;
    private int databases;

    private PostgresCluster()
    {
    }

    /// <summary>The host and port, as a URL has them.</summary>
    public string Address => $"{Loopback.Host}:{port}";

    public static async Task<PostgresCluster> StartAsync()
    {
        var cluster = new PostgresCluster();
        string passwordFile = cluster.folder.Write("password", Password);
        await cluster.HandOverFolderAsync();
        await cluster.RunAsync(
            "initdb", "-D", "data", "-U", User, "--pwfile", passwordFile, "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync");
        await cluster.ResumeAsync();
        return cluster;
    }

    /// <summary>Makes an empty database, and gives its URL.</summary>
    public async Task<string> CreateDatabaseAsync(string encoding = "UTF8")
    {
        string name = "archive" + Interlocked.Increment(ref databases);
        await ExecuteAsync(UrlOf("postgres"), $"CREATE DATABASE {name} STRATEGY FILE_COPY TEMPLATE template0 ENCODING '{encoding}'");
        return UrlOf(name);
    }

    public string UrlOf(string database) => $"postgres://{User}:{Uri.EscapeDataString(Password)}@{Address}/{database}";

    public Task<string> ExecuteAsync(string url, string sql) => RunAsync("psql", url, "-XAtc", sql);

    /// <summary>A second cluster that follows this one by asynchronous replication.</summary>
    public async Task<PostgresCluster> StartStandbyAsync()
    {
        var standby = new PostgresCluster();
        await standby.HandOverFolderAsync();
        await standby.RunAsync("pg_basebackup", "-d", UrlOf("postgres"), "-D", "data", "--write-recovery-conf", "-c", "fast", "--no-sync");
        await standby.ResumeAsync();
        return standby;
    }

    /// <summary>Lets a standby take in all that its primary has so far, and nothing after that.</summary>
    public async Task StopFollowingAsync(PostgresCluster primary)
    {
        string position = await primary.ExecuteAsync(primary.UrlOf("postgres"), "SELECT pg_current_wal_flush_lsn()");
        await Eventually.TrueAsync(
            async () => await ExecuteAsync(UrlOf("postgres"), $"SELECT pg_last_wal_replay_lsn() >= '{position}'") == "t");
        await ExecuteAsync(UrlOf("postgres"), "ALTER SYSTEM SET primary_conninfo = ''");
        await ExecuteAsync(UrlOf("postgres"), "SELECT pg_reload_conf()");
        await Eventually.TrueAsync(async () => await ExecuteAsync(UrlOf("postgres"), "SELECT count(*) FROM pg_stat_wal_receiver") == "0");
    }

    public Task PromoteAsync() => ExecuteAsync(UrlOf("postgres"), "SELECT pg_promote()");

    /// <summary>Stops every process of the cluster where it is, with its sockets open, until the answer is disposed.</summary>
    public async Task<IAsyncDisposable> FreezeAsync()
    {
        await server!.SignalAsync("STOP");
        string children = File.ReadAllText($"/proc/{server.Id}/task/{server.Id}/children");
        string[] processes = [server.Id.Text(), .. children.Split(' ', StringSplitOptions.RemoveEmptyEntries)];
        await SignalAsync("STOP", processes);
        return new Frozen(processes);
    }

    /// <summary>Stops the database as a crash would, cutting off its clients.</summary>
    public async Task CrashAsync()
    {
        if (server is not null)
        {
            await server.SignalAsync("QUIT");
            await server.WaitForExitAsync();
            server.Dispose();
            server = null;
        }
    }

    public async Task ResumeAsync()
    {
        server = Start("postgres", "-D", "data", "-h", Loopback.Host, "-p", port.Text(), "-k", "", "-F", "-c", "shared_buffers=32MB");
        await server.WaitForAsync("ready to accept (read.only )?connections");
    }

    public async ValueTask DisposeAsync()
    {
        await CrashAsync();
        folder.Dispose();
    }

    private static Task<ProcessResult> SignalAsync(string signal, string[] processes) =>
        ChildProcess.RunAsync("/bin/sh", ["-c", $"kill -s {signal} {string.Join(' ', processes)}"]);

    // Debian keeps the server's programs off the PATH.
    private static string FindPrograms()
    {
        const string Debian = "/usr/lib/postgresql";
        Tool.RefuseInQuickRun("PostgreSQL");
        string[] versions = Directory.Exists(Debian) ? Directory.GetDirectories(Debian) : [];
        return versions.Select(version => Path.Combine(version, "bin"))
            .Where(bin => File.Exists(Path.Combine(bin, "initdb"))).Order().LastOrDefault()
            ?? Path.GetDirectoryName(Tool.Require("initdb"))!;
    }

    private ChildProcess Start(string name, params string[] args) => Environment.IsPrivilegedProcess
        ? ChildProcess.Start(Tool.Require("setpriv"),
            ["--reuid=postgres", "--regid=postgres", "--clear-groups", Path.Combine(programs, name), .. args], folder.Path)
        : ChildProcess.Start(Path.Combine(programs, name), args, folder.Path);

    private async Task HandOverFolderAsync()
    {
        if (Environment.IsPrivilegedProcess)
        {
            await Tool.SucceedAsync("chown", "-R", "postgres", folder.Path);
        }
    }

    private async Task<string> RunAsync(string name, params string[] args)
    {
        using ChildProcess process = Start(name, args);
        ProcessResult result = await process.WaitForExitAsync();
        Assert.That(result.ExitCode, Is.Zero, $"{name}: {result}");
        return result.Stdout.Trim();
    }

    private sealed class Frozen(string[] processes) : IAsyncDisposable
    {
        public async ValueTask DisposeAsync() => await SignalAsync("CONT", processes);
    }
}
