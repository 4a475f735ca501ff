namespace MiniPacs.Archive;

/// <summary>What is asked of two files that have one SOP Instance UID.</summary>
internal static class InstanceVersions
{
    public static bool HaveSameBytes(StoredInstance held, IndexEntry other) =>
        held.Checksum == other.Checksum && held.TransferSyntaxUid == other.Header.TransferSyntaxUid;

    /// <summary>
    /// A correction changes the patient or the study, and keeps the other. An object that differs in both has been given a UID that
    /// is not its own.
    /// </summary>
    public static bool AreUnrelated(StoredInstance held, string patientKey, string studyInstanceUid) =>
        held.PatientKey != patientKey && held.StudyInstanceUid != studyInstanceUid;

    public static bool AreUnrelated(StoredInstance held, IndexEntry other) => AreUnrelated(held, other.PatientKey, other.StudyInstanceUid);

    /// <summary>
    /// Whether this very file, from the same transfer, also lies in <c>aside</c>. It has then lost its place once, and a restore
    /// has brought it back.
    /// </summary>
    public static bool WasSetAside(StoreLayout layout, StoredInstance instance)
    {
        StoredHeader? aside = StoredFile.ReadHeader(layout.Full(instance.AsidePath), out _);
        return aside?.ReceivedAt == instance.ReceivedAt.ToMicroseconds();
    }
}
