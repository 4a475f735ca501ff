using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>Where the orders of the worklist come from.</summary>
internal sealed class WorkflowFlags : IServeFlags
{
    private readonly Option<string?> worklist =
        Flag.One("--worklist", "DIR", "Serve Modality Worklist from the .wl and .json files in this folder.");

    public void AddTo(Command command) => command.AddAll(worklist);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed) =>
        options with { Workflow = new WorkflowOptions { WorklistFolder = parsed.GetValue(worklist) } };
}
