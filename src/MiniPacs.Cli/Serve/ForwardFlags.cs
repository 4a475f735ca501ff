using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>Where stored objects are sent on to.</summary>
internal sealed class ForwardFlags : IServeFlags
{
    private readonly Option<string[]> forward = Flag.Many(
        "--forward",
        "AET[:FILTER]",
        "Send each stored object on to this peer. A filter limits that, as in PACS:calling=CT1 or PACS:modality=CT,MR. Repeatable.");

    public void AddTo(Command command) => command.AddAll(forward);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed) => options with { Forward = [.. parsed.All(forward)] };
}
