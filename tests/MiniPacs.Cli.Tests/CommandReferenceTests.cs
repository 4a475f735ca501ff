using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Tests;

/// <summary>Holds docs/reference/commands.md against the commands. With MINIPACS_UPDATE_DOCS set, it rewrites the page.</summary>
[Parallelizable(ParallelScope.All)]
public class CommandReferenceTests
{
    private const string Marker = "<!-- The rest is made from the commands' help by CommandReferenceTests. -->\n";
    private static readonly string[] DcmtkNames = ["storescp", "storescu", "echoscu", "dcmtk_ca"];

    [Test]
    public void The_reference_has_every_command_and_flag()
    {
        string file = Repo.PathOf("docs/reference/commands.md");
        string page = File.ReadAllText(file);
        string expected = page[..page.IndexOf(Marker, StringComparison.Ordinal)] + Marker + Reference();
        if (Environment.GetEnvironmentVariable("MINIPACS_UPDATE_DOCS") is not null)
        {
            File.WriteAllText(file, page = expected);
        }

        Assert.That(page, Is.EqualTo(expected), "Run this test with MINIPACS_UPDATE_DOCS=1.");
    }

    [Test]
    public void Every_command_has_examples_and_they_parse()
    {
        foreach ((string name, Command command) in Leaves(CommandTree.Create(), "minipacs"))
        {
            Assert.That(command.Examples(), Is.Not.Empty, name);
            foreach (string example in command.Examples().Where(example => example.StartsWith(name + " ", StringComparison.Ordinal)))
            {
                string[] words = [.. CommandLineParser.SplitCommandLine(example.Replace('\'', '"'))
                    .Skip(1).TakeWhile(word => word is not ("|" or ">" or "#"))];
                Assert.That(CommandTree.Create().Parse(words).Errors.Select(error => error.Message), Is.Empty, example);
            }
        }
    }

    [TestCase("minipacs")]
    [TestCase("dicomsend")]
    public async Task Both_programs_have_a_version_and_help_with_examples(string name)
    {
        string program = name == "minipacs" ? Programs.Minipacs : Programs.Dicomsend;

        ProcessResult version = await ChildProcess.RunAsync(program, ["--version"]);
        ProcessResult help = await ChildProcess.RunAsync(program, ["--help"]);

        Assert.That((version.ExitCode, help.ExitCode), Is.EqualTo((0, 0)));
        Assert.That(version.Stdout, Does.Match(@"^\d+\.\d+\.\d+\s$"));
        Assert.That(help.Stdout, Does.Match($@"Examples:\s+{name} "));
    }

    private static IEnumerable<(string Name, Command Command)> Leaves(Command command, string name) => command.Subcommands.Count == 0
        ? [(name, command)]
        : command.Subcommands.Where(sub => !DcmtkNames.Contains(sub.Name)).SelectMany(sub => Leaves(sub, $"{name} {sub.Name}"));

    private static string Reference()
    {
        (string Name, Command Command)[] commands = [.. Leaves(CommandTree.Create(), "minipacs")];
        var shared = new Command("tls");
        new TlsOptions(TlsRole.Client).AddTo(shared);
        string[] tlsRows = [.. shared.Options.Select(Row)];
        var page = new StringBuilder(
            $"\n## TLS flags\n\nCommands marked `[TLS]` take these, or the variants that they list.\n{Table(tlsRows)}");
        foreach ((string name, Command command) in commands)
        {
            Option[] options = [.. Inherited(command).Where(option => !option.Hidden)];
            bool tls = options.Any(option => option.Name == "--tls");
            string[] rows = [.. command.Arguments.Select(a => $"| `{Name(a)}` | {Cell(a.Description)} |"),
                .. options.Select(Row).Where(row => !tls || !tlsRows.Contains(row))];
            string flags = (tls ? " [TLS]" : "") + (options.Length > 0 ? " [FLAGS]" : "");
            string usage = string.Join(' ', [name + flags, .. command.Arguments.Select(Usage)]);
            string examples = string.Join('\n', command.Examples());
            page.Append($"\n## {name}\n\n`{usage}`\n\n{command.Description}\n" + Table(rows) + $"\n```sh\n{examples}\n```\n");
        }

        return page.ToString();
    }

    private static IEnumerable<Option> Inherited(Command command) =>
        command.Options.Concat(command.Parents.OfType<Command>().SelectMany(Inherited).Where(option => option.Recursive));

    private static string Table(string[] rows) => rows.Length == 0 ? "" : $"\n| Give | Meaning |\n|---|---|\n{string.Join('\n', rows)}\n";

    private static string Row(Option option)
    {
        string flag = $"{string.Join(", ", option.Aliases.Prepend(option.Name))} {option.HelpName}".TrimEnd();
        return $"| `{Cell(flag)}` | {Cell(option.Description)} |";
    }

    private static string Name(Argument argument) => (argument.HelpName ?? argument.Name).ToUpperInvariant();

    private static string Usage(Argument argument)
    {
        string name = Name(argument) + (argument.Arity.MaximumNumberOfValues > 1 ? "..." : "");
        return argument.Arity.MinimumNumberOfValues == 0 ? $"[{name}]" : name;
    }

    private static string Cell(string text) => text?.Replace("|", @"\|", StringComparison.Ordinal).ReplaceLineEndings(" ");
}
