namespace MiniPacs.Testing;

/// <summary>
/// An instance in a <see cref="PacsIndex"/>. For its other attributes, see <see cref="ReceivedInstance.Attributes"/>.
/// </summary>
public sealed class IndexedInstance
{
    private IndexedInstance()
    {
    }

    /// <summary>The SOP Instance UID.</summary>
    public string SopInstanceUid { get; private init; } = "";

    /// <summary>The SOP Class UID.</summary>
    public string SopClassUid { get; private init; } = "";

    /// <summary>The syntax in which it was sent and is stored.</summary>
    public string TransferSyntaxUid { get; private init; } = "";

    /// <summary>The UID of its series.</summary>
    public string SeriesInstanceUid { get; private init; } = "";

    /// <summary>The UID of its study.</summary>
    public string StudyInstanceUid { get; private init; } = "";

    /// <summary>The Patient ID of its study.</summary>
    public string? PatientId { get; private init; }

    /// <summary>The Modality of its series.</summary>
    public string? Modality { get; private init; }

    /// <summary>The Instance Number; null if it is absent, or is no 32-bit integer.</summary>
    public int? InstanceNumber { get; private init; }

    /// <summary>The length of its data set in bytes, without a file's header.</summary>
    public long DataSetLength { get; private init; }

    /// <summary>The title of the client that sent it.</summary>
    public string? CallingAeTitle { get; private init; }

    /// <summary>The <see cref="IndexedAssociation.Id"/> of the connection that first brought these bytes.</summary>
    public Guid? AssociationId { get; private init; }

    /// <summary>When it arrived.</summary>
    public DateTimeOffset ReceivedAt { get; private init; }

    /// <summary>The SOP Instance UID.</summary>
    public override string ToString() => SopInstanceUid;
}
