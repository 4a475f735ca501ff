using System.Collections.Concurrent;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Archive.Tests;

/// <summary>Notes the flushes instead of making them, and fails where it is told to.</summary>
internal sealed class WatchedDisk : Disk
{
    public ConcurrentQueue<string> Flushed { get; } = new();

    public Action<string> BeforeFlush { get; set; }

    public long FreeBytes { get; set; } = long.MaxValue;

    public string Share { get; set; }

    public static IOException Full => new("No space left on device", OperatingSystem.IsWindows() ? 112 : 28);

    public override string ShareOf(string folder) => Share;

    public override void Write(SafeFileHandle file, ReadOnlySpan<byte> bytes, long offset)
    {
        if (offset + bytes.Length > FreeBytes)
        {
            throw Full;
        }

        base.Write(file, bytes, offset);
    }

    public override void FlushFile(SafeFileHandle file, string path) => FlushFolder(path);

    public override void FlushFolder(string path)
    {
        BeforeFlush?.Invoke(path);
        Flushed.Enqueue(path);
    }
}
