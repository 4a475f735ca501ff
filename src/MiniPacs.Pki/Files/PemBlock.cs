using System.Buffers.Text;

namespace MiniPacs.Pki;

/// <summary>The text between a BEGIN and an END line.</summary>
/// <param name="Label">What the BEGIN line calls it, such as <c>CERTIFICATE</c>.</param>
/// <param name="Body">Base64, after the headers that an old encrypted key has.</param>
/// <param name="Line">The number of the BEGIN line, for messages.</param>
internal sealed record PemBlock(string Label, string Body, int Line)
{
    private const string Begin = "-----BEGIN ";
    private const string End = "-----END ";
    private const string Dashes = "-----";

    /// <exception cref="FormatException">A block lacks its first or its last line.</exception>
    public static List<PemBlock> FindAll(string text)
    {
        var blocks = new List<PemBlock>();
        int searched = 0;
        int counted = 0;
        int line = 1;
        while (true)
        {
            int start = IndexOrEnd(text, Begin, searched);
            int end = IndexOrEnd(text, End, searched);
            int firstMark = Math.Min(start, end);
            line += text.AsSpan(counted..firstMark).Count('\n');
            counted = firstMark;
            if (end < start)
            {
                throw new FormatException($"the END in line {line} has no '-----BEGIN' line before it");
            }

            if (start == text.Length)
            {
                return blocks;
            }

            int labelStart = start + Begin.Length;
            int labelEnd = IndexOrEnd(text, Dashes, labelStart);
            if (end == text.Length || IndexOrEnd(text, Begin, labelStart) < end)
            {
                throw new FormatException($"the PEM block that begins in line {line} has no '-----END' line");
            }

            if (labelEnd + Dashes.Length > end || text.AsSpan(labelStart, labelEnd - labelStart).ContainsAny('\r', '\n'))
            {
                throw new FormatException($"the BEGIN in line {line} is not closed by five dashes");
            }

            // PEM that is copied out of JSON or a variable has its line ends spelled out.
            string body = text[(labelEnd + Dashes.Length)..end].Replace(@"\r", "\r").Replace(@"\n", "\n");
            blocks.Add(new PemBlock(text[labelStart..labelEnd], body, line));
            searched = end + End.Length;
        }
    }

    public static byte[]? FromBase64(string text)
    {
        string compact = string.Concat(text.Where(c => !char.IsWhiteSpace(c)));
        return Base64.IsValid(compact) ? Convert.FromBase64String(compact) : null;
    }

    /// <exception cref="FormatException">The body is not Base64.</exception>
    public byte[] Decode()
    {
        if (FromBase64(Body) is { Length: > 0 } bytes)
        {
            return bytes;
        }

        int strayIndex = Body.TakeWhile(MayStandInBase64).Count();
        if (strayIndex == Body.Length)
        {
            throw new FormatException("characters are missing from its Base64");
        }

        char stray = Body[strayIndex];
        string shown = stray is > ' ' and <= '~' ? $"'{stray}'" : $"U+{(int)stray:X4}";
        int line = Line + Body.AsSpan(0, strayIndex).Count('\n');
        throw new FormatException($"line {line} has the character {shown}, which is not Base64");
    }

    private static bool MayStandInBase64(char c) => char.IsWhiteSpace(c) || char.IsAsciiLetterOrDigit(c) || c is '+' or '/' or '=';

    private static int IndexOrEnd(string text, string mark, int start)
    {
        int index = text.IndexOf(mark, start, StringComparison.Ordinal);
        return index < 0 ? text.Length : index;
    }
}
