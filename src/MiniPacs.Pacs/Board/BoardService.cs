using System.Net;
using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>Holds the connections that an archive's servers have seen against a device list.</summary>
public sealed class BoardService(AssociationJournal journal, HostAddresses hosts, TimeProvider time)
{
    /// <param name="list">Without one, every caller is unlisted.</param>
    /// <param name="cancellationToken">Stops the reading.</param>
    public async Task<DeviceBoard> ReadAsync(DeviceList? list, CancellationToken cancellationToken)
    {
        IReadOnlyList<Sighting> all = await journal.ReadSightingsAsync(cancellationToken);
        List<Sighting> sightings = [.. all.Where(SightingRules.IsAttempt).Select(sighting => WithTitleAsListed(sighting, list))];
        IReadOnlyList<Device> devices = list?.Devices ?? [];

        // Addresses matter only for callers that were refused, so a healthy site never waits for a name server.
        bool needsAddresses = sightings.Exists(sighting => !sighting.Outgoing && !sighting.WasAccepted());
        IReadOnlyList<IPAddress>[] addresses =
            await Task.WhenAll(devices.Select(device => ResolveAsync(needsAddresses ? device.Host : null, cancellationToken)));
        var attribution = new Attribution(devices.Zip(addresses).ToDictionary(), sightings);
        ILookup<Caller, Sighting> byCaller = sightings.ToLookup(attribution.CallerOf);

        DateTimeOffset now = time.GetUtcNow();
        IEnumerable<DeviceStatus> listed =
            devices.Select(device => StatusOf(device, [.. byCaller[new Caller(device.AeTitle)]], attribution, now));
        IEnumerable<DeviceStatus> unlisted = byCaller
            .Where(history => IsUnlistedCaller(history, list, attribution))
            .Select(history => new CallerHistory(history.Key.Title, device: null, [.. history], attribution).Status(now))
            .OrderByDescending(status => status.LastSeen);
        return new DeviceBoard([.. listed], [.. unlisted]);
    }

    private static Sighting WithTitleAsListed(Sighting sighting, DeviceList? list)
    {
        Device? device = sighting.Title is null ? null : list?.FindInAnyCase(sighting.Title);
        return device is null ? sighting : sighting with { Title = device.AeTitle };
    }

    private static DeviceStatus StatusOf(Device device, Sighting[] sightings, Attribution attribution, DateTimeOffset now)
    {
        if (sightings.Length == 0)
        {
            return new DeviceStatus(device.Name, device.AeTitle, DeviceState.NeverSeen) { ListedAsTls = device.UsesTls };
        }

        return new CallerHistory(device.AeTitle, device, sightings, attribution).Status(now);
    }

    private static bool IsUnlistedCaller(IGrouping<Caller, Sighting> history, DeviceList? list, Attribution attribution)
    {
        if (history.Key.Title is { } title)
        {
            return list?.FindByTitle(title) is null && history.Any(sighting => !sighting.Outgoing);
        }

        // A failure without title or certificate has no later connection of its own that could end it.
        return history.Key.Subject is not null || !attribution.HaveAllSucceededSince(history.Last());
    }

    private async Task<IReadOnlyList<IPAddress>> ResolveAsync(string? host, CancellationToken cancellationToken) =>
        host is null ? [] : await hosts.ResolveAsync(host, cancellationToken);
}
