namespace MiniPacs.Archive;

/// <summary>What checking an archive's files has found.</summary>
/// <param name="Instances">Instances whose files were read.</param>
/// <param name="AsideFiles">Earlier versions whose files were read.</param>
/// <param name="Unsettled">Files of transfers that are under way, or that a stopped server left for its next start.</param>
/// <param name="Problems">Empty if all is well.</param>
public sealed record VerifyReport(long Instances, long AsideFiles, long Unsettled, IReadOnlyList<FileProblem> Problems);
