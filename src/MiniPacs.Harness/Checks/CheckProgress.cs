namespace MiniPacs.Harness.Checks;

/// <summary>How far a run has come.</summary>
/// <param name="Number">The check under way, from 1.</param>
/// <param name="Total">How many checks the run has.</param>
/// <param name="Check">Its id.</param>
public sealed record CheckProgress(int Number, int Total, string Check)
{
    /// <summary>What takes the time, if it is more than the check itself.</summary>
    public string? Activity { get; init; }

    /// <summary>Such as "check 12 of 48: cert.expired".</summary>
    public override string ToString()
    {
        string step = $"check {Number} of {Total}: {Check}";
        return Activity is null ? step : $"{step}. {Activity}";
    }
}
