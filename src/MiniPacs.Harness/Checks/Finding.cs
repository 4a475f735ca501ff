namespace MiniPacs.Harness.Checks;

/// <summary>A verdict with its evidence.</summary>
internal sealed record Finding(Verdict Verdict, string Evidence, string? Remedy = null)
{
    /// <summary>The check applies to the peer, and was skipped only because we cannot sign with its CA.</summary>
    public bool NeedsCa { get; init; }

    public static Finding Pass(string evidence) => new(Verdict.Pass, evidence);

    public static Finding Fail(string evidence, string remedy) => new(Verdict.Fail, evidence, remedy);

    public static Finding Warn(string evidence, string remedy) => new(Verdict.Warn, evidence, remedy);

    public static Finding Skip(string why, string? howToEnable = null) => new(Verdict.Skip, why, howToEnable);

    public static Finding Inconclusive(string why, string? remedy = null) => new(Verdict.Inconclusive, why, remedy);

    /// <summary>The most serious verdict, with the evidence of every finding that has it.</summary>
    public static Finding Worst(IEnumerable<Finding> findings)
    {
        Finding[] worst = [.. findings.GroupBy(finding => finding.Verdict).MaxBy(same => same.Key)!];
        return worst[0] with { Evidence = string.Join(' ', worst.Select(finding => finding.Evidence).Distinct()) };
    }
}
