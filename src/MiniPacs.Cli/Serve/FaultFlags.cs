using System.CommandLine;
using MiniPacs.CommandLine;
using MiniPacs.Harness.Faults;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary>The ways in which the server misbehaves on purpose.</summary>
internal sealed class FaultFlags : IServeFlags
{
    private readonly Option<string[]> faults =
        Flag.Many("--fault", "SPEC", $"Misbehave on purpose, to test a sender: {Fault.Syntax}. Repeatable.");

    public void AddTo(Command command) => command.AddAll(faults);

    public ServerOptions Apply(ServerOptions options, ParseResult parsed)
    {
        string[] specs = parsed.List(faults);
        if (specs.Length == 0)
        {
            return options;
        }

        var injector = new FaultInjector(Array.ConvertAll(specs, Parse));
        Terminal.Warning($"This server misbehaves on purpose: {string.Join(", ", specs)}.");
        return options with { Intercept = injector.Wrap };
    }

    private static Fault Parse(string spec)
    {
        try
        {
            return Fault.Parse(spec);
        }
        catch (FormatException e)
        {
            throw new CommandException(e.Message, inner: e);
        }
    }
}
