using System.Globalization;

namespace MiniPacs.CommandLine;

/// <summary>
/// Plain aligned columns. Cells may hold a peer's text. On a terminal the table fits the width without breaking a word. In a pipe each
/// row stays one line, for grep and its kind, unless the variable COLUMNS gives a width.
/// </summary>
public sealed class TextTable(params string[] headers)
{
    private const int Gap = 2;
    private const int UsualWidth = 80;

    // Text that wraps in a narrower column than this is hard to read, and goes below its row instead.
    private const int NarrowestWrapped = 24;

    private readonly List<string[]> rows = [headers];

    public int Count => rows.Count - 1;

    public void Add(params object?[] cells) =>
        rows.Add([.. cells.Select(cell => Terminal.Clean(Convert.ToString(cell, CultureInfo.InvariantCulture)))]);

    public void Write(TextWriter writer) => Write(writer, OutputWidth());

    /// <summary>The columns that fit stand side by side, wrapped at spaces. The others follow below each row, with their headers.</summary>
    internal void Write(TextWriter writer, int width)
    {
        int columns = rows.Max(row => row.Length);
        int[] widths = FitColumns(columns, width);
        for (int index = 0; index < rows.Count; index++)
        {
            WriteSideBySide(writer, rows[index], widths);
            if (index > 0)
            {
                WriteBelow(writer, rows[index], widths.Length, width);
            }
        }
    }

    private static int OutputWidth()
    {
        bool isSet = int.TryParse(Environment.GetEnvironmentVariable("COLUMNS"), CultureInfo.InvariantCulture, out int columns);
        if (isSet && columns > 0)
        {
            return columns;
        }

        if (Console.IsOutputRedirected)
        {
            return int.MaxValue;
        }

        return Console.WindowWidth > 0 ? Console.WindowWidth : UsualWidth;
    }

    private static void WriteSideBySide(TextWriter writer, string[] row, int[] widths)
    {
        List<string>[] cells = [.. widths.Select((width, column) => Wrap(Cell(row, column), width))];
        for (int line = 0; line < cells.Max(cell => cell.Count); line++)
        {
            IEnumerable<string> parts = cells.Select((cell, column) => Pad(cell.ElementAtOrDefault(line) ?? "", widths[column] + Gap));
            writer.WriteLine(string.Concat(parts).TrimEnd());
        }
    }

    private static string Cell(string[] row, int column) => column < row.Length ? row[column] : "";

    private static string Pad(string text, int width) => text + new string(' ', Math.Max(width - Width(text), 0));

    // A word that is longer than the width gets a line of its own, whole, so that a UID or a path can still be copied.
    private static List<string> Wrap(string text, int width)
    {
        if (Width(text) <= width)
        {
            return [text];
        }

        List<string> lines = [];
        int indent = text.Length - text.TrimStart(' ').Length;
        string line = new(' ', indent);
        foreach (string word in text.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            if (string.IsNullOrWhiteSpace(line))
            {
                line += word;
            }
            else if (Width(line) + 1 + Width(word) <= width)
            {
                line += " " + word;
            }
            else
            {
                lines.Add(line);
                line = word;
            }
        }

        return [.. lines, line];
    }

    private static int Width(string text) => text.Sum(WidthOf);

    // Hangul, the Chinese and Japanese scripts and the full-width forms take two columns, and combining marks none.
    private static int WidthOf(char c) => c switch
    {
        (>= '\u1100' and <= '\u115f') or (>= '\u2e80' and <= '\ud7a3') => 2,
        (>= '\uf900' and <= '\ufaff') or (>= '\uff01' and <= '\uff60') => 2,
        _ when char.GetUnicodeCategory(c) == UnicodeCategory.NonSpacingMark => 0,
        _ => 1,
    };

    /// <summary>The widths of as many leading columns as fit, and always of the first.</summary>
    private int[] FitColumns(int columns, int width)
    {
        int[] natural = [.. Enumerable.Range(0, columns).Select(column => rows.Max(row => Width(Cell(row, column))))];
        if (natural.Sum() + (Gap * (columns - 1)) <= width)
        {
            return natural;
        }

        List<int> widths = [];

        // Each column is counted with a gap after it, which the last one does not need.
        int spare = width + Gap;
        for (int column = 0; column < columns; column++)
        {
            int longestWord = rows.Max(row => Wrap(Cell(row, column), width: 0).Max(Width));
            int least = Math.Max(longestWord, Math.Min(natural[column], NarrowestWrapped));
            if (column > 0 && least + Gap > spare)
            {
                break;
            }

            widths.Add(least);
            spare -= least + Gap;
        }

        // What is left goes first to the columns that lack the least, so that as few as possible wrap.
        foreach (int column in Enumerable.Range(0, widths.Count).OrderBy(column => natural[column] - widths[column]).ToList())
        {
            int more = Math.Clamp(natural[column] - widths[column], 0, Math.Max(spare, 0));
            widths[column] += more;
            spare -= more;
        }

        return [.. widths];
    }

    private void WriteBelow(TextWriter writer, string[] row, int firstColumn, int width)
    {
        const string Indent = "    ";
        for (int column = firstColumn; column < row.Length; column++)
        {
            if (row[column].Length > 0)
            {
                string label = Cell(rows[0], column) is { Length: > 0 } header ? header + ": " : "";
                foreach (string line in Wrap(label + row[column], width - Indent.Length))
                {
                    writer.WriteLine(Indent + line);
                }
            }
        }
    }
}
