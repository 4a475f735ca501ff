using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>Forwards to MiniPacs.IO.</summary>
public static class DurableFiles
{
    public static void Flush(SafeFileHandle file, string path) => DiskFlush.File(file, path);

    public static void FlushFolder(string path) => DiskFlush.Folder(path);

    public static void Replace(string path, ReadOnlySpan<byte> content) =>
        AtomicFile.Write(path, content, new AtomicWriteOptions { Overwrite = true, Durable = true, TemporaryName = "incoming.tmp" });

    public static bool IsFailure(Exception e) => FileFailure.Is(e);

    public static void TryDelete(string path) => TemporaryFile.TryDelete(path);
}
