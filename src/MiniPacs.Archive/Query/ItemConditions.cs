namespace MiniPacs.Archive;

/// <summary>Conditions on the items of a sequence, whose values are stored as <see cref="ItemColumn"/> describes.</summary>
internal static class ItemConditions
{
    /// <summary>The condition that one item meets another condition.</summary>
    /// <param name="database">Each has its own way to split text into rows.</param>
    /// <param name="columns">The columns of one sequence.</param>
    /// <param name="condition">Is given the SQL for the item's value in each column.</param>
    public static string AnyItem(IndexDatabase database, string[] columns, Func<string[], string> condition)
    {
        string[] tables = [.. Enumerable.Range(0, columns.Length).Select(i => $"item{i}")];
        string items = string.Join(", ", columns.Zip(tables, (column, table) => AsRows(database, column, table)));
        string sameItem = string.Concat(tables.Skip(1).Select(table => $" AND {table}.key = {tables[0]}.key"));
        string inSeveral = condition(Array.ConvertAll(tables, table => $"{table}.value"));

        // Nearly every sequence has one item at most, which needs no splitting.
        string inOnly = condition(columns);
        string hasSeveral = HasBackslash(database, columns[0]);
        return $"CASE WHEN {hasSeveral} THEN EXISTS (SELECT 1 FROM {items} WHERE {inSeveral}{sameItem}) ELSE {inOnly} END";
    }

    /// <summary>A table with a row for each item, which has its position in <c>key</c> and its value in <c>value</c>.</summary>
    private static string AsRows(IndexDatabase database, string column, string table)
    {
        if (database is SqliteDatabase)
        {
            // SQLite can split only JSON, so a\b is quoted as "a\\b" and then turned into ["a","b"].
            return $"""json_each('[' || replace(json_quote({column}), '\\', '","') || ']') AS {table}""";
        }

        return $"unnest(string_to_array({column}, chr(92))) WITH ORDINALITY AS {table} (value, key)";
    }

    // The backslash is written as character 92, because PostgreSQL can be set up to take it for an escape.
    private static string HasBackslash(IndexDatabase database, string column) =>
        database is SqliteDatabase ? $"instr({column}, char(92)) > 0" : $"strpos({column}, chr(92)) > 0";
}
