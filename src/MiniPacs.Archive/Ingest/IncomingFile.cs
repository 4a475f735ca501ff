using System.Buffers;
using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// The file of an instance that is arriving. It is a <c>.part</c> until whole. Pieces are gathered into aligned blocks, which
/// the kernel takes fastest, and a small object takes one write, header and all.
/// </summary>
internal sealed class IncomingFile(ArchiveResources resources, WriterRun run, int headerLength) : IDisposable
{
    private const int BufferSize = 256 * 1024;

    private byte[]? buffer = RentBuffer(headerLength);

    // The file begins with room for its header, which is known only at the end.
    private int buffered = headerLength;
    private long written;
    private Segment? segment;
    private SafeFileHandle? handle;

    // The relative path without its extension.
    private string? stem;

    // The file that Dispose removes, unless it is kept.
    private string? onDisk;

    private Disk Disk => resources.Options.Disk;

    public void Write(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            int count = Math.Min(bytes.Length, BufferSize - buffered);
            bytes[..count].CopyTo(buffer.AsSpan(buffered));
            buffered += count;
            bytes = bytes[count..];
            if (buffered == BufferSize)
            {
                Drain();
            }
        }
    }

    /// <summary>Writes what is left and the header. Returns the relative path that <see cref="PublishAsync"/> will give the file.</summary>
    public string Finish(byte[] header)
    {
        if (written == 0)
        {
            header.CopyTo(buffer!, 0);
            Drain();
        }
        else
        {
            Drain();
            WriteHeader(header);
        }

        ReturnBuffer();
        return stem + StoreLayout.Complete;
    }

    /// <summary>Overwrites the start of the file with a header of the length for which room was left.</summary>
    public void WriteHeader(byte[] header) => Disk.Write(handle!, header, offset: 0);

    /// <summary>
    /// Gives the file its final name, then flushes it and its folder. In that order a journalling file system commits both
    /// at once. A power cut in between can leave a torn file under the final name; it is not in the index, its folder is
    /// marked, and its checksum shows the damage at the next start.
    /// </summary>
    public Task PublishAsync() => resources.Flusher.RunAsync(() =>
    {
        string final = resources.Layout.Full(stem + StoreLayout.Complete);
        Disk.Move(onDisk!, final);
        onDisk = final;
        long rename = segment!.NoteRename();
        if (resources.Options.Fsync)
        {
            Disk.FlushFile(handle!, final);
            segment.FlushNames(rename);
            if (written > BufferSize)
            {
                Disk.Uncache(handle!);
            }
        }

        handle!.Dispose();
    });

    /// <summary>Leaves the file in place at <see cref="Dispose"/>.</summary>
    /// <param name="unsettled">It is not known whether the index has it, so the next start must look.</param>
    public void Keep(bool unsettled = false)
    {
        onDisk = null;
        if (unsettled)
        {
            segment!.NeedsRecovery = true;
        }
    }

    public void Dispose()
    {
        ReturnBuffer();
        handle?.Dispose();
        if (onDisk is not null)
        {
            bool removed = TemporaryFile.TryDelete(onDisk);
            if (!removed)
            {
                segment!.NeedsRecovery = true;
            }

            onDisk = null;
        }

        if (segment is not null)
        {
            bool folderHasVanished = handle is null && !Directory.Exists(resources.Layout.Full(segment.Folder));
            run.Release(segment, abandon: folderHasVanished);
            segment = null;
        }
    }

    private static byte[] RentBuffer(int headerLength)
    {
        byte[] rented = ArrayPool<byte>.Shared.Rent(BufferSize);

        // Whatever the pool's last user left here must not reach the disk.
        rented.AsSpan(0, headerLength).Clear();
        return rented;
    }

    private void Drain()
    {
        if (buffered > 0)
        {
            Append(buffer.AsSpan(0, buffered));
            buffered = 0;
        }
    }

    private void Append(ReadOnlySpan<byte> bytes)
    {
        if (handle is null)
        {
            (segment, stem) = run.Reserve();
            string path = resources.Layout.Full(stem + StoreLayout.Partial);
            handle = File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete);
            onDisk = path;
        }

        Disk.Write(handle, bytes, written);
        written += bytes.Length;
    }

    private void ReturnBuffer()
    {
        if (buffer is not null)
        {
            ArrayPool<byte>.Shared.Return(buffer);
            buffer = null;
        }
    }
}
