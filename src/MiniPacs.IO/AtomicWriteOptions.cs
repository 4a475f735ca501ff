namespace MiniPacs.IO;

/// <summary>How <see cref="AtomicFile"/> writes a file.</summary>
public sealed record AtomicWriteOptions
{
    /// <summary>Whether an existing file is replaced. Otherwise it stays as it is, and the write fails.</summary>
    public bool Overwrite { get; init; }

    /// <summary>Whether only the owner may read the file, from its first byte on.</summary>
    public bool OwnerOnly { get; init; }

    /// <summary>
    /// Whether the write returns only once the file would survive a power cut. Its folder is then flushed, and that folder's parent
    /// too, because the folder may be new. Otherwise a power cut may bring back the old content, and a file system that cannot flush
    /// is accepted.
    /// </summary>
    public bool Durable { get; init; }

    /// <summary>
    /// The name of the temporary file, for a folder that has one writer at a time. What a crash leaves behind is then replaced by the
    /// next write. Null for a hidden name of its own.
    /// </summary>
    public string? TemporaryName { get; init; }
}
