using System.CommandLine;
using System.Text;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>Lists the commands and flags, in the words of their help. A flag that several commands share is described once.</summary>
internal sealed class CommandReference
{
    private const string TlsHeading = "TLS flags";

    /// <summary>A line up to this length is repeated, because reading it is quicker than following a link.</summary>
    private const int ShortLine = 70;

    private readonly StringBuilder page = new();
    private readonly Dictionary<string, string> headingOfEntry = [];

    /// <summary>The commands that have dcmtk's grammar of flags, and a page of their own.</summary>
    public static IReadOnlyList<string> DcmtkNames { get; } = ["storescp", "storescu", "echoscu", "dcmtk_ca"];

    /// <summary>Every command that can be run, but dcmtk's, with its full name.</summary>
    public static IEnumerable<(string Name, Command Command)> Commands() => Leaves(CommandTree.Create(), "minipacs");

    /// <summary>The flags of a command, with those that it inherits from the commands above it.</summary>
    public static IEnumerable<Option> FlagsOf(Command command) =>
        command.Options.Concat(command.Parents.OfType<Command>().SelectMany(FlagsOf).Where(option => option.Recursive));

    public static string Generate()
    {
        var tls = new Command("tls");
        new TlsOptions(TlsRole.Client).AddTo(tls);
        var reference = new CommandReference();
        reference.page.Append($"\n## {TlsHeading}\n");
        reference.AppendEntries(TlsHeading, [.. tls.Options.Select(EntryOf)]);
        foreach ((string name, Command command) in Commands())
        {
            reference.AppendCommand(name, command);
        }

        return reference.page.ToString();
    }

    private static IEnumerable<(string Name, Command Command)> Leaves(Command command, string name)
    {
        if (command.Subcommands.Count == 0)
        {
            return [(name, command)];
        }

        return command.Subcommands.Where(sub => !DcmtkNames.Contains(sub.Name)).SelectMany(sub => Leaves(sub, $"{name} {sub.Name}"));
    }

    private static Entry EntryOf(Option option)
    {
        string flag = $"{string.Join(", ", option.Aliases.Prepend(option.Name))} {option.HelpName}".TrimEnd();
        return new Entry(option.Name, $"- `{flag}`: {option.Description.ReplaceLineEndings(" ")}\n");
    }

    private static Entry EntryOf(Argument argument) =>
        new(NameOf(argument), $"- `{NameOf(argument)}`: {argument.Description.ReplaceLineEndings(" ")}\n");

    private static string NameOf(Argument argument) => (argument.HelpName ?? argument.Name).ToUpperInvariant();

    private static string UsageOf(Argument argument)
    {
        string name = NameOf(argument) + (argument.Arity.MaximumNumberOfValues > 1 ? "..." : "");
        return argument.Arity.MinimumNumberOfValues == 0 ? $"[{name}]" : name;
    }

    private static string LinkTo(string heading) => $"[{heading}](#{heading.ToLowerInvariant().Replace(' ', '-')})";

    private void AppendCommand(string name, Command command)
    {
        string usage = string.Join(' ', [name, "[FLAGS]", .. command.Arguments.Select(UsageOf)]);
        page.Append($"\n## {name}\n\n`{usage}`\n\n{command.Description}\n");
        AppendEntries(name, [.. command.Arguments.Select(EntryOf), .. FlagsOf(command).Where(flag => !flag.Hidden).Select(EntryOf)]);
    }

    private void AppendEntries(string heading, Entry[] entries)
    {
        page.Append('\n');
        var describedEarlier = new List<Entry>();
        foreach (Entry entry in entries)
        {
            headingOfEntry.TryAdd(entry.Line, heading);
            string firstHeading = headingOfEntry[entry.Line];
            bool isRepeated = entry.Line.Length <= ShortLine && firstHeading != TlsHeading;
            if (firstHeading == heading || isRepeated)
            {
                page.Append(entry.Line);
            }
            else
            {
                describedEarlier.Add(entry);
            }
        }

        foreach (IGrouping<string, Entry> shared in describedEarlier.GroupBy(entry => headingOfEntry[entry.Line]))
        {
            page.Append($"- For {string.Join(", ", shared.Select(entry => $"`{entry.Name}`"))}, see {LinkTo(shared.Key)}.\n");
        }
    }

    /// <summary>A flag or an argument, and the line that describes it.</summary>
    private sealed record Entry(string Name, string Line);
}
