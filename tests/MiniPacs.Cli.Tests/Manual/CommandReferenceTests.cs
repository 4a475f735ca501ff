using System.CommandLine;
using System.CommandLine.Parsing;
using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Tests.Manual;

/// <summary>Holds docs/reference/commands.md against the commands. With MINIPACS_UPDATE_DOCS set, it rewrites the page.</summary>
[Parallelizable(ParallelScope.All)]
public class CommandReferenceTests
{
    private const string Marker = "<!-- The rest is made from the commands' help by CommandReferenceTests. -->\n";

    [Test]
    public void The_reference_has_every_command_and_flag()
    {
        string file = Repo.PathOf("docs/reference/commands.md");
        string page = File.ReadAllText(file);
        string expected = page[..page.IndexOf(Marker, StringComparison.Ordinal)] + Marker + CommandReference.Generate();
        if (Environment.GetEnvironmentVariable("MINIPACS_UPDATE_DOCS") is not null)
        {
            page = expected;
            File.WriteAllText(file, page);
        }

        Assert.That(page, Is.EqualTo(expected), "Run this test with MINIPACS_UPDATE_DOCS=1.");
    }

    [Test]
    public void Every_command_has_examples_and_they_parse()
    {
        foreach ((string name, Command command) in CommandReference.Commands())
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
    [Slow]
    public async Task Both_programs_have_a_version_and_help_with_examples(string name)
    {
        string program = name == "minipacs" ? Programs.Minipacs : Programs.Dicomsend;

        ProcessResult version = await ChildProcess.RunAsync(program, ["--version"]);
        ProcessResult help = await ChildProcess.RunAsync(program, ["--help"]);

        Assert.That((version.ExitCode, help.ExitCode), Is.EqualTo((0, 0)));
        Assert.That(version.Stdout, Does.Match(@"^\d+\.\d+\.\d+\s$"));
        Assert.That(help.Stdout, Does.Match($@"Examples:\s+{name} "));
    }
}
