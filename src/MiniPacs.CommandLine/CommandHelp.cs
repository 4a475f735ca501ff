using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;
using System.Runtime.CompilerServices;

namespace MiniPacs.CommandLine;

/// <summary>Adds examples to a command's <c>--help</c>, and names a command in full.</summary>
public static class CommandHelp
{
    // A command has no room for data of ours, so its examples are kept beside it.
    private static readonly ConditionalWeakTable<Command, string[]> ExamplesByCommand = [];

    public static T WithExamples<T>(this T command, params string[] examples)
        where T : Command
    {
        ExamplesByCommand.AddOrUpdate(command, examples);
        return command;
    }

    public static IReadOnlyList<string> Examples(this Command command) =>
        ExamplesByCommand.TryGetValue(command, out string[]? examples) ? examples : [];

    /// <summary>The words that run a command, such as minipacs, ca and issue.</summary>
    internal static IReadOnlyList<string> Names(this CommandResult result) =>
        result.Parent is CommandResult parent ? [.. parent.Names(), result.Command.Name] : [result.Command.Name];

    internal static string FullName(this CommandResult result) => string.Join(' ', result.Names());

    internal static HelpOption CreateOption()
    {
        var option = new HelpOption("--help", "-h") { Description = "Show help and examples." };
        option.Action = new HelpWithExamples((HelpAction)option.Action!);
        return option;
    }

    private sealed class HelpWithExamples(HelpAction standard) : SynchronousCommandLineAction
    {
        public override bool ClearsParseErrors => true;

        public override int Invoke(ParseResult parseResult)
        {
            int code = standard.Invoke(parseResult);
            IReadOnlyList<string> examples = parseResult.CommandResult.Command.Examples();
            if (examples.Count > 0)
            {
                parseResult.InvocationConfiguration.Output.WriteLine(string.Join(Environment.NewLine + "  ", ["Examples:", .. examples]));
            }

            return code;
        }
    }
}
