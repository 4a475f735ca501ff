namespace MiniPacs.Testing;

/// <summary>
/// A study in a <see cref="PacsIndex"/>. Each attribute has the value of the newest instance that has one, and is null if none does.
/// </summary>
public sealed class IndexedStudy
{
    private IndexedStudy()
    {
    }

    /// <summary>The Study Instance UID. The server derives one for an object that has none.</summary>
    public string StudyInstanceUid { get; private init; } = "";

    /// <summary>The Patient ID.</summary>
    public string? PatientId { get; private init; }

    /// <summary>The Issuer of Patient ID.</summary>
    public string? IssuerOfPatientId { get; private init; }

    /// <summary>The Patient's Name as it was sent, such as "Doe^Jane".</summary>
    public string? PatientName { get; private init; }

    /// <summary>The Patient's Birth Date; null too if it is no valid date.</summary>
    public DateOnly? PatientBirthDate { get; private init; }

    /// <summary>The Patient's Sex.</summary>
    public string? PatientSex { get; private init; }

    /// <summary>The Study Date; null too if it is no valid date.</summary>
    public DateOnly? StudyDate { get; private init; }

    /// <summary>The Study ID.</summary>
    public string? StudyId { get; private init; }

    /// <summary>The Study Description.</summary>
    public string? StudyDescription { get; private init; }

    /// <summary>The Accession Number.</summary>
    public string? AccessionNumber { get; private init; }

    /// <summary>The Referring Physician's Name.</summary>
    public string? ReferringPhysicianName { get; private init; }

    /// <summary>How many series it has.</summary>
    public int SeriesCount { get; private init; }

    /// <summary>How many instances it has.</summary>
    public int InstanceCount { get; private init; }

    /// <summary>When its first instance arrived.</summary>
    public DateTimeOffset ReceivedAt { get; private init; }

    /// <summary>The Study Instance UID.</summary>
    public override string ToString() => StudyInstanceUid;
}
