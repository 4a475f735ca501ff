using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Network;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>The limits on connections and their timers.</summary>
internal sealed class LimitFlags : IServeFlags
{
    private const int MostConnections = 100_000;
    private const int ShortestPdu = 1024;
    private const int LongestPdu = 64 * 1024 * 1024;

    private readonly Option<string?> connections =
        Flag.One("--max-connections", "N",
            "How many associations may be open at once (default: 1000). At the limit, a stalled one is ended, or the new one is rejected.");
    private readonly Option<string?> pdu =
        Flag.One("--max-pdu", "BYTES", "The longest PDU that peers are asked to send (default: 1048576).");
    private readonly Option<string?> artim =
        Flag.One("--association-timeout", "SECONDS", "How long to wait for an association request or a release (default: 30).");
    private readonly Option<string?> dimse =
        Flag.One("--timeout", "SECONDS", "How long a peer may stall in the middle of a message (default: 120).");
    private readonly Option<string?> idle =
        Flag.One("--idle-timeout", "SECONDS", "How long an association may stay open with nothing to do (default: 600).");

    public void AddTo(Command command) => command.AddAll(connections, pdu, artim, dimse, idle);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        AssociationOptions defaults = options.Association;
        return options with
        {
            MaxConnections = parsed.Number(connections, least: 1, MostConnections) ?? options.MaxConnections,
            Association = defaults with
            {
                MaxPduLength = (uint?)parsed.Number(pdu, ShortestPdu, LongestPdu) ?? defaults.MaxPduLength,
                ArtimTimeout = parsed.Seconds(artim) ?? defaults.ArtimTimeout,
                DimseTimeout = parsed.Seconds(dimse) ?? defaults.DimseTimeout,
                IdleTimeout = parsed.Seconds(idle) ?? defaults.IdleTimeout,
            },
        };
    }
}
