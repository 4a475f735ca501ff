using System.CommandLine;
using System.CommandLine.Parsing;

namespace MiniPacs.CommandLine;

/// <summary>
/// Explains the first misspelt command or flag. The parser itself takes such a word for an argument, or reports it and every word after it.
/// </summary>
internal static class Misspellings
{
    // A word processor turns the dashes of a pasted command into these.
    private const char EnDash = '\u2013';
    private const char EmDash = '\u2014';

    // What other programs call the two titles. By spelling alone, each would lead to the flag for the other title.
    private static readonly Dictionary<string, string> TitleFlags = new()
    {
        ["AEC"] = "--call",
        ["CALLING"] = "--aet",
        ["CALLINGAE"] = "--aet",
        ["CALLINGAET"] = "--aet",
    };

    /// <summary>The message, or null if every command and flag is known.</summary>
    public static string? Explain(ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string[] words = [.. parsed.UnmatchedTokens.Where(word => !word.StartsWith('-'))];
        if (words is ["help", ..])
        {
            return $"'help' is not a command. Did you mean '{parsed.CommandResult.FullName()} --help'?";
        }

        if (command.Subcommands.Count > 0 && words.Length > 0)
        {
            return ExplainMisspeltCommand(parsed) ?? ExplainCommand(words[0], parsed.CommandResult);
        }

        string? flag = LooseWords(parsed).FirstOrDefault(word => IsMeantAsFlag(word, parsed.CommandResult));
        if (flag is null)
        {
            return null;
        }

        string nameWithoutValue = flag.Split('=')[0];
        return ExplainFlag(nameWithoutValue, parsed.CommandResult);
    }

    /// <summary>The message for the first word that resembles a command, or null. A flag's value may stand before that word.</summary>
    public static string? ExplainMisspeltCommand(ParseResult parsed)
    {
        string? misspelt = parsed.UnmatchedTokens
            .FirstOrDefault(word => !word.StartsWith('-') && MeantCommand(word, parsed.CommandResult.Command) is not null);
        return misspelt is null ? null : ExplainCommand(misspelt, parsed.CommandResult);
    }

    /// <summary>Whether a word begins with a dash, and is neither a negative number nor an existing file.</summary>
    public static bool LooksLikeFlag(string word) =>
        word is ['-' or EnDash or EmDash, _, ..] && !char.IsAsciiDigit(word[1]) && !Path.Exists(word);

    public static string NotAnOption(string flag) => $"'{flag}' is not an option of this command.";

    private static string ExplainCommand(string word, CommandResult result)
    {
        string typed = result.FullName();
        string advice = MeantCommand(word, result.Command) is { } meant
            ? $"Did you mean '{typed} {meant}'?"
            : $"The commands are: {string.Join(", ", result.Command.Subcommands.Select(command => command.Name))}.";
        return $"'{word}' is not a command of {typed}. {advice}";
    }

    private static string? MeantCommand(string word, Command parent)
    {
        // "minipacs issue" means "minipacs ca issue".
        Command? group = parent.Subcommands.FirstOrDefault(command => command.Subcommands.Any(inner => inner.Name == word));
        return group is null ? Spelling.Nearest(word, parent.Subcommands.Select(command => command.Name)) : $"{group.Name} {word}";
    }

    private static string ExplainFlag(string flag, CommandResult result)
    {
        if (FlagsOf(result).Contains(flag))
        {
            return $"'{flag}' goes after the command's name, as in: {result.FullName()} {flag}";
        }

        string problem = NotAnOption(flag);
        return MeantFlag(flag, result) is { } meant ? $"{problem} Did you mean {meant}?" : problem;
    }

    private static string? MeantFlag(string flag, CommandResult result)
    {
        bool callsPeer = FlagsOf(result).Contains("--call");
        string? titleFlag = callsPeer ? TitleFlags.GetValueOrDefault(Spelling.Fold(flag)) : null;
        return titleFlag ?? Spelling.Nearest(flag, FlagsOf(result));
    }

    /// <summary>The names of the command's own flags, and of those that it inherits.</summary>
    private static IEnumerable<string> FlagsOf(CommandResult result)
    {
        var options = result.Command.Options.ToList();
        for (var outer = result.Parent as CommandResult; outer is not null; outer = outer.Parent as CommandResult)
        {
            options.AddRange(outer.Command.Options.Where(option => option.Recursive));
        }

        return options.Where(option => !option.Hidden).SelectMany(option => option.Aliases.Prepend(option.Name));
    }

    // The words that are no flag's value, up to "--" or to the start of another program's command line.
    private static IEnumerable<string> LooseWords(ParseResult parsed)
    {
        ArgumentResult[] arguments = [.. parsed.CommandResult.Children.OfType<ArgumentResult>()];
        foreach (Token token in parsed.Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash))
        {
            ArgumentResult? argument = Array.Find(arguments, result => result.Tokens.Contains(token));
            if (argument is not null || parsed.UnmatchedTokens.Contains(token.Value))
            {
                yield return token.Value;
            }

            if (argument?.Argument.Name == "COMMAND")
            {
                yield break;
            }
        }
    }

    // A name with one dash may be a file to write, unless it resembles a flag.
    private static bool IsMeantAsFlag(string word, CommandResult result)
    {
        if (!LooksLikeFlag(word))
        {
            return false;
        }

        bool hasTwoDashes = word[1] == '-';
        bool takesNoArguments = result.Command.Arguments.Count == 0;
        return hasTwoDashes || takesNoArguments || MeantFlag(word, result) is not null;
    }
}
