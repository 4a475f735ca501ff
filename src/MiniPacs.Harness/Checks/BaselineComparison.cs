namespace MiniPacs.Harness.Checks;

/// <summary>One difference from an earlier report.</summary>
/// <param name="What">A check's id, or a fact such as "suites of TLS 1.2".</param>
/// <param name="Before">Null for something new.</param>
/// <param name="After">Null for something that is gone.</param>
public sealed record BaselineChange(string What, string? Before, string? After)
{
    /// <summary>Such as "was pass, is fail".</summary>
    public string Description => (Before, After) switch
    {
        (null, _) => $"new: {After}",
        (_, null) => $"gone: {Before}",
        _ => $"was {Before}, is {After}",
    };
}

/// <summary>How a report differs from an earlier one.</summary>
/// <param name="File">The earlier report.</param>
/// <param name="Started">When that run began.</param>
/// <param name="Changes">Empty if nothing has changed.</param>
public sealed record BaselineComparison(string File, DateTimeOffset Started, IReadOnlyList<BaselineChange> Changes);
