using System.CommandLine;
using Microsoft.Extensions.Logging;
using MiniPacs.Client;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.CommandLine;

/// <summary>The arguments and flags of every command that calls a peer: HOST, PORT, the titles, TLS and the time-out.</summary>
public sealed class PeerOptions
{
    private const string DefaultTitle = "MINIPACS";

    private readonly Option<string?> calling = Flag.One("--aet", "TITLE", $"Our AE title (default: {DefaultTitle}).");
    private readonly Option<string?> called = Flag.One("--call", "TITLE", $"The peer's AE title (default: {DefaultTitle}).");
    private readonly Option<string?> timeout =
        Flag.One("--timeout", "SECONDS", "How long to wait for the peer at any step (default: 30 to connect, 120 for an answer).");

    public Argument<string> Host { get; } = Flag.Argument("HOST", "The peer's name or address. HOST:PORT in one word works too.");

    public Argument<string> Port { get; } = Flag.Argument("PORT", "Its port, commonly 2762 with TLS and 104 or 11112 without.");

    public TlsOptions Tls { get; } = new(TlsRole.Client);

    public void AddTo(Command command)
    {
        command.AddAll(Host, Port, calling, called, timeout);
        Tls.AddTo(command);
    }

    /// <summary>Checks the values, and loads the certificates. The warnings of the peer's handshakes will be printed.</summary>
    public RemoteAe ReadPeer(ParseResult parsed)
    {
        string? host = parsed.GetValue(Host);
        string? portText = parsed.GetValue(Port);
        Flag.RefuseUnknown([host, portText]);
        if (string.IsNullOrEmpty(host) || portText is null)
        {
            throw new CommandException("Name the peer by its HOST and PORT, such as: localhost 11112");
        }

        int port = FlagValues.ParseNumber(portText, 1, ushort.MaxValue, "PORT, which follows HOST, must be");
        string callingAe = parsed.Title(calling) ?? DefaultTitle;
        string calledAe = parsed.Title(called) ?? DefaultTitle;
        var logger = new StderrLogger(LogLevel.Warning);
        var association = new AssociationOptions { Logger = logger };
        TlsSettings? tls = Tls.Read(parsed);
        if (parsed.Timeout(timeout) is { } limit)
        {
            association = association with { ConnectTimeout = limit, ArtimTimeout = limit, DimseTimeout = limit };
            if (tls is not null && !parsed.IsGiven(Tls.HandshakeTimeout))
            {
                tls = tls with { HandshakeTimeout = limit };
            }
        }

        TlsConnector? connector = tls is null ? null : TlsConnector.Create(tls, logger);
        return new RemoteAe(new DicomEndpoint(host.Trim('[', ']'), port, connector), callingAe, calledAe)
        {
            Association = association,
            OnWarning = warning => Terminal.Warning(Terminal.Clean(warning)),
        };
    }
}
