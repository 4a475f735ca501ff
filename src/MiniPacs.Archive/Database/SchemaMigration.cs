using System.Collections.Concurrent;

namespace MiniPacs.Archive;

/// <summary>
/// One step of the SQL script that MiniPacs.Archive.Schema generates from its migrations (tools/add-migration.sh). The programs run
/// these steps themselves, and so do without EF Core.
/// </summary>
/// <param name="Id">It begins with a time, so ids sort in the order of their steps.</param>
/// <param name="Sql">Its statements, without a transaction around them. The last one notes the id in the history table.</param>
internal sealed record SchemaMigration(string Id, string Sql)
{
    private static readonly ConcurrentDictionary<string, SchemaMigration[]> ByDatabaseKind = new();

    /// <summary>All steps for a kind of database, oldest first.</summary>
    public static SchemaMigration[] All(string databaseKind) => ByDatabaseKind.GetOrAdd(databaseKind, kind => Parse(Script(kind)));

    public static string Script(string databaseKind)
    {
        using var reader = new StreamReader(typeof(SchemaMigration).Assembly.GetManifestResourceStream(databaseKind + ".sql")!);
        return reader.ReadToEnd();
    }

    // The script has one transaction for each migration.
    private static SchemaMigration[] Parse(string script)
    {
        string[] transactions = script.Split("COMMIT;", StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        return Array.ConvertAll(transactions, ParseTransaction);
    }

    private static SchemaMigration ParseTransaction(string transaction)
    {
        const string BeforeId = "VALUES ('";
        int idStart = transaction.LastIndexOf(BeforeId, StringComparison.Ordinal) + BeforeId.Length;
        int idEnd = transaction.IndexOf('\'', idStart);
        string sql = transaction
            .Replace("BEGIN TRANSACTION;", "", StringComparison.Ordinal)
            .Replace("START TRANSACTION;", "", StringComparison.Ordinal);
        return new SchemaMigration(transaction[idStart..idEnd], sql);
    }
}
