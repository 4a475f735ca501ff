using System.IO.Hashing;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>
/// Lets a part of a file be trusted without reading the whole. It notes a hash for each block of each long value, and compares
/// every later read with it. The caller checks the whole file afterwards, which proves that the noted bytes were right.
/// </summary>
internal sealed class GuardedValues
{
    private const int BlockSize = 64 * 1024;

    /// <summary>Values up to this length are never left on disk by <see cref="DicomFile.OpenContent"/>.</summary>
    private const int ShortValue = 64;

    // The next frame usually begins in the block where the last one ended. That block is kept, because a deflated file
    // can step back only by inflating from its start.
    private volatile Block? lastBlock;

    /// <summary>Replaces each long value of the data set with one whose reads are verified.</summary>
    public GuardedValues(DataSet dataSet, CancellationToken cancellationToken)
    {
        Guard(dataSet, buffer: new byte[BlockSize], cancellationToken);
    }

    /// <summary>The attributes and fragments at every depth, as a measure of the memory that the data set takes.</summary>
    public int ElementCount { get; private set; }

    /// <summary>Whether a read has found other bytes than those that were noted.</summary>
    public bool HasChanged { get; private set; }

    private void Guard(DataSet dataSet, byte[] buffer, CancellationToken cancellationToken)
    {
        foreach (Element element in dataSet.ToArray())
        {
            ElementCount += 1 + element.Fragments.Count;
            foreach (DataSet item in element.Items)
            {
                Guard(item, buffer, cancellationToken);
            }

            if (element.IsEncapsulated)
            {
                dataSet.Set(Element.Encapsulated(element.Tag, element.Fragments.Select(Guarded), Guarded(element.OffsetTable!)));
            }
            else if (element.Length > ShortValue)
            {
                dataSet.Set(new Element(element.Tag, element.Vr, Guarded(element.Value)));
            }
        }

        BulkData Guarded(BulkData stored)
        {
            ulong[] hashes = new ulong[(stored.Length + BlockSize - 1) / BlockSize];
            for (int index = 0; index < hashes.Length; index++)
            {
                cancellationToken.ThrowIfCancellationRequested();
                Span<byte> block = buffer.AsSpan(0, LengthOfBlock(stored, index));
                stored.Read((long)index * BlockSize, block);
                hashes[index] = XxHash3.HashToUInt64(block);
            }

            return new GuardedValue(this, stored, hashes);
        }
    }

    private static int LengthOfBlock(BulkData stored, int index) => (int)Math.Min(BlockSize, stored.Length - ((long)index * BlockSize));

    private sealed record Block(BulkData Value, int Index, byte[] Bytes);

    private sealed class GuardedValue(GuardedValues owner, BulkData stored, ulong[] hashes) : BulkData
    {
        public override long Length => stored.Length;

        protected override void ReadCore(long offset, Span<byte> destination)
        {
            while (!destination.IsEmpty)
            {
                int index = (int)(offset / BlockSize);
                int start = (int)(offset % BlockSize);
                int blockLength = LengthOfBlock(stored, index);
                int count = Math.Min(blockLength - start, destination.Length);
                if (count == blockLength)
                {
                    ReadBlock(index, destination[..count]);
                }
                else
                {
                    RememberedBlock(index).AsSpan(start, count).CopyTo(destination);
                }

                destination = destination[count..];
                offset += count;
            }
        }

        private byte[] RememberedBlock(int index)
        {
            if (owner.lastBlock is { } last && last.Value == this && last.Index == index)
            {
                return last.Bytes;
            }

            byte[] bytes = new byte[LengthOfBlock(stored, index)];
            ReadBlock(index, bytes);
            owner.lastBlock = new Block(this, index, bytes);
            return bytes;
        }

        private void ReadBlock(int index, Span<byte> block)
        {
            stored.Read((long)index * BlockSize, block);
            if (XxHash3.HashToUInt64(block) != hashes[index])
            {
                owner.HasChanged = true;
                throw new IOException("A stored file has changed since it was checked. Run: minipacs verify");
            }
        }
    }
}
