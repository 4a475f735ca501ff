using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// Disk space held back in a file. Opening an archive and deleting from it both write to the index, so without it a full
/// disk could be neither served nor thinned out.
/// </summary>
internal static class ReservedSpace
{
    private const long Least = 512 * 1024;
    private const long Most = 32 * 1024 * 1024;
    private const long SmallestWorthKeeping = Least / 8;

    /// <summary>Holds back about the index's size, which no transaction exceeds, or as much of that as is free.</summary>
    public static void Keep(StoreLayout layout)
    {
        long index = Math.Max(SizeOf(layout, StoreLayout.IndexName), SizeOf(layout, StoreLayout.IndexName + "-wal"));
        long size = Math.Clamp(index, Least, Most);
        if (SizeOf(layout, StoreLayout.Spare) > size / 2)
        {
            return;
        }

        while (size >= SmallestWorthKeeping)
        {
            if (TryAllocate(layout.Full(StoreLayout.Spare), size))
            {
                return;
            }

            size /= 2;
        }
    }

    /// <summary>Runs work. If the disk is full, it gives up the reserved space and runs the work once more.</summary>
    public static async Task<T> RetryIfFullAsync<T>(StoreLayout layout, Func<Task<T>> work)
    {
        try
        {
            return await work();
        }
        catch (Exception e) when (Disk.IsFull(e))
        {
            if (!TryRelease(layout))
            {
                throw;
            }
        }

        return await work();
    }

    private static bool TryRelease(StoreLayout layout) =>
        SizeOf(layout, StoreLayout.Spare) > 0 && TemporaryFile.TryDelete(layout.Full(StoreLayout.Spare));

    private static long SizeOf(StoreLayout layout, string name)
    {
        var file = new FileInfo(layout.Full(name));
        return file.Exists ? file.Length : 0;
    }

    private static bool TryAllocate(string path, long size)
    {
        try
        {
            // The old file is deleted rather than resized, because it may belong to another user.
            File.Delete(path);
            using SafeFileHandle file = File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write, preallocationSize: size);
            RandomAccess.SetLength(file, size);
            return true;
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            return false;
        }
    }
}
