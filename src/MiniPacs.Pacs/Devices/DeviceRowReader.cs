using System.Globalization;
using System.Text.RegularExpressions;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>Turns the rows below the header into devices, and notes every mistake on the way.</summary>
internal sealed partial class DeviceRowReader(DeviceColumns columns)
{
    // Spreadsheets save a truth value in the language of their user.
    private static readonly string[] Yes = ["yes", "y", "true", "1", "1.0", "on", "x", "ja", "j", "wahr", "oui", "vrai", "si", "sí"];
    private static readonly string[] No = ["no", "n", "false", "0", "0.0", "off", "nein", "nee", "falsch", "non", "faux"];

    private readonly Dictionary<string, Device> byFileName = new(StringComparer.OrdinalIgnoreCase);
    private readonly Dictionary<string, Device> byTitle = [];
    private readonly List<string> mistakes = [];
    private int rowNumber;

    public IReadOnlyList<string> Mistakes => mistakes;

    /// <summary>The device is of use only if there are no <see cref="Mistakes"/>.</summary>
    public Device Read(SpreadsheetRow row)
    {
        rowNumber = row.Number;
        if (row.Cells.Skip(columns.Header.Cells.Count).Any(cell => cell.Length > 0))
        {
            Note("It has more cells than the header. Put quotation marks around a cell with the separator, or add a heading.");
        }

        var device = new Device(Cell(DeviceColumn.Name), Cell(DeviceColumn.Aet)) { Row = row.Number };
        CheckName(device);
        CheckTitle(device);
        return device with
        {
            Host = ReadHost(Cell(DeviceColumn.Host), hasPort: Cell(DeviceColumn.Port).Length > 0),
            Port = ReadPort(Cell(DeviceColumn.Port)),
            UsesTls = ReadTls(Cell(DeviceColumn.Tls)),
            Profile = ReadProfile(Cell(DeviceColumn.Profile)),
            Format = ReadFormat(Cell(DeviceColumn.Format)),
        };

        string Cell(DeviceColumn column) => columns.Cell(row, column);
    }

    /// <summary>A whole number as a spreadsheet may format it: 104, 104.0 or 11,112. In 4.000 the dot could mean either.</summary>
    [GeneratedRegex(@"^((?<digits>[0-9]+)|(?<digits>[0-9]{1,2})[.,'’ ](?!000$)(?<digits>[0-9]{3}))([.,]00?)?$")]
    private static partial Regex FormattedNumber();

    /// <summary>The digits of a formatted number. Empty for any other text.</summary>
    private static string WholeNumber(string cell) =>
        string.Concat(FormattedNumber().Match(cell).Groups["digits"].Captures.Select(capture => capture.Value));

    private void Note(string mistake) => mistakes.Add($"row {rowNumber}: {mistake}");

    private void CheckName(Device device)
    {
        if (DeviceNames.Problem(device.Name) is { } problem)
        {
            Note(problem);
        }
        else if (!byFileName.TryAdd(device.FileName, device))
        {
            Device first = byFileName[device.FileName];
            string clash = first.Name == device.Name ? "is also in" : $"would share a folder with '{first.Name}' in";
            Note($"The name '{device.Name}' {clash} row {first.Row}. Give each device a name of its own.");
        }
    }

    private void CheckTitle(Device device)
    {
        if (device.AeTitle.Length == 0)
        {
            Note("The AE title is empty. Enter the title with which the device calls.");
        }
        else if (AeTitle.Problem(device.AeTitle) is { } problem)
        {
            Note($"The {problem}");
        }
        else if (!byTitle.TryAdd(device.AeTitle, device))
        {
            Note($"The AE title '{device.AeTitle}' is also in row {byTitle[device.AeTitle].Row}. Give each device a title of its own.");
        }
    }

    private string? ReadHost(string cell, bool hasPort)
    {
        if (cell.Length == 0)
        {
            if (hasPort)
            {
                Note("It has a port but no host. Enter the device's host name or address.");
            }

            return null;
        }

        // A certificate may also have a wildcard or a prefix such as DNS:, but nobody can connect to those.
        string host = cell is ['[', .. var address, ']'] ? address : cell;
        bool isHost = CertificateSpec.IsHostName(host) && Uri.CheckHostName(HostNames.ToAscii(host)) != UriHostNameType.Unknown;
        if (!isHost)
        {
            Note($"The host '{cell}' is neither a host name nor an IP address. Write it like ct1.example.org or 192.0.2.7, " +
                "without a port or leading zeros.");
        }

        return host;
    }

    private int? ReadPort(string cell)
    {
        if (cell.Length == 0)
        {
            return null;
        }

        if (!ushort.TryParse(WholeNumber(cell), CultureInfo.InvariantCulture, out ushort port) || port == 0)
        {
            Note($"The port '{cell}' is no plain number from 1 to 65535. Leave it empty for a device that only sends.");
        }

        return port;
    }

    private bool ReadTls(string cell)
    {
        if (No.Contains(cell, StringComparer.OrdinalIgnoreCase))
        {
            return false;
        }

        if (cell.Length > 0 && !Yes.Contains(cell, StringComparer.OrdinalIgnoreCase))
        {
            Note($"The column tls has '{cell}'. Write yes or no.");
        }

        return true;
    }

    private TlsProfile? ReadProfile(string cell)
    {
        // To a spreadsheet, 8996 is a number.
        TlsProfile? profile = TlsProfile.Find(cell) ?? TlsProfile.Find(WholeNumber(cell));
        if (profile is null && cell.Length > 0)
        {
            Note($"The profile '{cell}' is unknown. Choose one of {string.Join(", ", TlsProfile.All)}.");
        }

        return profile;
    }

    private BundleFormat ReadFormat(string cell)
    {
        BundleFormat? format = cell.ToLowerInvariant() switch
        {
            "" or "pem" => BundleFormat.Pem,
            "p12" => BundleFormat.Pkcs12,
            "p12-legacy" => BundleFormat.LegacyPkcs12,
            "csr" => BundleFormat.SigningRequest,
            _ => null,
        };
        if (format is null)
        {
            Note($"The format '{cell}' is unknown. Choose one of pem, p12, p12-legacy, csr.");
        }

        return format ?? BundleFormat.Pem;
    }
}
