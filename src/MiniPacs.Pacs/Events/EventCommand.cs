using System.Diagnostics;
using System.Text.RegularExpressions;

namespace MiniPacs.Pacs;

/// <summary>A command line that a user gave for an event. It is split into arguments once, and never passes through a shell.</summary>
internal sealed partial class EventCommand
{
    private readonly string[] arguments;

    private EventCommand(string program, string[] arguments)
    {
        Program = program;
        this.arguments = arguments;
    }

    /// <summary>The full path.</summary>
    public string Program { get; }

    /// <exception cref="ServerSettingsException">The program or a placeholder is unknown, or a quote is open.</exception>
    public static EventCommand Parse(string option, string text, IReadOnlyCollection<string> placeholders)
    {
        List<string>? words = CommandSplitter.Split(text);
        if (words is null)
        {
            throw new ServerSettingsException($"{option} has a quote that is not closed: {text}");
        }

        if (words.Count == 0)
        {
            throw new ServerSettingsException($"{option} is empty. Give a program and its arguments.");
        }

        string? unknown = words.SelectMany(PlaceholdersIn).FirstOrDefault(name => !placeholders.Contains(name));
        if (unknown is not null)
        {
            string choices = string.Join(", ", placeholders.Select(InBraces));
            throw new ServerSettingsException($"{option} has no placeholder {InBraces(unknown)}. Use one of: {choices}.");
        }

        string? program = FindProgram(words[0]);
        if (program is null)
        {
            throw new ServerSettingsException(
                $"{option}: there is no program '{words[0]}'. Give its path, in quotes if it has spaces. "
                + "No shell is used, so put pipes and redirections in a script.");
        }

        return new EventCommand(program, [.. words.Skip(1)]);
    }

    public ProcessStartInfo Prepare(IReadOnlyList<EventValue> values)
    {
        var start = new ProcessStartInfo(Program) { RedirectStandardInput = true };
        foreach (string argument in arguments)
        {
            start.ArgumentList.Add(Fill(argument, values));
        }

        foreach (EventValue value in values)
        {
            // An environment variable cannot hold a NUL character.
            start.Environment[value.Variable] = value.Value.Replace('\0', ' ');
        }

        return start;
    }

    private static string Fill(string argument, IReadOnlyList<EventValue> values)
    {
        foreach (EventValue value in values)
        {
            argument = argument.Replace(value.Placeholder, value.InArgument, StringComparison.Ordinal);
        }

        return argument;
    }

    private static string InBraces(string name) => "{" + name + "}";

    private static IEnumerable<string> PlaceholdersIn(string argument) =>
        Placeholder().Matches(argument).Select(match => match.Groups["name"].Value);

    /// <summary>A name with a folder is taken as it is, and a bare one is looked for along the PATH.</summary>
    private static string? FindProgram(string name)
    {
        bool hasFolder = Path.GetFileName(name) != name;
        string searchPath = Environment.GetEnvironmentVariable("PATH") ?? "";
        string[] folders = hasFolder ? ["."] : searchPath.Split(Path.PathSeparator);
        string[] fileNames = OperatingSystem.IsWindows() ? [name, name + ".exe"] : [name];
        return folders
            .SelectMany(folder => fileNames.Select(fileName => Path.GetFullPath(Path.Combine(folder, fileName))))
            .FirstOrDefault(File.Exists);
    }

    // After a dollar sign, as in ${HOME}, the braces belong to a script that the user hands to a shell of their own.
    [GeneratedRegex(@"(?<!\$)\{(?<name>[A-Za-z]+)\}")]
    private static partial Regex Placeholder();
}
