using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Archive;

/// <summary>An item of <c>list series --json</c>.</summary>
internal sealed record ListedSeriesJson(
    string? SeriesInstanceUid,
    string? StudyInstanceUid,
    string? PatientId,
    string? PatientName,
    string? StudyDate,
    string? Modality,
    double? SeriesNumber,
    string? SeriesDescription,
    double? InstanceCount,
    string PatientKey,
    DateTimeOffset ReceivedAt)
{
    /// <summary>The return keys that a query needs for this record, and for the table.</summary>
    public static IReadOnlyList<Tag> Keys { get; } =
    [
        Tags.SeriesInstanceUID, Tags.StudyInstanceUID, Tags.PatientID, Tags.PatientName, Tags.StudyDate, Tags.Modality,
        Tags.SeriesNumber, Tags.SeriesDescription, Tags.NumberOfSeriesRelatedInstances,
    ];

    public static ListedSeriesJson From(QueryMatch match) => new(
        match.TextOrNull(Tags.SeriesInstanceUID),
        match.TextOrNull(Tags.StudyInstanceUID),
        match.TextOrNull(Tags.PatientID),
        match.TextOrNull(Tags.PatientName),
        match.TextOrNull(Tags.StudyDate),
        match.TextOrNull(Tags.Modality),
        match.Attributes.GetDouble(Tags.SeriesNumber),
        match.TextOrNull(Tags.SeriesDescription),
        match.Attributes.GetDouble(Tags.NumberOfSeriesRelatedInstances),
        match.PatientKey,
        match.ReceivedAt);
}
