using System.Data.Common;

namespace MiniPacs.Archive;

/// <summary>Reads the kinds of column that the index has.</summary>
internal static class RowReading
{
    public static string? GetStringOrNull(this DbDataReader row, int column) => row.IsDBNull(column) ? null : row.GetString(column);

    public static long? GetInt64OrNull(this DbDataReader row, int column) => row.IsDBNull(column) ? null : row.GetInt64(column);

    /// <summary>The first columns of the row.</summary>
    public static string?[] GetStrings(this DbDataReader row, int count) => [.. Enumerable.Range(0, count).Select(row.GetStringOrNull)];

    public static DateTimeOffset GetTime(this DbDataReader row, int column) => StoredTime.FromMicroseconds(row.GetInt64(column));
}
