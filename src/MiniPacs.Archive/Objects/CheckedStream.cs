using System.IO.Hashing;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Archive;

/// <summary>A stored file that is not what was stored. The message is fit for a peer: it names no path.</summary>
public sealed class DamagedFileException(string sopInstanceUid)
    : IOException($"The stored file of instance {sopInstanceUid} is damaged. Run: minipacs verify");

/// <summary>
/// A stored file, read from start to end and hashed in passing. The read that would end a damaged file throws instead, so
/// no reader ever gets all of it.
/// </summary>
internal sealed class CheckedStream : Stream
{
    private readonly FileStream file;
    private readonly StoredInstance instance;
    private readonly ILogger logger;
    private readonly XxHash128 hash = new();
    private long position;
    private bool damaged;

    public CheckedStream(StoredInstance instance, ILogger logger)
    {
        this.instance = instance;
        this.logger = logger;
        file = instance.OpenRead();
        try
        {
            CheckLengthAndHeader();
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public override bool CanRead => true;

    public override bool CanSeek => false;

    public override bool CanWrite => false;

    public override long Length => instance.FileLength;

    public override long Position
    {
        get => position;
        set => throw new NotSupportedException();
    }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        int wanted = Wanted(buffer.Length);
        if (wanted == 0)
        {
            return 0;
        }

        int count = file.Read(buffer[..wanted]);
        Check(buffer[..count]);
        return count;
    }

    public override Task<int> ReadAsync(byte[] buffer, int offset, int count, CancellationToken cancellationToken) =>
        ReadAsync(buffer.AsMemory(offset, count), cancellationToken).AsTask();

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        int wanted = Wanted(buffer.Length);
        if (wanted == 0)
        {
            return 0;
        }

        int count = await file.ReadAsync(buffer[..wanted], cancellationToken);
        Check(buffer.Span[..count]);
        return count;
    }

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        if (disposing)
        {
            file.Dispose();
        }

        base.Dispose(disposing);
    }

    private void CheckLengthAndHeader()
    {
        if (file.Length != Length)
        {
            throw Damage($"It has {file.Length} bytes, and {Length} were stored.");
        }

        Span<byte> start = stackalloc byte[StoredHeader.MaxLength];
        int count = RandomAccess.Read(file.SafeFileHandle, start, fileOffset: 0);
        StoredHeader? header = StoredHeader.Decode(start[..count], out _, out bool intact);
        if (!intact || header?.ChecksumText != instance.Checksum)
        {
            throw Damage("Its header is not the one that was stored.");
        }
    }

    private int Wanted(int room)
    {
        if (damaged)
        {
            throw new DamagedFileException(instance.SopInstanceUid);
        }

        return (int)Math.Min(room, Length - position);
    }

    private void Check(ReadOnlySpan<byte> piece)
    {
        if (piece.IsEmpty)
        {
            throw Damage("It was cut short while it was read.");
        }

        // The checksum covers the data set alone.
        int headerBytes = (int)Math.Clamp(instance.DataSetOffset - position, 0, piece.Length);
        hash.Append(piece[headerBytes..]);
        position += piece.Length;
        if (position == Length && hash.GetCurrentHashAsUInt128().ToString("x32", null) != instance.Checksum)
        {
            throw Damage("Its data set does not match its checksum.");
        }
    }

    private DamagedFileException Damage(string detail)
    {
        damaged = true;
        logger.NotServed(instance.SopInstanceUid, instance.Path, detail);
        return new DamagedFileException(instance.SopInstanceUid);
    }
}
