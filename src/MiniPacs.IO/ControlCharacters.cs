using System.Globalization;
using System.Text;

namespace MiniPacs.IO;

/// <summary>Makes text from a peer or a file safe to print.</summary>
public static class ControlCharacters
{
    /// <summary>Writes each control character as <c>\u001b</c>, so that the text can neither forge a line nor steer a terminal.</summary>
    public static string Escape(string text)
    {
        if (!text.Any(IsControl))
        {
            return text;
        }

        var escaped = new StringBuilder();
        foreach (char c in text)
        {
            if (IsControl(c))
            {
                escaped.Append(CultureInfo.InvariantCulture, $"\\u{(int)c:x4}");
            }
            else
            {
                escaped.Append(c);
            }
        }

        return escaped.ToString();
    }

    // Line and paragraph separators and the bidirectional overrides disguise text as well as C0 and C1 codes do.
    private static bool IsControl(char c) => char.IsControl(c) || c is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069');
}
