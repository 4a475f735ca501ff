namespace MiniPacs.Dicom;

/// <summary>How much of a data set to read, and what is known of where it lies.</summary>
internal sealed record ScanPlan
{
    /// <summary>The top-level tags to keep; null for all.</summary>
    public IReadOnlySet<Tag>? Wanted { get; init; }

    /// <summary>Ends the scan before the first top-level tag that it accepts.</summary>
    public Func<Tag, bool>? StopAt { get; init; }

    /// <summary>Where large values can be read later, instead of being held.</summary>
    public DataSetSource? Source { get; init; }

    /// <summary>The number of bytes to come, if it is known.</summary>
    public long Length { get; init; } = long.MaxValue;

    /// <summary>Chooses <see cref="LiteralParser"/>.</summary>
    public bool IsLiteral { get; init; }
}
