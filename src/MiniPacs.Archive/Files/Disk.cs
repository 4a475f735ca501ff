using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>The calls on which durability rests. Tests override them to watch their order and to make them fail.</summary>
internal class Disk
{
    private const long NearlyFullBytes = 64 * 1024;

    // POSIX_FADV_DONTNEED
    private const int PagesNotNeeded = 4;

    /// <summary>Whether a failure of a file or of the index means that the disk, or the user's quota on it, is full.</summary>
    public static bool IsFull(Exception e) => e is ArchiveException { Cause: ArchiveFailure.DiskFull } || FileFailure.IsDiskFull(e);

    /// <summary>Whether next to nothing is free, for a failure that does not tell its reason.</summary>
    public static bool LooksFull(string folder)
    {
        try
        {
            return new DriveInfo(folder) is { TotalSize: > 0, AvailableFreeSpace: < NearlyFullBytes };
        }
        catch (Exception e) when (e is ArgumentException || FileFailure.Is(e))
        {
            return false;
        }
    }

    /// <summary>
    /// Frees a flushed file's pages in the cache. The next file reuses them, which is much cheaper than taking fresh memory, above
    /// all in a virtual machine. It is only advice, so it cannot fail.
    /// </summary>
    public static void Uncache(SafeFileHandle file)
    {
        if (OperatingSystem.IsLinux())
        {
            // A length of zero means the whole file.
            _ = Advise((int)file.DangerousGetHandle(), offset: 0, length: 0, PagesNotNeeded);
            GC.KeepAlive(file);
        }
    }

    /// <summary>The kind of network share that holds a folder, or null for a local disk.</summary>
    public virtual string? ShareOf(string folder) => NetworkShare.KindOf(folder);

    public virtual void Write(SafeFileHandle file, ReadOnlySpan<byte> bytes, long offset) => RandomAccess.Write(file, bytes, offset);

    public virtual void Move(string source, string target) => File.Move(source, target, overwrite: true);

    public void FlushFile(string path)
    {
        // Windows flushes only a file that is open for writing.
        FileAccess access = OperatingSystem.IsWindows() ? FileAccess.Write : FileAccess.Read;
        using SafeFileHandle file = File.OpenHandle(path, FileMode.Open, access, FileShare.ReadWrite | FileShare.Delete);
        FlushFile(file, path);
    }

    public virtual void FlushFile(SafeFileHandle file, string path) => DiskFlush.File(file, path);

    /// <summary>Makes the names in a folder durable.</summary>
    public virtual void FlushFolder(string path) => DiskFlush.Folder(path);

    [DllImport("libc", EntryPoint = "posix_fadvise")]
    private static extern int Advise(int descriptor, nint offset, nint length, int advice);
}
