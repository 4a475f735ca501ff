using Microsoft.Extensions.Logging;
using MiniPacs.Network;
using MiniPacs.Pki;
using MiniPacs.Tls;

namespace MiniPacs.Pacs;

/// <summary>
/// Where each known AE title listens, and with which TLS: the peers of the settings, and the listening devices of the list. Services
/// ask it for every connection, and keep no address.
/// </summary>
public sealed class PeerDirectory
{
    private readonly IReadOnlyList<KnownPeer> peers;
    private readonly Dictionary<TlsProfile, TlsConnector> connectors = [];
    private readonly Dictionary<string, Destination> fromSettings = [];
    private readonly ILogger logger;
    private TlsSettings? tls;
    private volatile Listed? listed;

    internal PeerDirectory(IReadOnlyList<KnownPeer> peers, TlsSettings? tls, ILogger logger)
    {
        this.peers = peers;
        this.tls = tls;
        this.logger = logger;
        foreach (KnownPeer peer in peers)
        {
            if (peer.UsesTls && tls is null)
            {
                throw new ServerSettingsException($"The peer '{peer.AeTitle}' uses TLS, but there are no TLS settings for peers.");
            }

            var endpoint = new DicomEndpoint(peer.Host, peer.Port, peer.UsesTls ? ConnectorFor(profile: null) : null);
            fromSettings.TryAdd(peer.AeTitle, new Destination(peer.AeTitle, endpoint));
        }
    }

    /// <summary>Null for a title that is not known, or whose device does not listen.</summary>
    public DicomEndpoint? Find(string aeTitle) => FindDestination(aeTitle.Trim())?.Endpoint;

    /// <summary>The title to call, which the device list may spell in another letter case.</summary>
    public string TitleOf(string aeTitle) => FindDestination(aeTitle.Trim())?.AeTitle ?? aeTitle.Trim();

    /// <summary>Puts a list's devices in the place of the last list's. Calls must not overlap.</summary>
    /// <exception cref="DeviceListException">Names each row that does not fit the server's settings. Nothing has changed.</exception>
    internal void Adopt(DeviceList list, string source)
    {
        var destinations = new Dictionary<string, Destination>();
        var mistakes = new List<string>();
        foreach (Device device in list.Devices)
        {
            try
            {
                if (EndpointOf(device) is { } endpoint)
                {
                    destinations[device.AeTitle] = new Destination(device.AeTitle, endpoint);
                }
            }
            catch (Exception e) when (e is ServerSettingsException or TlsSettingsException or PkiException)
            {
                mistakes.Add($"row {device.Row}: {e.Message}");
            }
        }

        if (mistakes.Count > 0)
        {
            throw new DeviceListException(source, mistakes);
        }

        listed = new Listed(list, destinations);

        // For the lists that follow, nobody is at the terminal to give a key's password.
        tls = tls is null ? null : tls with { Password = tls.Password?.WithoutPrompt() };
    }

    private static bool Agree(KnownPeer peer, Device device) =>
        peer.Host.Equals(device.Host, StringComparison.OrdinalIgnoreCase) && peer.Port == device.Port && peer.UsesTls == device.UsesTls;

    private Destination? FindDestination(string title)
    {
        Listed? now = listed;
        Destination? exact = now?.Destinations.GetValueOrDefault(title) ?? fromSettings.GetValueOrDefault(title);
        if (exact is null && now?.List.FindInAnyCase(title) is { } device)
        {
            return now.Destinations.GetValueOrDefault(device.AeTitle);
        }

        return exact;
    }

    private DicomEndpoint? EndpointOf(Device device)
    {
        if (device is not { Host: { } host, Port: { } port })
        {
            return null;
        }

        // Letting either one win could send in plain to a device that has moved to TLS.
        if (peers.Any(peer => peer.AeTitle == device.AeTitle && !Agree(peer, device)))
        {
            throw new ServerSettingsException(
                $"--peer gives '{device.AeTitle}' another address or TLS setting. Remove that --peer, or empty the row's port.");
        }

        if (device.UsesTls && tls is null)
        {
            throw new ServerSettingsException(
                $"'{device.AeTitle}' uses TLS, but the server has no certificate for it. Start it with --tls, or --cert and --trust.");
        }

        return new DicomEndpoint(host, port, device.UsesTls ? ConnectorFor(device.Profile) : null);
    }

    /// <summary>A profile other than the server's own also replaces the versions, suites and groups that were chosen for that.</summary>
    private TlsConnector ConnectorFor(TlsProfile? profile)
    {
        TlsSettings settings = tls!;
        if (profile is not null && profile != settings.Profile)
        {
            settings = settings with { Profile = profile, Versions = [], CipherSuites = [], Groups = [] };
        }

        if (!connectors.TryGetValue(settings.Profile, out TlsConnector? connector))
        {
            connector = TlsConnector.Create(settings, logger);
            connectors.Add(settings.Profile, connector);
        }

        return connector;
    }

    private sealed record Destination(string AeTitle, DicomEndpoint Endpoint);

    private sealed record Listed(DeviceList List, Dictionary<string, Destination> Destinations);
}
