namespace MiniPacs.Harness.Checks;

/// <summary>An attempt under one version, beside the same attempt without the defect.</summary>
/// <param name="Version">The version.</param>
/// <param name="Attempt">With the defect.</param>
/// <param name="Control">Without it; null if we have no good certificate.</param>
internal sealed record Trial(string Version, Attempt Attempt, Attempt? Control)
{
    /// <summary>The peer went on to DICOM, and no less far than with the control.</summary>
    public bool WasAdmitted
    {
        get
        {
            bool wasRejectedUnlikeControl = Attempt.Outcome == Outcome.Rejected && Control?.Outcome == Outcome.Accepted;
            return Attempt.ReachedDicom && !wasRejectedUnlikeControl;
        }
    }

    /// <summary>One sentence for each distinct detail, such as "TLS 1.3 and 1.2: refused with the alert unknown_ca."</summary>
    public static string Describe(IEnumerable<Trial> trials) => string.Join(' ', trials
        .GroupBy(trial => trial.Attempt.Detail, trial => trial.Version)
        .Select(same => $"{TlsVersions.Title(same)}: {same.Key}."));
}
