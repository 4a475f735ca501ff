using System.Text;
using MiniPacs.Pki;

namespace MiniPacs.Dcmtk;

/// <summary>The file that <c>@FILE</c> names on a command line, which stands for the words in it.</summary>
internal static class CommandFile
{
    // Ctrl-Z, with which old Windows programs end a text file.
    private const char EndOfFile = '\x1a';

    /// <summary>Replaces each <c>@FILE</c> by its words.</summary>
    public static string[] Expand(IEnumerable<string> args) =>
        [.. args.SelectMany(word => word is ['@', _, ..] ? ReadWords(word[1..]) : [word])];

    /// <summary>White space separates words. Quotes group them, and a closing quote ends its word. Nothing is escaped.</summary>
    private static List<string> ReadWords(string file)
    {
        var words = new List<string>();
        var word = new StringBuilder();
        char? openQuote = null;
        foreach (char c in PkiFile.ReadText(file))
        {
            bool isQuoted = openQuote is not null;
            bool endsWord = isQuoted ? c == openQuote : IsSeparator(c);
            if (!isQuoted && c is '"' or '\'')
            {
                openQuote = c;
            }
            else if (!endsWord)
            {
                word.Append(c);
            }
            else if (word.Length > 0 || isQuoted)
            {
                words.Add(word.ToString());
                word.Clear();
                openQuote = null;
            }
        }

        if (openQuote is not null)
        {
            throw new UsageException($"A quote in '{file}' is not closed");
        }

        if (word.Length > 0)
        {
            words.Add(word.ToString());
        }

        return words;
    }

    private static bool IsSeparator(char c) => c is ' ' or '\t' or '\r' or '\n' or EndOfFile;
}
