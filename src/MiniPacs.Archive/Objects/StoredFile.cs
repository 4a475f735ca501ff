using System.Buffers;
using System.IO.Hashing;
using Microsoft.Win32.SafeHandles;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>What reading a stored file back found.</summary>
public enum FileState
{
    Intact,
    Missing,

    /// <summary>Its bytes are not those that were stored.</summary>
    Changed,

    /// <summary>It could not be read, so nothing is known of its bytes.</summary>
    Unreadable,
}

/// <summary>A stored file, read back from end to end.</summary>
/// <param name="State">Judged against the checksums in its own header.</param>
/// <param name="Header">Null if it has no header of the archive's.</param>
/// <param name="Detail">What is wrong, in words.</param>
internal sealed record StoredFile(FileState State, StoredHeader? Header = null, string? Detail = null)
{
    public const string HoldsAnother = "It holds another data set than the one that was stored there.";

    private const int BufferSize = 256 * 1024;

    /// <summary>Where the data set begins, if the file has a <see cref="Header"/>.</summary>
    public int DataSetOffset { get; private init; }

    /// <summary>Reads a file, and also judges it against the checksum of the data set that it should hold. It blocks.</summary>
    public static StoredFile Check(string path, string checksum, CancellationToken cancellationToken = default)
    {
        StoredFile file = Read(path, cancellationToken);
        if (file.State == FileState.Intact && file.Header!.ChecksumText != checksum)
        {
            return new StoredFile(FileState.Changed, file.Header, HoldsAnother);
        }

        return file;
    }

    /// <summary>Reads a file, and judges it against its own header. It blocks.</summary>
    public static StoredFile Read(string path, CancellationToken cancellationToken = default) =>
        Read(path, observer: null, cancellationToken);

    /// <summary>Reads a file, judges it against its own header, and shows its data set to an observer in passing. It blocks.</summary>
    public static StoredFile Read(string path, IStoredFileObserver? observer, CancellationToken cancellationToken)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BufferSize);
        try
        {
            using SafeFileHandle file =
                File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete, options: FileOptions.SequentialScan);
            return ReadToEnd(file, buffer, observer, cancellationToken);
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            return new StoredFile(FileState.Missing, Detail: "The file is gone.");
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            return new StoredFile(FileState.Unreadable, Detail: e.Message);
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    /// <summary>A file's header alone, unchecked. Null if it has none of the archive's, or cannot be read.</summary>
    public static StoredHeader? ReadHeader(string path, out int length)
    {
        try
        {
            using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
            Span<byte> start = stackalloc byte[StoredHeader.MaxLength];
            int count = RandomAccess.Read(file, start, fileOffset: 0);
            return StoredHeader.Decode(start[..count], out length, out _);
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            length = 0;
            return null;
        }
    }

    private static StoredFile ReadToEnd(
        SafeFileHandle file, byte[] buffer, IStoredFileObserver? observer, CancellationToken cancellationToken)
    {
        int count = RandomAccess.Read(file, buffer.AsSpan(0, StoredHeader.MaxLength), fileOffset: 0);
        StoredHeader? header = StoredHeader.Decode(buffer.AsSpan(0, count), out int dataSetOffset, out bool headerIntact);
        if (header is null)
        {
            return new StoredFile(FileState.Changed, Detail: "It lacks the header that the archive gives its files.");
        }

        observer?.Begin(header);
        var hash = new XxHash128();
        long length = 0;
        while (true)
        {
            count = RandomAccess.Read(file, buffer, dataSetOffset + length);
            if (count == 0)
            {
                break;
            }

            cancellationToken.ThrowIfCancellationRequested();
            hash.Append(buffer.AsSpan(0, count));
            observer?.Push(buffer.AsSpan(0, count));
            length += count;
        }

        string? damage = DescribeDamage(header, headerIntact, length, hash.GetCurrentHashAsUInt128());
        FileState state = damage is null ? FileState.Intact : FileState.Changed;
        var result = new StoredFile(state, header, damage) { DataSetOffset = dataSetOffset };
        observer?.End(result);
        return result;
    }

    private static string? DescribeDamage(StoredHeader header, bool headerIntact, long length, UInt128 checksum)
    {
        if (!headerIntact)
        {
            return "Its header does not match its checksum.";
        }

        if (length != header.DataSetLength)
        {
            return $"Its data set has {length} bytes, and {header.DataSetLength} were stored.";
        }

        return checksum == header.Checksum ? null : "Its data set does not match its checksum.";
    }
}

/// <summary>Sees a stored file's data set while the file is checked, which spares a second reading.</summary>
internal interface IStoredFileObserver
{
    void Begin(StoredHeader header);

    void Push(ReadOnlySpan<byte> piece);

    /// <summary>Called only if the file could be read to its end.</summary>
    void End(StoredFile file);
}
