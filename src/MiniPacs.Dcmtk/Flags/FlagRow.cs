namespace MiniPacs.Dcmtk;

/// <summary>What becomes of a flag of dcmtk's.</summary>
internal enum Treatment
{
    /// <summary>It does what it does in dcmtk.</summary>
    Honoured,

    /// <summary>It is accepted, but there is nothing for it to change.</summary>
    Moot,

    /// <summary>It ends the program with an error that says why.</summary>
    Refused,
}

/// <summary>Flags that belong together and are treated alike.</summary>
/// <param name="Tools">The programs that have them.</param>
/// <param name="Treatment">What becomes of them.</param>
/// <param name="Spelling">Each flag's names and values, like <c>-q --quiet, -ll --log-level LEVEL</c>.</param>
/// <param name="Note">What they do, or why they do not.</param>
internal sealed record FlagRow(DcmtkTools Tools, Treatment Treatment, string Spelling, string Note)
{
    /// <summary>Whether the flags exclude each other, so that the rightmost wins.</summary>
    public bool IsChoice { get; init; }

    public IReadOnlyList<DcmtkFlag> Flags => field ??= [.. Spelling.Split(", ").Select(Parse)];

    private DcmtkFlag Parse(string spelling)
    {
        string[] words = spelling.Split(' ');
        bool hasShortName = !words[0].StartsWith("--", StringComparison.Ordinal);
        return hasShortName ? new(this, words[0], words[1], words[2..]) : new(this, Short: null, words[0], words[1..]);
    }
}
