using MiniPacs.Archive;
using MiniPacs.Pacs;

namespace MiniPacs.Cli.Archive;

/// <summary>What <c>delete --json</c> prints.</summary>
internal sealed record DeletionJson(
    bool DryRun,
    IReadOnlyList<string> StudyInstanceUids,
    IReadOnlyList<DeletedStudyJson> Studies,
    long Instances,
    long EarlierVersions,
    int ProcedureSteps,
    long Bytes,
    IReadOnlyList<string> Warnings)
{
    public static DeletionJson From(StudyDeletionPlan plan, DeletionReport report, bool isDryRun, IReadOnlyList<string> warnings) => new(
        isDryRun,
        [.. plan.Studies.Select(study => study.StudyInstanceUid)],
        [.. plan.Studies.Select(study => new DeletedStudyJson(study.StudyInstanceUid, study.PatientId, study.PatientKey))],
        report.Instances,
        report.AsideFiles,
        plan.ProcedureSteps,
        report.Bytes,
        warnings);
}

internal sealed record DeletedStudyJson(string StudyInstanceUid, string? PatientId, string PatientKey);
