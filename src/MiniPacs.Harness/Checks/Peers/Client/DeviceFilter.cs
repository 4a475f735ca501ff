using System.Net;

namespace MiniPacs.Harness.Checks;

/// <summary>Tells the device under test from whoever else finds the port, and counts the others. Safe to share between threads.</summary>
/// <param name="named">The device's address. Without it, the device is the first caller that speaks TLS or DICOM.</param>
internal sealed class DeviceFilter(IPAddress? named)
{
    private const int MostStrangersNamed = 10;

    private readonly Lock gate = new();
    private readonly Dictionary<IPAddress, int> strangers = [];
    private int notDicom;

    public IPAddress? Device { get; private set; } = named is { IsIPv4MappedToIPv6: true } ? named.MapToIPv4() : named;

    /// <summary>Whether a caller is known not to be the device. It is then counted.</summary>
    public bool TurnsAway(IPAddress caller)
    {
        lock (gate)
        {
            // The bytes are compared, since two IPv6 addresses that differ only in their scope are not equal.
            if (Device is null || Device.GetAddressBytes().AsSpan().SequenceEqual(caller.GetAddressBytes()))
            {
                return false;
            }

            strangers[caller] = strangers.GetValueOrDefault(caller) + 1;
            return true;
        }
    }

    /// <summary>Whether a caller that speaks TLS or DICOM is the device. The first one becomes it.</summary>
    public bool Admits(IPAddress caller)
    {
        lock (gate)
        {
            Device ??= caller;
            return !TurnsAway(caller);
        }
    }

    public void NoteOtherProtocol() => Interlocked.Increment(ref notDicom);

    public IEnumerable<string> Notes()
    {
        if (strangers.Count > 0)
        {
            string more = strangers.Count > MostStrangersNamed ? " among others" : "";
            string callers = strangers.Keys.Take(MostStrangersNamed).Select(address => address.ToString()).Listed();
            yield return $"Ignored {strangers.Values.Sum().Counted("connection")} from {callers}{more}: only {Device} counts as the " +
                "device. If that is the wrong one, name the right one with --from.";
        }

        if (notDicom > 0)
        {
            yield return $"Ignored {notDicom.Counted("connection")} that spoke neither TLS nor DICOM.";
        }
    }
}
