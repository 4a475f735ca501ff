using System.CommandLine;
using System.Net;
using System.Net.NetworkInformation;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Relay;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Cli.Tls;

/// <summary><c>minipacs relay</c>.</summary>
internal sealed class RelayCommand
{
    private const int DefaultPlainPort = 11112;
    private const int DefaultTlsPort = 2762;
    private const int MostConnections = 100_000;

    private readonly Argument<string> targetHost = Flag.Argument("HOST", "The server to forward to.");
    private readonly Argument<int> targetPort = Flag.WholeNumberArgument("PORT", "Its port.");
    private readonly Option<int?> port = Flag.WholeNumber(
        "--port", $"The port to listen on (default: {DefaultPlainPort}, or {DefaultTlsPort} with --listen-tls; 0 picks one).");
    private readonly Option<string?> bind =
        Flag.One("--bind", "ADDR", "The address to listen on (default: 127.0.0.1, or 0.0.0.0 with --listen-tls).");
    private readonly Option<bool> listenTls = Flag.Switch("--listen-tls", "Speak TLS with the clients.");
    private readonly Option<string?> listenProfile =
        Flag.One("--listen-profile", "NAME", "The TLS profile for the clients, if it differs from the server's.");
    private readonly Option<string?> maxConnections =
        Flag.One("--max-connections", "N", "Reset clients beyond this many at once (default: 1000).");
    private readonly Option<bool> quiet = Flag.Switch("--quiet", "Print no PDUs.");
    private readonly Option<bool> verbose = Flag.Switch("--verbose", "Print each fragment of a command or data set too.");
    private readonly ImpairmentFlags impairmentFlags = new();
    private readonly TlsOptions tls = new(TlsRole.Both);

    public Command Create()
    {
        var command = new Command("relay", "Stand between two nodes: add or remove TLS, print the PDUs, or make the link bad.");
        command.AddAll(targetHost, targetPort, port, bind, listenTls, listenProfile, maxConnections);
        impairmentFlags.AddTo(command);
        command.AddAll(quiet, verbose);
        tls.AddTo(command);
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs relay --port 11112 --tls --cert ct.pem --key ct.key --trust cacert.pem pacs.example.org 2762",
            "minipacs relay --port 2762 --listen-tls localhost 104",
            "minipacs relay --port 11113 --delay 100ms --cut 10k-2M --seed 7 localhost 11112");
    }

    /// <summary>The lines go out in one write, so that those of two connections do not mix.</summary>
    private static void PrintPdu(IReadOnlyList<string> lines) =>
        Console.WriteLine(string.Join(Environment.NewLine, lines.Select(Terminal.Clean)));

    private static string Describe(RelayOptions options)
    {
        string from = options.Tls is null ? "" : "TLS ";
        string over = options.Target.Tls is null ? "" : " over TLS";
        bool usesSeed = options.Impairments is { CutAfter: not null } or { CorruptAt: not null };
        string seed = usesSeed ? $", with --seed {options.Impairments.Seed}" : "";
        return $"Relaying {from}to {options.Target}{over}{seed}. Ctrl-C stops.";
    }

    private static async Task<bool> ForwardsToItselfAsync(RelayOptions options, CancellationToken cancellationToken)
    {
        if (options.Endpoint.Port != options.Target.Port)
        {
            return false;
        }

        IPAddress[] targets = await ResolveAsync(options.Target.Host, cancellationToken);
        IPAddress listening = options.Endpoint.Address;
        bool listensEverywhere = listening.Equals(IPAddress.Any) || listening.Equals(IPAddress.IPv6Any);
        if (!listensEverywhere)
        {
            return targets.Contains(listening);
        }

        IEnumerable<IPAddress> ownAddresses = NetworkInterface.GetAllNetworkInterfaces()
            .SelectMany(networkInterface => networkInterface.GetIPProperties().UnicastAddresses)
            .Select(unicast => unicast.Address);
        return targets.Any(IPAddress.IsLoopback) || targets.Intersect(ownAddresses).Any();
    }

    private static async Task<IPAddress[]> ResolveAsync(string host, CancellationToken cancellationToken)
    {
        try
        {
            return await Dns.GetHostAddressesAsync(host, cancellationToken);
        }
        catch (Exception e) when (e is SocketException or ArgumentException)
        {
            throw new CommandException($"Cannot find the host '{host}'. Check its name.", inner: e);
        }
    }

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellationToken)
    {
        RelayOptions options = ReadOptions(parsed);
        if (await ForwardsToItselfAsync(options, cancellationToken))
        {
            throw new CommandException($"The relay would forward to itself at {options.Target}. Listen on another --port.");
        }

        await using RelayServer relay = RelayServer.Start(options);
        Console.WriteLine($"Listening on {relay.Endpoint}");
        Console.Error.WriteLine(Describe(options));
        await Task.Delay(Timeout.Infinite, cancellationToken).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private RelayOptions ReadOptions(ParseResult parsed)
    {
        int listenPort = parsed.GetValue(port) ?? (parsed.GetValue(listenTls) ? DefaultTlsPort : DefaultPlainPort);
        if (listenPort is < 0 or > IPEndPoint.MaxPort || parsed.GetValue(targetPort) is < 1 or > IPEndPoint.MaxPort)
        {
            throw new CommandException($"A port is a number from 1 to {IPEndPoint.MaxPort}.");
        }

        parsed.ForbidBoth(quiet, verbose);
        IPAddress address = ReadAddress(parsed);
        Impairments impairments = impairmentFlags.Read(parsed);
        (TlsSettings? accepting, TlsSettings? connecting) = tls.ReadBoth(parsed, listenTls);
        if (accepting is null)
        {
            parsed.Forbid("has no effect without --listen-tls. Add --listen-tls.", listenProfile);
        }
        else if (parsed.GetValue(listenProfile) is { } profile)
        {
            // The lists of --tls-version, --cipher and --groups then concern only the server.
            accepting = accepting with { Profile = TlsOptions.ReadProfile(profile), Versions = [], CipherSuites = [], Groups = [] };
        }

        var logger = new StderrLogger(LogLevel.Information, timestamps: true);
        TlsConnector? connector = connecting is null ? null : TlsConnector.Create(connecting, logger);
        return new RelayOptions(new DicomEndpoint(parsed.GetRequiredValue(targetHost), parsed.GetValue(targetPort), connector))
        {
            Endpoint = new IPEndPoint(address, listenPort),
            Tls = accepting is null ? null : TlsAcceptor.Create(accepting, logger),
            MaxConnections = parsed.Number(maxConnections, 1, MostConnections) ?? RelayOptions.DefaultMaxConnections,
            Impairments = impairments,
            Print = parsed.GetValue(quiet) ? null : PrintPdu,
            PrintFragments = parsed.GetValue(verbose),
            Logger = logger,
        };
    }

    private IPAddress ReadAddress(ParseResult parsed)
    {
        string? text = parsed.GetValue(bind);
        if (text is null)
        {
            // Without TLS, anyone who reaches the port could use the relay's certificate.
            return parsed.GetValue(listenTls) ? IPAddress.Any : IPAddress.Loopback;
        }

        if (text == "localhost")
        {
            return IPAddress.Loopback;
        }

        if (!IPAddress.TryParse(text, out IPAddress? address))
        {
            throw new CommandException($"'{text}' is not an IP address. Give --bind one of this machine's, or 0.0.0.0 for all.");
        }

        return address;
    }
}
