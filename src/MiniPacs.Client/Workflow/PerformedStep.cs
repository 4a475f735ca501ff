using MiniPacs.Dicom;

namespace MiniPacs.Client;

/// <summary>A worklist item that a modality has begun to perform.</summary>
public sealed record PerformedStep(WorklistItem Order, string Modality, DateTime Started)
{
    public string SopInstanceUid { get; } = Uid.New();

    /// <summary>That of the order, or a new one if the order has none.</summary>
    public string StudyInstanceUid { get; } = Order.Get(Tags.StudyInstanceUID) is { Length: > 0 } ordered ? ordered : Uid.New();
}

/// <summary>The series that a step has made.</summary>
public sealed record PerformedSeries(string SeriesInstanceUid, string ProtocolName)
{
    public IReadOnlyList<SopReference> Images { get; init; } = [];

    /// <summary>The instances that are not images, such as structured reports.</summary>
    public IReadOnlyList<SopReference> OtherInstances { get; init; } = [];
}

/// <summary>How a step has ended.</summary>
/// <param name="Status"><see cref="MppsStatus.Completed"/> or <see cref="MppsStatus.Discontinued"/>.</param>
/// <param name="Ended">The local time.</param>
/// <param name="Series">What it has made.</param>
public sealed record PerformedStepEnd(string Status, DateTime Ended, PerformedSeries Series);

/// <summary>The values of Performed Procedure Step Status (0040,0252).</summary>
public static class MppsStatus
{
    public const string InProgress = "IN PROGRESS";
    public const string Completed = "COMPLETED";
    public const string Discontinued = "DISCONTINUED";
}
