namespace MiniPacs.Archive;

/// <summary>Which studies are old.</summary>
/// <param name="KeepDays">The setting, for the journal.</param>
/// <param name="Cutoff">A study is old if nothing of it has arrived since this time.</param>
public sealed record RetentionRule(int KeepDays, DateTimeOffset Cutoff)
{
    /// <summary>The <see cref="AssociationRecord.Cause"/> of the journal's entries about old studies that were deleted.</summary>
    public const string Cause = "keep-days";
}
