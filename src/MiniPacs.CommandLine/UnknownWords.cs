using System.CommandLine;
using System.CommandLine.Parsing;

namespace MiniPacs.CommandLine;

/// <summary>
/// Explains the first misspelt command or flag. The parser itself takes such a word for an argument, or reports it and every word after it.
/// </summary>
internal static class UnknownWords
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
            return $"'help' is not a command. Did you mean '{string.Join(' ', NamesOf(parsed.CommandResult))} --help'?";
        }

        if (command.Subcommands.Count > 0 && words.Length > 0)
        {
            return ExplainMisspeltCommand(parsed) ?? ExplainCommand(words[0], parsed.CommandResult);
        }

        return LooseWords(parsed).FirstOrDefault(word => IsFlag(word, parsed.CommandResult)) is { } flag
            ? ExplainFlag(flag.Split('=')[0], parsed.CommandResult)
            : null;
    }

    /// <summary>The message for the first word that resembles a command, or null. A flag's value may stand before that word.</summary>
    public static string? ExplainMisspeltCommand(ParseResult parsed)
    {
        string? misspelt = parsed.UnmatchedTokens
            .FirstOrDefault(word => !word.StartsWith('-') && MeantCommand(word, parsed.CommandResult.Command) is not null);
        return misspelt is null ? null : ExplainCommand(misspelt, parsed.CommandResult);
    }

    /// <summary>The words that run a command, such as <c>minipacs ca issue</c>.</summary>
    public static IEnumerable<string> NamesOf(CommandResult result) =>
        result.Parent is CommandResult parent ? [.. NamesOf(parent), result.Command.Name] : [result.Command.Name];

    /// <summary>Whether a word begins with a dash, and is neither a negative number nor an existing file.</summary>
    public static bool LooksLikeFlag(string word) =>
        word is ['-' or EnDash or EmDash, _, ..] && !char.IsAsciiDigit(word[1]) && !Path.Exists(word);

    public static string NotAnOption(string flag) => $"'{flag}' is not an option of this command.";

    private static string ExplainCommand(string word, CommandResult result)
    {
        string typed = string.Join(' ', NamesOf(result));
        string advice = MeantCommand(word, result.Command) is { } meant
            ? $"Did you mean '{typed} {meant}'?"
            : $"The commands are: {string.Join(", ", result.Command.Subcommands.Select(command => command.Name))}.";
        return $"'{word}' is not a command of {typed}. {advice}";
    }

    // "minipacs issue" means "minipacs ca issue".
    private static string? MeantCommand(string word, Command parent) =>
        parent.Subcommands.FirstOrDefault(command => command.Subcommands.Any(inner => inner.Name == word)) is { } group
            ? $"{group.Name} {word}"
            : Spelling.Nearest(word, parent.Subcommands.Select(command => command.Name));

    private static string ExplainFlag(string flag, CommandResult result)
    {
        if (FlagsOf(result).Contains(flag))
        {
            return $"'{flag}' goes after the command's name, as in: {string.Join(' ', NamesOf(result))} {flag}";
        }

        string problem = NotAnOption(flag);
        return MeantFlag(flag, result) is { } meant ? $"{problem} Did you mean {meant}?" : problem;
    }

    private static string? MeantFlag(string flag, CommandResult result)
    {
        bool callsPeer = FlagsOf(result).Contains("--call");
        return callsPeer && TitleFlags.TryGetValue(Spelling.Fold(flag), out string? own) ? own : Spelling.Nearest(flag, FlagsOf(result));
    }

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
    private static bool IsFlag(string word, CommandResult result)
    {
        if (!LooksLikeFlag(word))
        {
            return false;
        }

        return word[1] == '-' || result.Command.Arguments.Count == 0 || MeantFlag(word, result) is not null;
    }
}
