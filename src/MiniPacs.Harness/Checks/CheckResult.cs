namespace MiniPacs.Harness.Checks;

/// <summary>What a check says of the peer, from the least to the most serious. Code compares verdicts by this order.</summary>
public enum Verdict
{
    /// <summary>The peer behaved well.</summary>
    Pass,

    /// <summary>The check does not apply, or could not be set up.</summary>
    Skip,

    /// <summary>The peer ignores a recommendation.</summary>
    Warn,

    /// <summary>The check ran and proved nothing.</summary>
    Inconclusive,

    /// <summary>The peer breaks a requirement.</summary>
    Fail,
}

/// <summary>What one check found. The evidence may quote the peer's text.</summary>
/// <param name="Id">The check's stable name.</param>
/// <param name="Title">What a good peer does.</param>
/// <param name="Clause">Where that is demanded.</param>
/// <param name="Verdict">Whether this peer does.</param>
/// <param name="Evidence">What was observed.</param>
/// <param name="Remedy">What to fix, or how to enable the check.</param>
public sealed record CheckResult(string Id, string Title, string Clause, Verdict Verdict, string Evidence, string? Remedy)
{
    /// <summary>Why this finding is accepted. It then keeps its verdict, but has no say in the run's.</summary>
    public string? Waiver { get; init; }

    /// <summary>The connections behind the verdict, by their numbers in <see cref="CheckReport.ConnectionLog"/>.</summary>
    public IReadOnlyList<int> Connections { get; init; } = [];

    /// <summary>Whether somebody should act on it.</summary>
    public bool IsOpen => Verdict >= Verdict.Warn && Waiver is null;
}
