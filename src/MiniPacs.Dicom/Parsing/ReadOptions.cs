namespace MiniPacs.Dicom;

/// <summary>Limits and leniency for reading. The limits lie above anything real.</summary>
public sealed record ReadOptions
{
    public static ReadOptions Default { get; } = new();

    /// <summary>For text under a missing or unknown Specific Character Set.</summary>
    public CharacterSet FallbackCharacterSet { get; init; } = CharacterSet.Default;

    public int MaxSequenceDepth { get; init; } = 64;

    /// <summary>Elements, items and fragments in one data set.</summary>
    public int MaxElements { get; init; } = 10_000_000;

    /// <summary>The same for a message that is read whole into memory. It lets a commitment request name 100,000 instances.</summary>
    public int MaxMessageElements { get; init; } = 500_000;

    /// <summary>What a deflated data set may grow to when it is streamed.</summary>
    public long MaxInflatedBytes { get; init; } = 4L << 30;

    /// <summary>What a deflated data set may grow to when it is read whole into memory from a message.</summary>
    public int MaxInflatedMessageBytes { get; init; } = 64 << 20;

    /// <summary>The largest attribute that <see cref="DataSetScanner"/> captures. A larger one is left out, with a warning.</summary>
    public int MaxCapturedBytes { get; init; } = 64 << 10;

    /// <summary>The defaults, with the fallback character set that has this name, if any has.</summary>
    public static ReadOptions WithFallback(string? name)
    {
        if (name is not null && CharacterSet.TryParse(name, out CharacterSet? set))
        {
            return new ReadOptions { FallbackCharacterSet = set };
        }

        return Default;
    }
}
