using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>A key for what is cached of a stored file. It changes when the file is replaced or written to.</summary>
public sealed record FileVersion(string Path, string Checksum, long? Length, DateTime Modified)
{
    public static FileVersion Of(StoredInstance instance)
    {
        var info = new FileInfo(instance.Path);
        long? length = info.Exists ? info.Length : null;
        return new FileVersion(instance.Path, instance.Checksum, length, info.LastWriteTimeUtc);
    }
}
