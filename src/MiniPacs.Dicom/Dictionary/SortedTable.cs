using System.Text;

namespace MiniPacs.Dicom;

/// <summary>Searches sorted, tab-separated lines where they lie in the assembly, so that a dictionary costs nothing to load.</summary>
internal static class SortedTable
{
    /// <summary>The line whose first field is <paramref name="key"/>, or an empty span.</summary>
    public static ReadOnlySpan<byte> Find(ReadOnlySpan<byte> table, scoped ReadOnlySpan<byte> key)
    {
        while (!table.IsEmpty)
        {
            // A binary search, which takes the line that holds the middle byte.
            int start = table[..(table.Length / 2)].LastIndexOf((byte)'\n') + 1;
            ReadOnlySpan<byte> rest = table[start..];
            ReadOnlySpan<byte> line = TakeLine(ref rest);
            int order = key.SequenceCompareTo(line[..line.IndexOf((byte)'\t')]);
            if (order == 0)
            {
                return line;
            }

            table = order < 0 ? table[..start] : rest;
        }

        return default;
    }

    public static ReadOnlySpan<byte> TakeLine(scoped ref ReadOnlySpan<byte> table)
    {
        int end = table.IndexOf((byte)'\n');
        ReadOnlySpan<byte> line = table[..end].TrimEnd((byte)'\r');
        table = table[(end + 1)..];
        return line;
    }

    public static ReadOnlySpan<byte> Field(ReadOnlySpan<byte> line, int index)
    {
        for (; index > 0; index--)
        {
            line = line[(line.IndexOf((byte)'\t') + 1)..];
        }

        int end = line.IndexOf((byte)'\t');
        return end < 0 ? line : line[..end];
    }

    /// <summary>Null for an empty line, which stands for one that was not found.</summary>
    public static string? FieldAsString(ReadOnlySpan<byte> line, int index) =>
        line.IsEmpty ? null : Encoding.UTF8.GetString(Field(line, index));

    /// <summary>The first line whose field equals the text in any letter case, or an empty span.</summary>
    public static ReadOnlySpan<byte> Scan(ReadOnlySpan<byte> table, int index, string text)
    {
        while (!table.IsEmpty)
        {
            ReadOnlySpan<byte> line = TakeLine(ref table);
            if (Ascii.EqualsIgnoreCase(Field(line, index), text))
            {
                return line;
            }
        }

        return default;
    }
}
