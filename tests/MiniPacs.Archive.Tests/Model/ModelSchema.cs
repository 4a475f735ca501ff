using Npgsql;

namespace MiniPacs.Archive.Tests.Model;

/// <summary>One run's index in PostgreSQL, in a schema of its own, with a stand-in for a standby that has stopped following.</summary>
internal sealed class ModelSchema(NpgsqlDataSource admin, string databaseUrl, string name) : IAsyncDisposable
{
    private static readonly string[] Numbered = ["patient", "study", "series", "instance", "association", "outbox_job"];
    private static readonly string[] Tables = [.. Numbered, "outbox_destination", "retired_file", "archive_info"];

    private readonly string writeLock = $"SELECT pg_advisory_xact_lock(hashtext('minipacs {name}'));";
    private readonly List<string> standby = [];

    public string Url => $"{databaseUrl}?options=-c%20search_path%3D{name}&application_name={name}";

    public bool HasStandby => standby.Count > 0;

    public Task CreateAsync() => RunAsync($"CREATE SCHEMA {name}");

    /// <summary>Notes the rows and sequences as they are, as the statements that would bring them back.</summary>
    public async Task TakeStandbyAsync()
    {
        IEnumerable<string> rows = Tables.Select(table =>
            $"format('INSERT INTO {name}.{table} SELECT * FROM json_populate_recordset(NULL::{name}.{table}, %L);', "
            + $"(SELECT json_agg(t) FROM {name}.{table} t))");
        IEnumerable<string> sequences = Numbered.Select(table =>
            $"format('SELECT setval(%L, %s);', '{name}.{table}_id_seq', (SELECT last_value FROM {name}.{table}_id_seq))");
        await using NpgsqlCommand command = admin.CreateCommand($"SELECT ARRAY[{string.Join(", ", rows.Concat(sequences))}]");
        standby.Clear();
        standby.AddRange((string[])await command.ExecuteScalarAsync());
    }

    public void ForgetStandby() => standby.Clear();

    /// <summary>Cuts off every server, and takes back all that was committed since the standby was taken.</summary>
    public Task FailOverAsync() => RunAsync(
        $"BEGIN; {writeLock} SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = '{name}';"
        + string.Concat(Tables.Reverse().Select(table => $"DELETE FROM {name}.{table};")) + string.Concat(standby) + "COMMIT");

    public async ValueTask DisposeAsync() => await RunAsync($"DROP SCHEMA {name} CASCADE");

    private async Task RunAsync(string sql)
    {
        await using NpgsqlCommand command = admin.CreateCommand(sql);
        await command.ExecuteNonQueryAsync();
    }
}
