using System.Text;

namespace MiniPacs.Pacs;

/// <summary>
/// Splits an event's command into its program and arguments. They are separated by white space and grouped by quotes. A backslash
/// is itself, as Windows paths need. As in a shell, an argument that begins with <c>~/</c> outside quotes lies in the home folder.
/// </summary>
internal static class CommandSplitter
{
    /// <summary>Null if a quote is not closed.</summary>
    public static List<string>? Split(string command)
    {
        var arguments = new List<string>();
        ReadOnlySpan<char> rest = command.AsSpan().TrimStart();
        while (!rest.IsEmpty)
        {
            string? argument = TakeArgument(ref rest);
            if (argument is null)
            {
                return null;
            }

            arguments.Add(argument);
            rest = rest.TrimStart();
        }

        return arguments;
    }

    /// <summary>Takes the first argument off the text. Null if a quote in it is not closed.</summary>
    private static string? TakeArgument(ref ReadOnlySpan<char> rest)
    {
        var argument = new StringBuilder();
        if (rest.StartsWith("~/"))
        {
            argument.Append(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile));
            rest = rest[1..];
        }

        while (!rest.IsEmpty && !char.IsWhiteSpace(rest[0]))
        {
            char first = rest[0];
            rest = rest[1..];
            if (first is not ('"' or '\''))
            {
                argument.Append(first);
                continue;
            }

            int closingQuote = rest.IndexOf(first);
            if (closingQuote < 0)
            {
                return null;
            }

            argument.Append(rest[..closingQuote]);
            rest = rest[(closingQuote + 1)..];
        }

        return argument.ToString();
    }
}
