namespace MiniPacs.Archive;

/// <summary>Commands that messages recommend, ready to paste.</summary>
internal static class Remedy
{
    public static string Reindex(StoreLayout layout, bool postgres = false)
    {
        string command = $"minipacs reindex --store {QuoteForShell(layout.Root)}";
        return postgres ? command + " --index URL" : command;
    }

    private static string QuoteForShell(string path)
    {
        if (path.All(NeedsNoQuotes))
        {
            return path;
        }

        if (OperatingSystem.IsWindows())
        {
            return $"\"{path}\"";
        }

        // Nothing can be escaped between single quotes, so a quote is written by closing them, escaping it, and opening them again.
        string escaped = path.Replace("'", @"'\''", StringComparison.Ordinal);
        return $"'{escaped}'";
    }

    private static bool NeedsNoQuotes(char character) =>
        char.IsLetterOrDigit(character) || character is '/' or '.' or '_' or '-' or ':' || character == Path.DirectorySeparatorChar;
}
