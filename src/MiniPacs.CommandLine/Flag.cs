using System.CommandLine;

namespace MiniPacs.CommandLine;

/// <summary>
/// Declares the flags and arguments of every command. <see cref="FlagValues"/> reads them.
/// A <c>valueName</c> is what the help shows for the value, such as FILE or SECONDS.
/// </summary>
public static class Flag
{
    /// <summary>A flag without a value.</summary>
    public static Option<bool> Switch(string name, string description) => new(name) { Description = description };

    /// <summary>A flag with one value, which is null when the flag is absent.</summary>
    public static Option<string?> One(string name, string valueName, string description) =>
        new(name) { HelpName = valueName, Description = description };

    /// <summary>A flag that may be repeated, with one value each time.</summary>
    public static Option<string[]> Many(string name, string valueName, string description) =>
        new(name) { HelpName = valueName, Description = description, Arity = ArgumentArity.OneOrMore };

    /// <summary>A flag that takes any whole number. For one with bounds, see <see cref="FlagValues.Number"/>.</summary>
    public static Option<int?> WholeNumber(string name, string description) => new(name) { HelpName = "N", Description = description };

    /// <summary>A flag that takes any whole number, and has a value even when it is absent.</summary>
    public static Option<int> WholeNumber(string name, string description, int byDefault) =>
        new Option<int>(name) { HelpName = "N", Description = description }.WithDefault(byDefault);

    /// <summary>An argument that must be given.</summary>
    public static Argument<string> Argument(string name, string description) => new(name) { Description = description };

    /// <summary>An argument that must be given, and be a whole number.</summary>
    public static Argument<int> WholeNumberArgument(string name, string description) => new(name) { Description = description };

    /// <summary>An argument that may be left out, and is then null.</summary>
    public static Argument<string?> OptionalArgument(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.ZeroOrOne };

    /// <summary>The remaining words, of which there must be at least one.</summary>
    public static Argument<string[]> Arguments(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.OneOrMore };

    /// <summary>The remaining words, if there are any.</summary>
    public static Argument<string[]> OptionalArguments(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.ZeroOrMore };

    /// <summary>Gives a flag the value that it has when absent. The help shows that value.</summary>
    public static Option<T> WithDefault<T>(this Option<T> flag, T value)
    {
        flag.DefaultValueFactory = _ => value;
        return flag;
    }

    /// <summary>Has the parser refuse a number out of bounds, before the command runs.</summary>
    public static Option<int?> WithRange(this Option<int?> flag, int least, int most)
    {
        flag.Validators.Add(result =>
        {
            // What is no number at all gets the parser's own message.
            bool isNumber = int.TryParse(result.Tokens is [var token] ? token.Value : null, out int number);
            if (isNumber && (number < least || number > most))
            {
                result.AddError($"{flag.Name} must be from {least} to {most}, not {number}.");
            }
        });
        return flag;
    }

    public static Option<T> WithAlias<T>(this Option<T> flag, string alias)
    {
        flag.Aliases.Add(alias);
        return flag;
    }

    public static Option<T> AsRequired<T>(this Option<T> flag)
    {
        flag.Required = true;
        return flag;
    }

    /// <summary>Adds flags and arguments, in the order in which the help lists them.</summary>
    public static void AddAll(this Command command, params Symbol[] flagsAndArguments)
    {
        foreach (Symbol symbol in flagsAndArguments)
        {
            if (symbol is Argument argument)
            {
                command.Arguments.Add(argument);
            }
            else
            {
                command.Options.Add((Option)symbol);
            }
        }
    }

    /// <summary>
    /// Refuses a word that looks like a flag, among words that seldom begin with a dash, such as hosts and files to read.
    /// The parser takes an unknown flag for an argument, which would otherwise be reported as a strange host or file.
    /// </summary>
    public static void RefuseUnknown(IEnumerable<string?> words)
    {
        string? flag = words.FirstOrDefault(word => word is ['-', ..] && Misspellings.LooksLikeFlag(word));
        if (flag is not null)
        {
            throw new CommandException($"{Misspellings.NotAnOption(flag)} See --help.");
        }
    }
}
