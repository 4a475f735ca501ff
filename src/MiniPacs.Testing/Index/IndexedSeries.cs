namespace MiniPacs.Testing;

/// <summary>
/// A series in a <see cref="PacsIndex"/>. Each attribute has the value of the newest instance that has one, and is null if none does.
/// </summary>
public sealed class IndexedSeries
{
    private IndexedSeries()
    {
    }

    /// <summary>The Series Instance UID. The server derives one for an object that has none.</summary>
    public string SeriesInstanceUid { get; private init; } = "";

    /// <summary>The UID of its study.</summary>
    public string StudyInstanceUid { get; private init; } = "";

    /// <summary>The Patient ID of its study.</summary>
    public string? PatientId { get; private init; }

    /// <summary>The Modality, such as "CT".</summary>
    public string? Modality { get; private init; }

    /// <summary>The Series Number; null too if it is no 32-bit integer.</summary>
    public int? SeriesNumber { get; private init; }

    /// <summary>The Series Description.</summary>
    public string? SeriesDescription { get; private init; }

    /// <summary>The Body Part Examined.</summary>
    public string? BodyPartExamined { get; private init; }

    /// <summary>The Protocol Name.</summary>
    public string? ProtocolName { get; private init; }

    /// <summary>The Manufacturer.</summary>
    public string? Manufacturer { get; private init; }

    /// <summary>The Station Name.</summary>
    public string? StationName { get; private init; }

    /// <summary>How many instances it has.</summary>
    public int InstanceCount { get; private init; }

    /// <summary>When its first instance arrived.</summary>
    public DateTimeOffset ReceivedAt { get; private init; }

    /// <summary>The Series Instance UID.</summary>
    public override string ToString() => SeriesInstanceUid;
}
