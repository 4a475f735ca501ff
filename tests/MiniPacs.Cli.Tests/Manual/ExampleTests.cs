using System.CommandLine;
using System.CommandLine.Parsing;
using System.Text.RegularExpressions;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>Holds the manual's commands, their shown output and its C# to the real programs.</summary>
[Parallelizable(ParallelScope.All)]
public partial class ExampleTests
{
    private static IEnumerable<string> PagesWithCommands =>
        MarkdownPage.Manual.Where(path => new MarkdownPage(path).Examples().Any(IsRun));

    [TestCaseSource(nameof(PagesWithCommands))]
    [Platform("Linux", Reason = "The examples are written for a Linux shell.")]
    [Peer]
    public async Task The_commands_of_a_page_work_in_their_order(string path)
    {
        Example[] examples = [.. new MarkdownPage(path).Examples().Where(example => !example.IsSkipped)];
        await using ExampleSite site = await ExampleSite.CreateAsync(examples);
        using var runner = new ExampleRunner(site);

        foreach (Example example in examples)
        {
            await runner.FollowAsync(example);
        }
    }

    [Test]
    public void No_block_of_commands_or_output_escapes_the_test()
    {
        string[] otherLanguages = ["csharp", "json", "jsonc", "xml", "yaml", "haproxy"];

        IEnumerable<Example> unmarked = AllExamples().Where(example => example.Language != Example.Shell && example.Instruction == "");

        Assert.That(unmarked.Where(example => !otherLanguages.Contains(example.Language)).Select(example => example.Place), Is.Empty);
    }

    [Test]
    public void The_command_lines_that_are_not_run_parse()
    {
        string[] lines = [.. AllExamples().Where(example => example.IsSkipped).SelectMany(example => example.Code.Split('\n'))
            .Where(line => line.StartsWith("minipacs ", StringComparison.Ordinal))];

        Assert.That(lines, Is.Not.Empty);
        Assert.That(lines.Where(line => Parse(line).Errors.Count > 0), Is.Empty);
    }

    [TestCaseSource(typeof(MarkdownPage), nameof(MarkdownPage.Manual))]
    public void The_commands_and_flags_in_the_text_exist(string path)
    {
        // These pages also name the flags of dcmtk's commands and of tools/install.sh.
        bool hasOtherFlags = Path.GetFileName(path) == "dcmtk.md";
        string[] code = [.. new MarkdownPage(path).InlineCode];
        string[] allFlags = [.. CommandReference.Commands().SelectMany(command => FlagNames(command.Command)), "--help"];

        IEnumerable<string> commands = code.Where(text => text.StartsWith("minipacs ", StringComparison.Ordinal));
        IEnumerable<string> flags = code.Where(text => text.StartsWith("--", StringComparison.Ordinal)).SelectMany(FlagsIn);

        Assert.That(commands.Where(line => !Exists(line)).ToList(), Is.Empty);
        Assert.That(flags.Where(flag => !hasOtherFlags && !allFlags.Contains(flag)).ToList(), Is.Empty);
    }

    /// <summary>tools/test-sample.sh compiles and runs that project against the package.</summary>
    [Test]
    public void Each_C_sharp_example_is_a_part_of_the_sample_project()
    {
        string sample = string.Concat(Directory.GetFiles(Repo.PathOf("tests/Sample"), "*.cs").Select(File.ReadAllText));
        Example[] examples = [.. AllExamples().Where(example => example.Language == "csharp")];

        Assert.That(examples, Is.Not.Empty);
        foreach (Example example in examples)
        {
            Assert.That(WithoutSpaces(sample), Does.Contain(WithoutSpaces(example.Code)), example.Place);
        }
    }

    private static bool IsRun(Example example) => example.Language == Example.Shell && !example.IsSkipped;

    private static IEnumerable<Example> AllExamples() => MarkdownPage.Manual.SelectMany(path => new MarkdownPage(path).Examples());

    private static ParseResult Parse(string line) =>
        CommandTree.Create().Parse([.. CommandLineParser.SplitCommandLine(line.Replace('\'', '"')).Skip(1)]);

    /// <summary>A sentence may leave out a command's arguments, so only the command and its flags are looked up.</summary>
    private static bool Exists(string line)
    {
        ParseResult parsed = Parse(line);
        Command command = parsed.CommandResult.Command;
        bool hasUnknownSubcommand = command.Subcommands.Count > 0 && parsed.UnmatchedTokens.Count > 0;
        return !hasUnknownSubcommand && !FlagsIn(line).Except(FlagNames(command)).Any();
    }

    private static IEnumerable<string> FlagNames(Command command) =>
        CommandReference.FlagsOf(command).SelectMany(flag => flag.Aliases.Prepend(flag.Name));

    private static IEnumerable<string> FlagsIn(string text) => LongFlag().Matches(text).Select(match => match.Value);

    private static string WithoutSpaces(string code) => string.Concat(code.Where(character => !char.IsWhiteSpace(character)));

    [GeneratedRegex(@"(?<!\S)--[a-z][a-z-]*")]
    private static partial Regex LongFlag();
}
