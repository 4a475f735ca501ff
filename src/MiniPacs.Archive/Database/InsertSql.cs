namespace MiniPacs.Archive;

/// <summary>Statements that add a row and return its id. They take a parameter for each column, in order.</summary>
internal static class InsertSql
{
    public static string Into(string table, string[] columns) => $"{Head(table, columns)} RETURNING id";

    /// <summary>It takes the id before the columns, and returns no row if that id is in use.</summary>
    public static string WithIdUnlessTaken(string table, string[] columns) =>
        $"{Head(table, ["id", .. columns])} ON CONFLICT (id) DO NOTHING RETURNING id";

    private static string Head(string table, string[] columns)
    {
        IEnumerable<string> parameters = Enumerable.Range(0, columns.Length).Select(i => "@p" + i);
        return $"INSERT INTO {table} ({string.Join(", ", columns)}) VALUES ({string.Join(", ", parameters)})";
    }
}
