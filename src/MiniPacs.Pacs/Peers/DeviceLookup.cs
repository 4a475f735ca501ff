namespace MiniPacs.Pacs;

/// <summary>Finds the device that a peer claims to be.</summary>
public static class DeviceLookup
{
    /// <summary>
    /// The device with this title, or else one whose title differs only in letter case or padding. Many systems take such titles for the
    /// same, so they must not be a way around a device's rules.
    /// </summary>
    public static Device? FindInAnyCase(this DeviceList list, string aeTitle)
    {
        string title = aeTitle.Trim();
        return list.FindByTitle(title)
            ?? list.Devices.FirstOrDefault(device => device.AeTitle.Equals(title, StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>The device whose name is a certificate's common name. Host names do not count, since devices may share a host.</summary>
    public static Device? FindByCommonName(this DeviceList list, string commonName) =>
        list.Devices.FirstOrDefault(device => device.Name.Equals(commonName, StringComparison.OrdinalIgnoreCase));
}
