namespace MiniPacs.Archive;

/// <summary>What is announced of an instance before its data set comes: by a C-STORE command, or by a file's meta header.</summary>
public sealed record IngestRequest(string SopClassUid, string SopInstanceUid, string TransferSyntaxUid)
{
    public string? CallingAe { get; init; }

    /// <summary>The <see cref="AssociationRecord.Id"/> of the connection that brings it.</summary>
    public Guid? AssociationId { get; init; }

    /// <summary>Refuses an instance of any other study, as STOW-RS to a study's URL must.</summary>
    public string? StudyInstanceUid { get; init; }

    /// <summary>Where it is to be forwarded. A destination that several routes name gets it once.</summary>
    public IReadOnlyList<ForwardRoute> Routes { get; init; } = [];

    /// <summary>A gateway is known to be passing it on, so if it is a duplicate, it is no device's resend.</summary>
    public bool MayBeEcho { get; init; }

    /// <summary>The header of the version that is being restored, if this is a restore.</summary>
    internal StoredHeader? Restoring { get; init; }
}

/// <summary>A destination for an instance whose modality is not known yet.</summary>
/// <param name="Destination">A valid AE title.</param>
/// <param name="Modalities">The instance must have one of them, in any letter case. Empty lets every instance pass.</param>
public sealed record ForwardRoute(string Destination, IReadOnlyList<string> Modalities)
{
    /// <summary>The titles of an instance's destinations must fit in its file's header.</summary>
    public const int MaxDestinations = 100;

    internal bool Takes(string? modality) => Modalities.Count == 0 || Modalities.Contains(modality, StringComparer.OrdinalIgnoreCase);
}

public enum IngestOutcome
{
    /// <summary>New to the archive.</summary>
    Stored,

    /// <summary>The archive has these very bytes already, and nothing changed.</summary>
    Duplicate,

    /// <summary>It took the place of an instance with the same UID, whose file was set aside.</summary>
    Replaced,

    /// <summary>An instance with the same UID stays current, and this one was set aside.</summary>
    SetAside,

    /// <summary>Nothing was kept.</summary>
    Refused,
}

/// <summary>The DICOM statuses with which the archive answers (PS3.4 B.2.3, PS3.7 C.5).</summary>
public static class IngestStatus
{
    public const ushort Success = 0x0000;
    public const ushort DuplicateSopInstance = 0x0111;
    public const ushort OutOfResources = 0xA700;
    public const ushort DataSetMismatch = 0xA900;
    public const ushort CannotUnderstand = 0xC000;
}

/// <summary>How an instance fared. Unless it was refused, it is on disk and queries find it.</summary>
/// <param name="Outcome">What became of it.</param>
/// <param name="Status">One of <see cref="IngestStatus"/>.</param>
/// <param name="Instance">The current instance of that UID; null if refused.</param>
/// <param name="Warnings">What was tolerated, for the journal. They hold no patient data.</param>
public sealed record IngestResult(IngestOutcome Outcome, ushort Status, StoredInstance? Instance, IReadOnlyList<string> Warnings)
{
    public bool Succeeded => Outcome != IngestOutcome.Refused;

    /// <summary>This very transfer. For a duplicate, <see cref="Instance"/> tells of the first one.</summary>
    public IngestRequest? Request { get; init; }

    /// <summary>Why it was refused, for the log and the journal. It may name paths of this machine.</summary>
    public string? Reason { get; init; }

    /// <summary>Why it was refused, for the peer: at most 64 ASCII characters, as Error Comment (0000,0902) takes.</summary>
    public string? Comment { get; init; }

    internal static IngestResult Refused(ushort status, string comment, string reason) =>
        new(IngestOutcome.Refused, status, Instance: null, Warnings: []) { Comment = comment, Reason = reason };

    internal static IngestResult StorageFailed(Exception e)
    {
        if (Disk.IsFull(e))
        {
            const string DiskFull = "The archive's disk is full";
            return Refused(IngestStatus.OutOfResources, DiskFull, $"{DiskFull}. Free some space, and send it again.");
        }

        string reason = e switch
        {
            ArchiveException => e.Message,
            ArgumentOutOfRangeException => "The file is larger than the file system or the process's limit allows.",
            ObjectDisposedException => "The archive is closing. Send it again once the server is back.",
            _ => $"The archive cannot be written ({e.Message.TrimEnd('.')}). Check its disk and permissions, and send it again.",
        };
        return Refused(IngestStatus.OutOfResources, "The archive cannot store it now; see the server's log", reason);
    }
}
