namespace MiniPacs.Dicom;

/// <summary>In a pattern, an asterisk is any run of characters and a question mark is one (PS3.4 C.2.2.2.4).</summary>
public static class Wildcards
{
    public static bool AreIn(string pattern) => pattern.AsSpan().ContainsAny('*', '?');

    internal static bool MatchAny(string[] patterns, string text) => patterns.Any(pattern => Match(pattern, text));

    // Goes back no further than the last asterisk, so that no pattern takes more than quadratic time.
    private static bool Match(string pattern, string text)
    {
        int inPattern = 0;
        int inText = 0;
        int lastAsterisk = -1;
        int textAfterAsterisk = 0;
        while (inText < text.Length)
        {
            char? wanted = inPattern < pattern.Length ? pattern[inPattern] : null;
            if (wanted == '*')
            {
                lastAsterisk = inPattern;
                textAfterAsterisk = inText;
                inPattern++;
            }
            else if (wanted == '?')
            {
                inText += char.IsSurrogatePair(text, inText) ? 2 : 1;
                inPattern++;
            }
            else if (wanted == text[inText])
            {
                inText++;
                inPattern++;
            }
            else if (lastAsterisk >= 0)
            {
                // The last asterisk takes one more character, and the rest of the pattern is tried again.
                textAfterAsterisk++;
                inText = textAfterAsterisk;
                inPattern = lastAsterisk + 1;
            }
            else
            {
                return false;
            }
        }

        return !pattern.AsSpan(inPattern).ContainsAnyExcept('*');
    }
}
