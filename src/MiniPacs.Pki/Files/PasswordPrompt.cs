using System.Text;

namespace MiniPacs.Pki;

/// <summary>Asks for a password on the terminal or on standard input. Nothing else in this project uses the console.</summary>
internal static class PasswordPrompt
{
    private const char ControlC = '\x03';
    private const char ControlD = '\x04';

    public static bool HasTerminal => !Console.IsInputRedirected && !Console.IsErrorRedirected;

    /// <summary>A line of standard input if that is a pipe or a file; otherwise null.</summary>
    public static string? ReadPipedLine() => Console.IsInputRedirected ? Console.ReadLine() : null;

    public static string Ask(string question)
    {
        // Asking for a key switches the terminal's echo off, which must happen before the question invites typing.
        _ = Console.KeyAvailable;
        Console.Error.Write(question);
        bool treatedControlCAsInput = Console.TreatControlCAsInput;
        Console.TreatControlCAsInput = true;
        try
        {
            return ReadHiddenLine();
        }
        finally
        {
            Console.TreatControlCAsInput = treatedControlCAsInput;
            Console.Error.WriteLine();
        }
    }

    private static string ReadHiddenLine()
    {
        var line = new StringBuilder();
        while (true)
        {
            ConsoleKeyInfo key = Console.ReadKey(intercept: true);
            if (key.Key == ConsoleKey.Enter)
            {
                return line.ToString();
            }

            if (key.KeyChar is ControlC or ControlD)
            {
                throw new PkiException("No password was entered.");
            }

            if (key.Key != ConsoleKey.Backspace)
            {
                line.Append(key.KeyChar);
            }
            else if (line.Length > 0)
            {
                line.Length--;
            }
        }
    }
}
