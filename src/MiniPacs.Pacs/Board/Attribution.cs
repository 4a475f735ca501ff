using System.Net;
using MiniPacs.Archive;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>Whose a connection was: a title's or, failing that, that of an unknown peer with this address and certificate.</summary>
internal sealed record Caller(string? Title, string? Address = null, string? Subject = null);

/// <summary>Finds out whose a connection was: by its title or, in a failed handshake, by its certificate or its address.</summary>
internal sealed class Attribution
{
    private readonly IReadOnlyDictionary<Device, IReadOnlyList<IPAddress>> addresses;
    private readonly Dictionary<string, Device> byName;
    private readonly HashSet<string?> knownTitles;
    private readonly ILookup<string, Sighting> acceptedBySubject;
    private readonly ILookup<string, Sighting> acceptedByAddress;
    private readonly Dictionary<string, List<string>> titlesByAddress = [];

    /// <param name="addresses">Each listed device, with the addresses of its host.</param>
    /// <param name="sightings">All that count.</param>
    public Attribution(IReadOnlyDictionary<Device, IReadOnlyList<IPAddress>> addresses, IReadOnlyList<Sighting> sightings)
    {
        this.addresses = addresses;
        byName = addresses.Keys.ToDictionary(device => device.Name, StringComparer.OrdinalIgnoreCase);
        Sighting[] accepted = [.. sightings.Where(sighting => sighting.WasAccepted() && sighting.Title is not null)];
        knownTitles = [.. addresses.Keys.Select(device => device.AeTitle), .. accepted.Select(sighting => sighting.Title)];
        acceptedBySubject = accepted
            .Where(sighting => sighting.Certificate is { Subject.Length: > 0 })
            .ToLookup(sighting => sighting.Certificate!.Subject);
        acceptedByAddress = accepted.Where(sighting => !sighting.Outgoing).ToLookup(sighting => sighting.Address);
    }

    public Caller CallerOf(Sighting sighting)
    {
        // Plain DICOM at the TLS port is a failed handshake with a title. If nobody is known by it, the address says more.
        bool hasUnknownTitle = sighting is { Outgoing: false, Cause: Causes.PlainToTls } && !knownTitles.Contains(sighting.Title);
        string? title = hasUnknownTitle
            ? TitleByAddress(sighting) ?? sighting.Title
            : sighting.Title ?? TitleByCertificate(sighting) ?? TitleByAddress(sighting);
        return title is null ? new Caller(Title: null, sighting.Address, sighting.Certificate?.Subject) : new Caller(title);
    }

    /// <summary>The title of the device that the certificate names, or else the only one with which it has been accepted.</summary>
    public string? TitleByCertificate(Sighting sighting)
    {
        if (sighting.Certificate is not { } certificate)
        {
            return null;
        }

        return DeviceNamedBy(sighting)?.AeTitle
            ?? Only(acceptedBySubject[certificate.Subject].Select(accepted => accepted.Title!))
            ?? Only(DevicesWithTitleOrHost(sighting.CommonName()))?.AeTitle;
    }

    /// <summary>The listed device whose name is the common name of the peer's certificate.</summary>
    public Device? DeviceNamedBy(Sighting sighting) => sighting.CommonName() is { } name ? byName.GetValueOrDefault(name) : null;

    /// <summary>The devices that the list has at an address.</summary>
    public List<Device> DevicesAt(string address)
    {
        if (!IPAddress.TryParse(address, out IPAddress? peer))
        {
            return [];
        }

        return [.. addresses.Where(device => HostAddresses.Include(device.Value, peer)).Select(device => device.Key)];
    }

    /// <summary>The titles that the list has at an address, or that were accepted from it.</summary>
    public List<string> TitlesAt(string address)
    {
        // A flood from one address would otherwise have its thousands of titles gathered for each of its failures.
        if (!titlesByAddress.TryGetValue(address, out List<string>? titles))
        {
            IEnumerable<string> accepted = acceptedByAddress[address].Select(sighting => sighting.Title!);
            titles = [.. DevicesAt(address).Select(device => device.AeTitle).Union(accepted)];
            titlesByAddress[address] = titles;
        }

        return titles;
    }

    /// <summary>Whether everyone known at the address of a failed handshake has been accepted from there since.</summary>
    public bool HaveAllSucceededSince(Sighting failure)
    {
        List<string> titles = TitlesAt(failure.Address);
        IEnumerable<string?> succeeded = acceptedByAddress[failure.Address]
            .Where(sighting => sighting.StartedAt > failure.StartedAt)
            .Select(sighting => sighting.Title);
        return titles.Count > 0 && !titles.Except(succeeded).Any();
    }

    /// <summary>Null if there is none, or more than one.</summary>
    private static T? Only<T>(IEnumerable<T> candidates)
        where T : class => candidates.Distinct().Take(2).ToArray() is [T only] ? only : null;

    private string? TitleByAddress(Sighting sighting) => Only(DevicesAt(sighting.Address))?.AeTitle;

    // A maker's certificate is often issued for one of these.
    private IEnumerable<Device> DevicesWithTitleOrHost(string? name) => addresses.Keys.Where(device =>
        device.AeTitle.Equals(name, StringComparison.OrdinalIgnoreCase)
        || (device.Host is not null && device.Host.Equals(name, StringComparison.OrdinalIgnoreCase)));
}
