namespace MiniPacs.Harness.Checks;

/// <summary>One line of a waiver file, and the rules that keep it from waiving more than its writer meant.</summary>
/// <param name="Indent">How many blanks it begins with.</param>
/// <param name="Pattern">Its first word, without quotes.</param>
/// <param name="Gap">The blanks and separators after that word.</param>
/// <param name="Reason">The rest, which may be empty.</param>
internal sealed record WaiverLine(int Indent, string Pattern, string Gap, string Reason)
{
    public const string Form = "Each line has a check's id, then the reason; 'minipacs check server --list' shows the ids.";

    private const int LongestQuote = 60;
    private const char ByteOrderMark = '\ufeff';
    private const char DosEndOfFile = '\u001a';

    private static readonly char[] Quotes = ['"', '\u201c', '\u201d'];
    private static readonly char[] Separators = [':', ',', ';', '#', '='];

    /// <summary>A reason without a full stop may go on in the next line.</summary>
    private bool MayBeContinued => Reason.Length > 0 && !Reason.EndsWith('.');

    private string Quoted => $"'{Pattern[..Math.Min(Pattern.Length, LongestQuote)]}'";

    /// <summary>Null for an empty line or a comment.</summary>
    public static WaiverLine? Split(string raw)
    {
        string indented = raw.Trim(ByteOrderMark, DosEndOfFile).TrimEnd();
        string line = indented.TrimStart();
        if (line.Length == 0 || line.StartsWith('#'))
        {
            return null;
        }

        string first = FirstWord(line);
        string gap = string.Concat(line[first.Length..].TakeWhile(IsGap));
        string reason = line[(first.Length + gap.Length)..];
        return new WaiverLine(indented.Length - line.Length, first.Trim(Quotes), gap, reason);
    }

    /// <summary>Why the line is refused; null if its meaning is clear.</summary>
    /// <param name="above">The line just before it, if that is a waiver.</param>
    public string? FindProblem(WaiverLine? above)
    {
        if (above is not null && Indent > above.Indent)
        {
            return "it is indented under the line above, like the rest of a reason. Keep each reason on one line.";
        }

        if (!Pattern.Any(char.IsLetter))
        {
            return $"{Quoted} looks like a bullet, and names no check. {Form}";
        }

        if (CountChecks(Pattern) == 0)
        {
            return $"{Quoted} is no check. {Form}";
        }

        if (Pattern.Contains('.'))
        {
            return null;
        }

        // What is left is a group, or a pattern across groups. Either may be an ordinary word, perhaps between stars for emphasis.
        string joined = $"{Pattern}.{FirstWord(Reason)}";
        if (Reason.Length > 0 && CountChecks(joined) > 0)
        {
            return $"{Quoted} would waive the whole group. Write '{joined}', or '{Pattern}.*' for all of it.";
        }

        bool isPatternForOneCheck = Pattern.Contains('*') && CountChecks(Pattern) == 1;
        if (isPatternForOneCheck || IsReasonSetApart(above))
        {
            return null;
        }

        return $"{Quoted} may be a word of a sentence, and would waive several checks. If that is meant, write a colon and the reason.";
    }

    private static bool IsGap(char c) => char.IsWhiteSpace(c) || Separators.Contains(c);

    private static string FirstWord(string text) => string.Concat(text.TakeWhile(c => !IsGap(c)));

    private static int CountChecks(string pattern) => CheckCatalog.All.Count(check => CheckSelection.Matches(pattern, check.Id));

    /// <summary>A colon sets the reason apart, and so does a gap that is wide enough to make a column.</summary>
    private bool IsReasonSetApart(WaiverLine? above)
    {
        // Two spaces may also be a slip in the rest of a sentence from the line above.
        bool isNarrowColumn = Gap == "  " && above is not { MayBeContinued: true };
        bool isWideColumn = Gap.Contains('\t') || Gap.Count(c => c == ' ') > 2;
        return Reason.Length > 0 && (Gap.Contains(':') || isNarrowColumn || isWideColumn);
    }
}
