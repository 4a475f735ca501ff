using System.Text;
using MiniPacs.IO;

namespace MiniPacs.Pacs;

/// <summary>The devices of a site, from a CSV file. A list with any mistake is refused whole.</summary>
public sealed class DeviceList
{
    private const int LargestFileMegabytes = 16;
    private const string SaveAsCsv = "In the spreadsheet program, save it as CSV, and name that file.";

    private readonly Dictionary<string, Device> byTitle;

    private DeviceList(IReadOnlyList<Device> devices, string? warning)
    {
        Devices = devices;
        Warning = warning;
        byTitle = devices.ToDictionary(device => device.AeTitle);
    }

    /// <summary>In the order of their rows. No two have the same title, or the same name in any letter case.</summary>
    public IReadOnlyList<Device> Devices { get; }

    /// <summary>Set if a name depends on a code page that had to be guessed.</summary>
    public string? Warning { get; }

    /// <exception cref="DeviceListException">The file cannot be read, or has mistakes.</exception>
    public static DeviceList Load(string path) => Parse(ReadFile(path), path);

    /// <param name="content">The bytes of the file.</param>
    /// <param name="source">What messages call the file.</param>
    /// <exception cref="DeviceListException">The list has mistakes.</exception>
    public static DeviceList Parse(byte[] content, string source)
    {
        if (Spreadsheet.IsWorkbook(content))
        {
            throw new DeviceListException(source, [$"It seems to be a workbook, such as an .xlsx, .xls or .ods file. {SaveAsCsv}"]);
        }

        (string text, bool isUnicode) = Spreadsheet.Decode(content);
        (Spreadsheet sheet, DeviceColumns columns) = FindHeader(text, source);
        List<string> mistakes = [.. columns.Mistakes().Select(mistake => $"row {columns.Header.Number}: {mistake}")];
        var reader = new DeviceRowReader(columns);
        IEnumerable<SpreadsheetRow> rows = columns.IsComplete ? sheet.Rows.Skip(columns.Header.Number) : [];
        Device[] devices = [.. rows.Where(row => !columns.IsEmpty(row)).Select(reader.Read)];
        mistakes.AddRange(reader.Mistakes);
        if (sheet.BrokenRow is { } broken)
        {
            mistakes.Add(WrongQuotes(broken));
        }

        if (mistakes.Count > 0)
        {
            throw new DeviceListException(source, mistakes);
        }

        if (devices.Length == 0)
        {
            throw new DeviceListException(source, ["It has a header but no devices. Add a row for each device."]);
        }

        return new DeviceList(devices, isUnicode ? null : CodePageWarning(devices, source));
    }

    /// <summary>Null for a title that is not listed.</summary>
    public Device? FindByTitle(string aeTitle) => byTitle.GetValueOrDefault(aeTitle.Trim());

    internal static byte[] ReadFile(string path)
    {
        if (!File.Exists(path))
        {
            throw new DeviceListException(path, [Directory.Exists(path) ? "It is a folder. Name the CSV file." : "There is no such file."]);
        }

        try
        {
            // A spreadsheet program keeps the file open for writing while it shows it.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
            if (file.CanSeek && file.Length > LargestFileMegabytes * 1024 * 1024)
            {
                throw new DeviceListException(path, [$"It has over {LargestFileMegabytes} MB, so it is probably some other file."]);
            }

            using var content = new MemoryStream();
            file.CopyTo(content);
            return content.ToArray();
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            throw new DeviceListException(path, [e.Message]);
        }
    }

    /// <summary>The header is the first row that names the most columns, with whichever separator gives that.</summary>
    private static (Spreadsheet Sheet, DeviceColumns Columns) FindHeader(string text, string source)
    {
        Spreadsheet[] readings = [.. Spreadsheet.Readings(text)];
        (Spreadsheet Sheet, DeviceColumns Columns)[] candidates =
        [
            .. readings
                .SelectMany(sheet => sheet.Rows.Select(row => (Sheet: sheet, Columns: new DeviceColumns(row))))
                .Where(candidate => candidate.Columns.KnownCount > 0),
        ];
        if (candidates.Length > 0)
        {
            return candidates.MaxBy(candidate => candidate.Columns.KnownCount);
        }

        if (readings.All(sheet => sheet.BrokenRow is not null))
        {
            throw new DeviceListException(source, [WrongQuotes(readings[0].BrokenRow!.Value)]);
        }

        throw new DeviceListException(source, ["It has no header. Put a row above the devices with: name,aet,host,port,tls"]);
    }

    private static string WrongQuotes(int row) =>
        $"row {row}: A cell begins with a quotation mark and does not end with one, so the rest cannot be read. Close or remove it.";

    private static string? CodePageWarning(Device[] devices, string source)
    {
        if (devices.FirstOrDefault(device => !Ascii.IsValid(device.Name)) is not { } affected)
        {
            return null;
        }

        return $"'{source}' is not in Unicode, and was read as Windows-1252. If the name in row {affected.Row} is not " +
            $"'{affected.Name}', save the list as CSV UTF-8.";
    }
}
