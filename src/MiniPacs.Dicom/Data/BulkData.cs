using System.Buffers;

namespace MiniPacs.Dicom;

/// <summary>The bytes of a value or fragment, in little-endian order, wherever they are kept.</summary>
public abstract class BulkData
{
    private const int BlockSize = 256 * 1024;

    public abstract long Length { get; }

    public static BulkData FromMemory(ReadOnlyMemory<byte> bytes) => new InMemory(bytes);

    /// <summary>A value made only while it is written, such as decoded frames. It cannot be read at an offset.</summary>
    /// <param name="length">The exact total of the blocks, without padding.</param>
    /// <param name="blocks">Little-endian blocks of any size. Each is used up before the next is asked for.</param>
    public static BulkData FromBlocks(long length, IEnumerable<ReadOnlyMemory<byte>> blocks) => new ProducedInBlocks(length, blocks);

    /// <summary>Fills <paramref name="destination"/> from <paramref name="offset"/>.</summary>
    public void Read(long offset, Span<byte> destination)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(offset + destination.Length, Length);
        ReadCore(offset, destination);
    }

    /// <summary>The whole value, loaded if it is not in memory.</summary>
    public virtual ReadOnlyMemory<byte> ToMemory() => ToArray();

    /// <summary>A copy of the whole value.</summary>
    public byte[] ToArray()
    {
        if (Length > Array.MaxLength)
        {
            throw new DicomFormatException(DicomFault.LimitExceeded, $"A value of {Length} bytes is too large to hold in memory.");
        }

        var bytes = new byte[Length];
        int filled = 0;
        foreach (ReadOnlyMemory<byte> block in Blocks(0, Length))
        {
            block.CopyTo(bytes.AsMemory(filled));
            filled += block.Length;
        }

        return bytes;
    }

    public Task CopyToAsync(Stream destination, CancellationToken cancellationToken = default) =>
        CopyToAsync(destination, 0, Length, cancellationToken);

    public async Task CopyToAsync(Stream destination, long offset, long count, CancellationToken cancellationToken = default)
    {
        foreach (ReadOnlyMemory<byte> block in Blocks(offset, count))
        {
            await destination.WriteAsync(block, cancellationToken);
        }
    }

    /// <summary>A range as blocks, each valid until the next is asked for.</summary>
    internal virtual IEnumerable<ReadOnlyMemory<byte>> Blocks(long offset, long count)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent((int)Math.Min(count, BlockSize));
        try
        {
            for (long done = 0; done < count; done += BlockSize)
            {
                Memory<byte> block = buffer.AsMemory(0, (int)Math.Min(count - done, BlockSize));
                Read(offset + done, block.Span);
                yield return block;
            }
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    protected abstract void ReadCore(long offset, Span<byte> destination);

    private sealed class InMemory(ReadOnlyMemory<byte> bytes) : BulkData
    {
        public override long Length => bytes.Length;

        public override ReadOnlyMemory<byte> ToMemory() => bytes;

        internal override IEnumerable<ReadOnlyMemory<byte>> Blocks(long offset, long count) => [bytes.Slice((int)offset, (int)count)];

        protected override void ReadCore(long offset, Span<byte> destination) =>
            bytes.Span.Slice((int)offset, destination.Length).CopyTo(destination);
    }

    private sealed class ProducedInBlocks(long length, IEnumerable<ReadOnlyMemory<byte>> blocks) : BulkData
    {
        public override long Length => length;

        internal override IEnumerable<ReadOnlyMemory<byte>> Blocks(long offset, long count)
        {
            if (offset != 0 || count != length)
            {
                throw NoRandomAccess();
            }

            long total = 0;
            foreach (ReadOnlyMemory<byte> block in blocks)
            {
                total += block.Length;
                if (total > length)
                {
                    throw WrongLength(total);
                }

                yield return block;
            }

            if (total < length)
            {
                throw WrongLength(total);
            }
        }

        protected override void ReadCore(long offset, Span<byte> destination) => throw NoRandomAccess();

        private static NotSupportedException NoRandomAccess() => new("A value made of blocks can only be taken whole.");

        private DicomFormatException WrongLength(long total) => new($"A value declared as {length} bytes came to {total}.");
    }
}
