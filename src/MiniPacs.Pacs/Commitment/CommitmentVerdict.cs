namespace MiniPacs.Pacs;

/// <summary>Whether the PACS commits to keeping an instance, and if not, why not (PS3.3 C.14.1.1).</summary>
public enum CommitmentVerdict
{
    /// <summary>Its file was read back and has the checksum with which it was stored.</summary>
    Committed,

    /// <summary>It was never stored, or its file is gone.</summary>
    NoSuchInstance,

    /// <summary>It is not stored, and its SOP class would not be admitted.</summary>
    ClassNotSupported,

    /// <summary>An instance with that UID is stored, but has another SOP class.</summary>
    ClassConflict,

    /// <summary>Its file has changed or cannot be read, or the index cannot be read. The log says which.</summary>
    NotVerified,
}
