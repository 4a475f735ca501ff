using System.CommandLine;
using System.Net;
using System.Net.Sockets;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;
using MiniPacs.Pki;
using MiniPacs.Server;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Serve;

/// <summary>Where the server listens, with which TLS, and whom it connects to.</summary>
internal sealed class ListenerFlags : IServeFlags
{
    // The ports that IANA has registered for DICOM with TLS and, for programs without privileges, without it.
    private const int TlsPort = 2762;
    private const int PlainPort = 11112;

    private const int DotsInIPv4Address = 3;

    private readonly Option<string?> title = Flag.One(
        "--aet", "TITLE", "The server's AE title (default: MINIPACS). Any called title is accepted unless --allow-called is given.");
    private readonly Option<string?> port =
        Flag.One("--port", "N", "The DICOM port (default: 2762 with TLS, 11112 without). 0 picks a free one.");
    private readonly Option<string?> bind =
        Flag.One("--bind", "ADDR", "The address to listen on (default: 0.0.0.0 with TLS, 127.0.0.1 without). :: takes IPv6 and IPv4.");
    private readonly Option<string[]> names =
        Flag.Many("--san", "NAME-OR-IP", "A further name for the server's certificate, when ./certs is created. Repeatable.");
    private readonly Option<string[]> peers =
        Flag.Many("--peer", "AET=[tls://]HOST:PORT", "A destination for C-MOVE and commitment reports. Repeatable.");
    private readonly Option<string?> devices = Flag.One(
        "--devices", "FILE", "A device list (CSV), which adds peers and binds each title to the certificate of that name.");
    private readonly Option<string?> plainPort = Flag.One(
        "--plain-port", "N", "Beside TLS, listen for plain DICOM from the devices that the list marks as plain. 0 picks a free port.");
    private readonly TlsOptions tls = new(TlsRole.Server);

    /// <summary>The address that a flag names, by number or by name.</summary>
    public static IPAddress Resolve(string flag, string text)
    {
        return FindAddress(text) ?? throw new CommandException(
            $"{flag} '{text}' is no address or name of this machine. Use one such as 127.0.0.1, or 0.0.0.0 for all.");
    }

    public void AddTo(Command command)
    {
        command.AddAll(title, port, bind, peers, devices, plainPort);
        tls.AddTo(command);
        command.AddAll(names);
    }

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        bool listensWithTls = parsed.GetValue(tls.Tls);
        KnownPeer[] known = [.. parsed.All(peers).Select(KnownPeer.Parse)];

        // A plain server may still reach its peers over TLS, and then the TLS flags are for that.
        bool callsWithTls = known.Any(peer => peer.UsesTls) || MayCallDevicesWithTls(parsed);
        TlsSettings? settings = callsWithTls ? tls.ReadSettings(parsed) : tls.Read(parsed);
        DefaultCertificates defaults = DefaultCertificates.In(TlsOptions.DefaultFolder);
        bool presentsDefault = settings?.IdentityFiles is [var identity] && identity.Certificate == defaults.ServerCertificate;
        bool usesDefaults = presentsDefault && !parsed.IsGiven(tls.Certificate);
        if (parsed.IsGiven(names) && !usesDefaults)
        {
            throw new CommandException(
                "--san names the certificate in ./certs, which needs --tls and no --cert. For another, use: minipacs ca issue --san");
        }

        return options with
        {
            AeTitle = parsed.GetValue(title)?.Trim() ?? ServerOptions.DefaultAeTitle,
            Endpoint = ReadEndpoint(parsed, listensWithTls),
            Tls = listensWithTls ? settings : null,
            PeerTls = settings,
            Peers = known,
            DeviceListFile = parsed.GetValue(devices),
            PlainPort = parsed.Number(plainPort, IPEndPoint.MinPort, IPEndPoint.MaxPort),
            DefaultCertificates = usesDefaults ? defaults : null,
        };
    }

    /// <summary>Creates <c>./certs</c> if the server uses it and it is not there yet.</summary>
    /// <returns>Whether it was created.</returns>
    public bool EnsureCertificates(ServerOptions options, ParseResult parsed)
    {
        if (options.DefaultCertificates is not { } folder)
        {
            return false;
        }

        string[] wanted = parsed.List(names);
        bool created = folder.Ensure([.. wanted, options.Endpoint.Address.ToString(), parsed.GetValue(bind) ?? "localhost"]);
        foreach (string name in wanted)
        {
            Certificate leaf = Certificate.LoadAll(folder.ServerCertificate)[0];
            if (!leaf.Matches(name))
            {
                throw new CommandException(
                    $"'{folder.ServerCertificate}' lacks the name '{name}', and is never overwritten. " +
                    "Check the name; delete the file to get a new one from the same CA.");
            }
        }

        return created;
    }

    private static IPAddress? FindAddress(string text)
    {
        if (IPAddress.TryParse(text, out IPAddress? address))
        {
            // IPAddress would read a port given here by mistake, such as 2762, as 0.0.10.202.
            bool isWrittenInFull = address.AddressFamily == AddressFamily.InterNetworkV6 || text.Count(c => c == '.') == DotsInIPv4Address;
            return isWrittenInFull ? address : null;
        }

        if (Uri.CheckHostName(text) != UriHostNameType.Dns)
        {
            return null;
        }

        try
        {
            IPAddress[] found = Dns.GetHostAddresses(text);
            IPAddress? firstIPv4 = Array.Find(found, candidate => candidate.AddressFamily == AddressFamily.InterNetwork);
            return firstIPv4 ?? found.FirstOrDefault();
        }
        catch (SocketException)
        {
            return null;
        }
    }

    /// <summary>Reading the list here also reports its mistakes before any certificate is created.</summary>
    private bool MayCallDevicesWithTls(ParseResult parsed)
    {
        if (parsed.GetValue(devices) is not { } path)
        {
            return false;
        }

        bool listsTlsListener = DeviceList.Load(path).Devices.Any(device => device is { UsesTls: true, Port: not null });

        // A list that is all plain today may not be tomorrow, so a certificate that is named is kept for that.
        return listsTlsListener || parsed.IsGiven(tls.Certificate) || parsed.IsGiven(tls.Trust) || parsed.IsGiven(tls.Pin);
    }

    /// <summary>Without TLS anyone could connect, so by default only this machine can.</summary>
    private IPEndPoint ReadEndpoint(ParseResult parsed, bool listensWithTls)
    {
        IPEndPoint usual = listensWithTls ? new IPEndPoint(IPAddress.Any, TlsPort) : new IPEndPoint(IPAddress.Loopback, PlainPort);
        IPAddress address = parsed.GetValue(bind) is { } text ? Resolve(bind.Name, text) : usual.Address;
        return new IPEndPoint(address, parsed.Number(port, IPEndPoint.MinPort, IPEndPoint.MaxPort) ?? usual.Port);
    }
}
