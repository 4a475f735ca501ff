namespace MiniPacs.Pacs;

/// <summary>How far a site has come on its way to TLS.</summary>
/// <param name="Listed">In the order of the list. Empty without one.</param>
/// <param name="Unlisted">The other callers, the latest first.</param>
public sealed record DeviceBoard(IReadOnlyList<DeviceStatus> Listed, IReadOnlyList<DeviceStatus> Unlisted)
{
    /// <summary>The counts, as one line. With a list, only its devices count as progress.</summary>
    public string Summary()
    {
        bool hasList = Listed.Count > 0;
        IReadOnlyList<DeviceStatus> counted = hasList ? Listed : Unlisted;
        if (counted.Count == 0)
        {
            return "No device has called yet.";
        }

        string?[] sentences =
        [
            $"{Amount(counted.Count, hasList ? "device" : "caller")}: {DescribeStates(counted, hasList)}.",
            hasList && Unlisted.Count > 0 ? $"{Amount(Unlisted.Count, "caller")} not listed." : null,
            DescribeCertificates(counted),
        ];
        return string.Join(' ', sentences.OfType<string>());
    }

    private static string Amount(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    private static string DescribeStates(IReadOnlyList<DeviceStatus> devices, bool hasList)
    {
        ILookup<string, DeviceStatus> byState = devices.ToLookup(device => device.State);
        int plainAsListed = byState[DeviceState.Plain].Count(device => device.ListedAsTls == false);
        string asListed = plainAsListed > 0 ? $" ({plainAsListed} as listed)" : "";
        string neverSeen = hasList ? $", {byState[DeviceState.NeverSeen].Count()} never seen" : "";
        return $"{byState[DeviceState.Tls].Count()} on TLS, {byState[DeviceState.Plain].Count()} plain{asListed}, "
            + $"{byState[DeviceState.Failing].Count()} failing{neverSeen}";
    }

    private static string? DescribeCertificates(IReadOnlyList<DeviceStatus> devices)
    {
        int expired = devices.Count(device => device.CertificateState == CertificateState.Expired);
        int expiring = devices.Count(device => device.CertificateState == CertificateState.Expiring);
        if (expired + expiring == 0)
        {
            return null;
        }

        return $"Certificates: {expired} expired, {expiring} expiring within {CertificateState.DaysOfWarning} days.";
    }
}
