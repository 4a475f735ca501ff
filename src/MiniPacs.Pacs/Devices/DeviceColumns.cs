namespace MiniPacs.Pacs;

internal enum DeviceColumn
{
    Name,
    Aet,
    Host,
    Port,
    Tls,
    Profile,
    Format,
}

/// <summary>Which column holds what, if a row is taken for the header.</summary>
internal sealed class DeviceColumns(SpreadsheetRow header)
{
    private static readonly DeviceColumn[] Required = [DeviceColumn.Name, DeviceColumn.Aet, DeviceColumn.Host];

    private readonly DeviceColumn?[] columns = [.. header.Cells.Select(Recognize)];

    public SpreadsheetRow Header => header;

    /// <summary>How many of the list's columns the row names.</summary>
    public int KnownCount => columns.OfType<DeviceColumn>().Distinct().Count();

    public bool IsComplete => Required.All(column => columns.Contains(column));

    public IEnumerable<string> Mistakes()
    {
        foreach (DeviceColumn column in Enum.GetValues<DeviceColumn>())
        {
            int count = columns.Count(found => found == column);
            string heading = column.ToString().ToLowerInvariant();
            if (count > 1)
            {
                yield return $"The header has the column '{heading}' {count} times. Rename all but one.";
            }
            else if (count == 0 && Required.Contains(column))
            {
                yield return $"The header has no column '{heading}'. Add it, or rename the column that holds it.";
            }
        }
    }

    /// <summary>Empty if the list lacks the column, or the row ends before it.</summary>
    public string Cell(SpreadsheetRow row, DeviceColumn column) => row.Cells.ElementAtOrDefault(Array.IndexOf(columns, column)) ?? "";

    /// <summary>Whether the row is empty, or has text in the user's own columns only.</summary>
    public bool IsEmpty(SpreadsheetRow row) => Enum.GetValues<DeviceColumn>().All(column => Cell(row, column).Length == 0);

    private static DeviceColumn? Recognize(string heading) => string.Concat(heading.Where(char.IsLetterOrDigit)).ToLowerInvariant() switch
    {
        "name" => DeviceColumn.Name,
        "aet" or "aetitle" => DeviceColumn.Aet,
        "host" => DeviceColumn.Host,
        "port" => DeviceColumn.Port,
        "tls" => DeviceColumn.Tls,
        "profile" => DeviceColumn.Profile,
        "format" => DeviceColumn.Format,
        _ => null,
    };
}
