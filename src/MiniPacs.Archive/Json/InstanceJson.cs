using System.Text.Json.Serialization;

namespace MiniPacs.Archive;

/// <summary>A current instance, as <c>list --json</c> and the HTTP API show it.</summary>
public sealed record InstanceJson : StoredFileJson
{
    private InstanceJson(StoredInstance instance)
        : base(instance) => Cursor = instance.Cursor;

    [JsonPropertyOrder(AfterFileFields)]
    public long Cursor { get; }

    public static InstanceJson From(StoredInstance instance) => new(instance);
}

/// <summary>A version in <c>aside</c>, as <c>list --json</c> shows it.</summary>
public sealed record AsideVersionJson : StoredFileJson
{
    private AsideVersionJson(AsideVersion aside)
        : base(aside.Version)
    {
        Version = aside.Name;
        CurrentChecksum = aside.Current?.Checksum;
    }

    [JsonPropertyOrder(BeforeFileFields)]
    public string Version { get; }

    [JsonPropertyOrder(AfterFileFields)]
    public string? CurrentChecksum { get; }

    public static AsideVersionJson From(AsideVersion aside) => new(aside);
}

/// <summary>The fields of a stored file. Scripts rely on their names. Each is always present, and null where it has no value.</summary>
public abstract record StoredFileJson
{
    private protected const int BeforeFileFields = -1;
    private protected const int AfterFileFields = 1;

    private readonly StoredInstance instance;

    private protected StoredFileJson(StoredInstance instance) => this.instance = instance;

    public string SopInstanceUid => instance.SopInstanceUid;

    public string SopClassUid => instance.SopClassUid;

    public string TransferSyntaxUid => instance.TransferSyntaxUid;

    public string StudyInstanceUid => instance.StudyInstanceUid;

    public string SeriesInstanceUid => instance.SeriesInstanceUid;

    public string? PatientId => instance.PatientId;

    public string? PatientName => instance.PatientName;

    public string PatientKey => instance.PatientKey;

    public string? Modality => instance.Modality;

    public string? CallingAe => instance.CallingAe;

    public Guid? AssociationId => instance.AssociationId;

    public string Path => instance.Path;

    public long Size => instance.FileLength;

    public string Checksum => instance.Checksum;

    public DateTimeOffset ReceivedAt => instance.ReceivedAt;
}
