using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Archive;

/// <summary>An item of <c>list studies --json</c>.</summary>
internal sealed record ListedStudyJson(
    string? StudyInstanceUid,
    string? PatientId,
    string? PatientName,
    string? PatientBirthDate,
    string? PatientSex,
    string? StudyDate,
    string? StudyTime,
    string? StudyId,
    string? AccessionNumber,
    string? StudyDescription,
    string[] Modalities,
    double? SeriesCount,
    double? InstanceCount,
    string PatientKey,
    DateTimeOffset ReceivedAt)
{
    /// <summary>The return keys that a query needs for this record, and for the table.</summary>
    public static IReadOnlyList<Tag> Keys { get; } =
    [
        Tags.StudyInstanceUID, Tags.PatientID, Tags.PatientName, Tags.PatientBirthDate, Tags.PatientSex, Tags.StudyDate, Tags.StudyTime,
        Tags.StudyID, Tags.AccessionNumber, Tags.StudyDescription, Tags.ModalitiesInStudy, Tags.NumberOfStudyRelatedSeries,
        Tags.NumberOfStudyRelatedInstances,
    ];

    public static ListedStudyJson From(QueryMatch match) => new(
        match.TextOrNull(Tags.StudyInstanceUID),
        match.TextOrNull(Tags.PatientID),
        match.TextOrNull(Tags.PatientName),
        match.TextOrNull(Tags.PatientBirthDate),
        match.TextOrNull(Tags.PatientSex),
        match.TextOrNull(Tags.StudyDate),
        match.TextOrNull(Tags.StudyTime),
        match.TextOrNull(Tags.StudyID),
        match.TextOrNull(Tags.AccessionNumber),
        match.TextOrNull(Tags.StudyDescription),
        match.Attributes.GetStrings(Tags.ModalitiesInStudy),
        match.Attributes.GetDouble(Tags.NumberOfStudyRelatedSeries),
        match.Attributes.GetDouble(Tags.NumberOfStudyRelatedInstances),
        match.PatientKey,
        match.ReceivedAt);
}
