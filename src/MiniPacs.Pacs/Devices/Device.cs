using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>One row of the device list.</summary>
/// <param name="Name">What people call the device. It is also the common name of its certificate.</param>
/// <param name="AeTitle">The title with which it calls, and is called.</param>
public sealed record Device(string Name, string AeTitle)
{
    /// <summary>A host name, or an address without brackets. Only a device without a port may lack it.</summary>
    public string? Host { get; init; }

    /// <summary>Null for a device that only sends.</summary>
    public int? Port { get; init; }

    public bool UsesTls { get; init; } = true;

    /// <summary>Null if the row names none.</summary>
    public TlsProfile? Profile { get; init; }

    public BundleFormat Format { get; init; }

    /// <summary>The number that a spreadsheet shows beside the row.</summary>
    public int Row { get; init; }

    /// <summary>The name as that of a folder or file, on any system. It is never a path.</summary>
    public string FileName => DeviceNames.ToFileName(Name);
}
