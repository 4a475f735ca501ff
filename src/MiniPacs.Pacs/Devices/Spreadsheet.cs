using System.Text;
using System.Text.RegularExpressions;
using MiniPacs.IO;
using Sylvan.Data.Csv;

namespace MiniPacs.Pacs;

/// <summary>One row of a CSV file, with the number that a spreadsheet shows beside it.</summary>
internal sealed record SpreadsheetRow(int Number, IReadOnlyList<string> Cells);

/// <summary>The rows of a CSV file as spreadsheets save it, without the padding of their cells.</summary>
/// <param name="Rows">The rows that could be read.</param>
/// <param name="BrokenRow">The number of the row at which wrong quotation marks ended the reading, if they did.</param>
internal sealed partial record Spreadsheet(IReadOnlyList<SpreadsheetRow> Rows, int? BrokenRow)
{
    private const int WesternCodePage = 1252;
    private const int SmallestBuffer = 1024;
    private const string UsualSeparators = ",;\t|";

    // The reader would drop each row that begins with #, which is text to a spreadsheet. No carriage return is left in what it reads.
    private const char NoCommentMark = '\r';

    /// <summary>Whether the bytes are a ZIP file, as .xlsx and .ods are, or a compound file, as .xls is.</summary>
    public static bool IsWorkbook(byte[] content) => content is [0x50, 0x4B, 0x03, 0x04, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    /// <summary>What is not Unicode is taken for Windows-1252, in which Excel saves CSV in western countries.</summary>
    public static (string Text, bool IsUnicode) Decode(byte[] content)
    {
        string? unicode = TextFile.TryDecode(content);
        return (unicode ?? CodePagesEncodingProvider.Instance.GetEncoding(WesternCodePage)!.GetString(content), unicode is not null);
    }

    /// <summary>The text as each possible separator divides it. The caller knows by the header which reading is right.</summary>
    public static IEnumerable<Spreadsheet> Readings(string text)
    {
        // Old programs end a file with Ctrl-Z.
        text = text.Replace("\r\n", "\n").Replace('\r', '\n').TrimEnd('\u001a');

        // Excel takes a first line such as sep=; for an instruction, and does not count it as a row.
        Match declared = SeparatorLine().Match(text);
        string separators = declared.Groups["separator"].Value + UsualSeparators;
        return separators.Distinct().Select(separator => Read(text[declared.Length..], separator));
    }

    private static Spreadsheet Read(string text, char separator)
    {
        var options = new CsvDataReaderOptions
        {
            HasHeaders = false,
            Delimiter = separator,
            Comment = NoCommentMark,
            BufferSize = text.Length + SmallestBuffer,
        };
        var rows = new List<SpreadsheetRow>();
        try
        {
            using var reader = CsvDataReader.Create(new StringReader(WithoutPaddingAroundQuotes(text, separator) + "\n"), options);
            while (reader.Read())
            {
                string[] cells = [.. Enumerable.Range(0, reader.RowFieldCount).Select(column => Tidy(reader.GetString(column)))];
                rows.Add(new SpreadsheetRow(rows.Count + 1, cells));
            }
        }
        catch (CsvFormatException)
        {
            return new Spreadsheet(rows, BrokenRow: rows.Count + 1);
        }

        return new Spreadsheet(rows, BrokenRow: null);
    }

    /// <summary>People type <c>a, "b, c"</c>, but a quotation mark counts in CSV only at the very edge of a cell.</summary>
    private static string WithoutPaddingAroundQuotes(string text, char separator)
    {
        string edge = $@"\u{(int)separator:x4}";
        return Regex.Replace(text, $@"(?<=^|{edge})\p{{Zs}}*(""(?>[^""]+|"""")*"")\p{{Zs}}*(?={edge}|$)", "$1", RegexOptions.Multiline);
    }

    /// <summary>A line break or a no-break space within a cell becomes a plain space.</summary>
    private static string Tidy(string cell) => UnusualSpace().Replace(InvisibleCharacter().Replace(cell, ""), " ").Trim();

    [GeneratedRegex("""\A"?sep=(?<separator>[\t!#-/:-@^|~])"?[,;\t ]*\n""", RegexOptions.IgnoreCase)]
    private static partial Regex SeparatorLine();

    [GeneratedRegex(@"[\u200b\u200e\u200f\u2060\ufeff\u00ad]")]
    private static partial Regex InvisibleCharacter();

    [GeneratedRegex(@" ?\n\s*|[^\S ]")]
    private static partial Regex UnusualSpace();
}
