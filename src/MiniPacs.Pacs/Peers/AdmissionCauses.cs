namespace MiniPacs.Pacs;

/// <summary>The stable codes that say why the device list keeps a caller out. Scripts rely on them.</summary>
public static class AdmissionCauses
{
    /// <summary>No device has the title that called on the plain port.</summary>
    public const string DeviceNotListed = "device-not-listed";

    /// <summary>A device that is marked for TLS called on the plain port.</summary>
    public const string TlsRequired = "tls-required";

    /// <summary>A plain device's title came from an address that is not known to be its own.</summary>
    public const string WrongAddress = "wrong-address";

    /// <summary>The title and the certificate do not belong to the same device.</summary>
    public const string TitleMismatch = "title-mismatch";
}
