using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>The instances that a retrieve is to deliver.</summary>
public sealed record InstanceSelection(IReadOnlyList<StoredInstance> Instances)
{
    /// <summary>Whether they are of more than one patient, which a list of several UIDs may well intend.</summary>
    public bool SpansPatients => Instances.Any(instance => instance.PatientKey != Instances[0].PatientKey);

    /// <summary>The key that names them, if a single one of its values stands for more than one patient.</summary>
    public Tag? SharedKey { get; init; }
}
