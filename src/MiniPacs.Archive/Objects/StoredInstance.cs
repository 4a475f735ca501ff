namespace MiniPacs.Archive;

/// <summary>An instance in the archive, and its Part 10 file.</summary>
public sealed record StoredInstance
{
    /// <summary>Grows with each instance stored, on any server of the archive. It has gaps, and a rebuilt index keeps it.</summary>
    public required long Cursor { get; init; }

    public required string SopInstanceUid { get; init; }

    public required string SopClassUid { get; init; }

    public required string TransferSyntaxUid { get; init; }

    /// <summary>Derived by the archive if the data set has none, as is <see cref="SeriesInstanceUid"/>.</summary>
    public required string StudyInstanceUid { get; init; }

    public required string SeriesInstanceUid { get; init; }

    /// <summary>With <see cref="StudyInstanceUid"/> it names the study, because two patients can share that UID by mistake.</summary>
    public string PatientKey { get; init; } = "";

    public string? PatientId { get; init; }

    public string? PatientName { get; init; }

    public string? Modality { get; init; }

    public string? CallingAe { get; init; }

    /// <summary>The journal entry of the association that brought it.</summary>
    public Guid? AssociationId { get; init; }

    /// <summary>Absolute. <see cref="OpenRead"/> is safer, as a replacement moves the file.</summary>
    public required string Path { get; init; }

    /// <summary>Where the data set begins in the file. It runs to the end, exactly as received.</summary>
    public required long DataSetOffset { get; init; }

    public required long DataSetLength { get; init; }

    /// <summary>XxHash128 of the data set, in hexadecimal.</summary>
    public required string Checksum { get; init; }

    public required DateTimeOffset ReceivedAt { get; init; }

    internal StoreLayout? Layout { get; init; }

    internal long FileLength => DataSetOffset + DataSetLength;

    /// <summary>Where the file goes if another version replaces it, relative to the archive's folder.</summary>
    internal string AsidePath => StoreLayout.AsidePath(Checksum, TransferSyntaxUid);

    /// <summary>Opens the file at its start, without a buffer, also when it was replaced and set aside since it was looked up.</summary>
    public FileStream OpenRead()
    {
        try
        {
            return Open(Path);
        }
        catch (FileNotFoundException)
        {
            string? aside = Layout?.Full(AsidePath);
            if (!File.Exists(aside))
            {
                throw;
            }

            return Open(aside);
        }
    }

    private static FileStream Open(string path) =>
        new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
}
