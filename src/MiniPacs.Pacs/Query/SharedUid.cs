using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>A study's or series' UID that several patients have by mistake, and those patients' keys.</summary>
public sealed record SharedUid(string Uid, IReadOnlyList<string> PatientKeys)
{
    internal static IEnumerable<SharedUid> Among(IEnumerable<StoredStudy> studies) => studies
        .GroupBy(study => study.StudyInstanceUid, study => study.PatientKey)
        .Select(patientKeys => new SharedUid(patientKeys.Key, [.. patientKeys.Distinct()]))
        .Where(uid => uid.PatientKeys.Count > 1);
}
