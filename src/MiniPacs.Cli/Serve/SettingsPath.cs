using MiniPacs.CommandLine;

namespace MiniPacs.Cli.Serve;

/// <summary>A path in a settings file, where no shell has expanded <c>~</c> and JSON has read each backslash as an escape.</summary>
internal static class SettingsPath
{
    public const string BackslashRemedy = "Write each backslash twice, or use forward slashes.";

    /// <param name="text">The path as JSON gave it.</param>
    /// <param name="folder">The settings file's folder. A service starts anywhere, so a relative path counts from here.</param>
    /// <param name="where">The file and the key, for messages.</param>
    public static string Resolve(string text, string folder, string where)
    {
        if (EscapeIn(text) is { } escape)
        {
            throw new CommandException($"{where} has {escape}, which JSON reads as a control character. {BackslashRemedy}");
        }

        // A network path such as \\server\share has lost one of its first two backslashes.
        bool beginsWithOneBackslash = text is ['\\', not '\\', ..];
        if (beginsWithOneBackslash && !Path.Exists(Path.Combine(folder, text)))
        {
            throw new CommandException($"{where} begins with one backslash, as JSON reads \\\\ as one. {BackslashRemedy}");
        }

        if (DoubtAbout(text) is { } doubt)
        {
            Terminal.Warning($"{where} {doubt}");
        }

        return text.StartsWith('~') ? ResolveHome(text, folder, where) : Path.Combine(folder, text);
    }

    /// <summary>The first control character, as JSON writes it; null if there is none.</summary>
    public static string? EscapeIn(string text) => text.Where(char.IsControl).Select(EscapeOf).FirstOrDefault();

    /// <summary>What a path has that is allowed in a name, but was hardly meant as a part of one; null if nothing.</summary>
    public static string? DoubtAbout(string text) => text switch
    {
        ['$' or '%', ..] => "seems to begin with a variable, which is not expanded. Write ~ for the home folder, or the full path.",
        ['"' or '\'', ..] => "has quotation marks inside its own, which become part of the name. Leave them out.",
        _ when text != text.Trim() => "begins or ends with a space, which becomes part of the name. Leave it out.",
        _ when OperatingSystem.IsWindows() => null,
        [var drive, ':', ..] when char.IsAsciiLetter(drive) => "begins with a drive letter, which on this system is a folder's name.",
        _ when text.Contains('\\', StringComparison.Ordinal) =>
            "has a backslash, which on this system is part of a name. Use forward slashes between folders.",
        _ => null,
    };

    private static string EscapeOf(char control) => control switch
    {
        '\b' => @"\b",
        '\f' => @"\f",
        '\n' => @"\n",
        '\r' => @"\r",
        '\t' => @"\t",
        _ => $@"\u{(int)control:x4}",
    };

    private static string ResolveHome(string text, string folder, string where)
    {
        string literal = Path.Combine(folder, text);
        bool meansOwnHome = text.Length == 1 || text[1] == '/' || text[1] == Path.DirectorySeparatorChar;
        string home = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile, Environment.SpecialFolderOption.DoNotVerify);
        string? inHome = meansOwnHome && home.Length > 0 ? Path.Join(home, text.AsSpan(1)) : null;

        // An archive may already live in a folder that is really named ~, and must not seem to have vanished.
        if (Path.Exists(literal))
        {
            if (inHome is not null)
            {
                Terminal.Warning($"{where} is taken as '{literal}', as that exists. Move it to '{inHome}' to use the home folder.");
            }

            return literal;
        }

        return inHome ?? throw new CommandException($"{where} is '{text}', but that home folder is not known. Write the full path.");
    }
}
