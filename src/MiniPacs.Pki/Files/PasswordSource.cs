using System.Collections.Concurrent;

namespace MiniPacs.Pki;

/// <summary>Where the password of an encrypted key comes from. It is asked only when one is needed.</summary>
public sealed class PasswordSource
{
    public const string KeyVariable = "MINIPACS_KEY_PASSWORD";

    public const string CaVariable = "MINIPACS_CA_PASSWORD";

    private readonly PasswordReader read;

    private PasswordSource(PasswordReader read, string howToGive)
    {
        this.read = read;
        HowToGive = howToGive;
    }

    private delegate string? PasswordReader(string path, bool mayAsk);

    /// <summary>Whether there is a person to ask.</summary>
    public static bool CanPrompt => PasswordPrompt.HasTerminal;

    internal string HowToGive { get; }

    public static PasswordSource FromText(string password) => new((_, _) => password, "Give its password.");

    /// <summary>The first line of the file if one is named, else the environment variable, else a prompt on a terminal.</summary>
    /// <param name="file">Read anew each time. What was typed at a prompt is remembered, so that a reload asks nothing.</param>
    /// <param name="option">The command's option for <paramref name="file"/>, to name in messages; null if it has none.</param>
    /// <param name="variable">The name of the environment variable.</param>
    /// <param name="readsPipe">Whether a line of standard input is taken when there is no terminal.</param>
    public static PasswordSource Standard(
        string? file = null, string? option = "--key-password-file", string variable = KeyVariable, bool readsPipe = false)
    {
        var typed = new ConcurrentDictionary<string, string?>();
        string withOption = option is null ? "" : $"with {option} or ";
        return new PasswordSource(Read, $"Give its password {withOption}in the variable {variable}, or run on a terminal to be asked.");

        string? Read(string path, bool mayAsk)
        {
            if (Given(file, variable) is { } given)
            {
                return given;
            }

            return mayAsk ? typed.GetOrAdd(path, Ask) : typed.GetValueOrDefault(path);
        }

        string? Ask(string path)
        {
            if (CanPrompt)
            {
                return PasswordPrompt.Ask($"Password for {path}: ");
            }

            return readsPipe ? PasswordPrompt.ReadPipedLine() : null;
        }
    }

    /// <summary>The password in the file if one is named, else in the environment variable, else null.</summary>
    public static string? Given(string? file, string variable) => file is null
        ? Environment.GetEnvironmentVariable(variable)
        : PkiFile.ReadText(file).Split('\r', '\n')[0];

    /// <summary>Asks twice on the terminal for a password to protect a new file with.</summary>
    public static string PromptForNew(string what)
    {
        string password = PasswordPrompt.Ask($"New password for {what}: ");
        if (password != PasswordPrompt.Ask("The same again: "))
        {
            throw new PkiException("The two passwords differ. Nothing was written.");
        }

        return password;
    }

    /// <summary>The same source for a reload, when nobody is there to ask. It still knows what was typed before.</summary>
    public PasswordSource WithoutPrompt() => new((path, _) => read(path, mayAsk: false), HowToGive);

    internal string? For(string path) => read(path, mayAsk: true);
}
