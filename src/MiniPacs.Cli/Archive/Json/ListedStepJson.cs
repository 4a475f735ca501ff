using MiniPacs.Archive;

namespace MiniPacs.Cli.Archive;

/// <summary>An item of <c>list steps --json</c>.</summary>
internal sealed record ListedStepJson(
    string? SopInstanceUid,
    string? Status,
    string? Modality,
    string? StationAe,
    string? PatientId,
    string? PatientName,
    string? AccessionNumber,
    string? StudyInstanceUid,
    string? Started,
    string? Ended,
    int Instances,
    string Path)
{
    public static ListedStepJson From(StoredStep step) => new(
        step.SopInstanceUid,
        step.Status,
        step.Modality,
        step.StationAe,
        step.PatientId,
        step.PatientName,
        step.AccessionNumber,
        step.StudyInstanceUid,
        step.Started,
        step.Ended,
        step.Instances,
        step.Path);
}
