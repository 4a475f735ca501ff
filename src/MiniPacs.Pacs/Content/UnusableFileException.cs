using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>The file of a stored instance is missing, cannot be read, or does not match its checksum.</summary>
public sealed class UnusableFileException(string sopInstanceUid, FileState state)
    : Exception($"The stored file of an instance is not intact: {state}.")
{
    public string SopInstanceUid => sopInstanceUid;

    public FileState State => state;
}
