using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>What a C-MOVE, C-GET or WADO request asks for.</summary>
/// <param name="Level">Whether patients, studies, series or instances are named.</param>
/// <param name="Keys">The unique key of that level, and any of those above it.</param>
public sealed record RetrieveQuery(QueryLevel Level, DataSet Keys)
{
    /// <summary>Only the instances with exactly this Patient ID. An empty one chooses the patients who have none.</summary>
    public string? PatientId { get; init; }

    /// <summary>Only the instances with this <see cref="StoredInstance.PatientKey"/>.</summary>
    public string? PatientKey { get; init; }

    internal bool IsOfPatient(StoredInstance instance)
    {
        bool idFits = PatientId is null || PatientId == (instance.PatientId ?? "");
        bool keyFits = PatientKey is null || PatientKey == instance.PatientKey;
        return idFits && keyFits;
    }
}
