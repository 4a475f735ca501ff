using System.Buffers;
using System.Buffers.Binary;
using Microsoft.Win32.SafeHandles;

namespace MiniPacs.Dicom;

/// <summary>Finds the parts of a file, and pushes them through a scanner.</summary>
internal static class FileScan
{
    private const int SmallBlockSize = 8 * 1024;
    private const int LargeBlockSize = 64 * 1024;
    private const int MaxMetaLength = 16 << 20;
    private const int PrefixEnd = FileMeta.PrefixEnd;

    /// <summary>The header of (0002,0000), whose VR is UL and whose length is 4.</summary>
    private static ReadOnlySpan<byte> MetaGroupLengthHeader => [0x02, 0x00, 0x00, 0x00, (byte)'U', (byte)'L', 0x04, 0x00];

    /// <summary>Reads from <paramref name="offset"/> to <paramref name="end"/>, seeking past the values that nobody wants.</summary>
    public static DataSet Run(DataSetScanner scanner, SafeFileHandle file, long offset, long end)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(LargeBlockSize);
        try
        {
            int size = SmallBlockSize;
            while (offset < end && !scanner.Parser.Stopped)
            {
                int count = RandomAccess.Read(file, buffer.AsSpan(0, (int)Math.Min(size, end - offset)), offset);
                if (count == 0)
                {
                    break;
                }

                scanner.Feed(buffer.AsSpan(0, count));
                long skipped = scanner.Skippable;
                if (skipped > 0)
                {
                    scanner.Parser.Skip(skipped);
                }

                offset += count + skipped;

                // After one long value the next is likely to be long too, and then only its header is needed.
                size = skipped > SmallBlockSize ? SmallBlockSize : buffer.Length;
            }

            return scanner.Complete();
        }
        finally
        {
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    /// <summary>The meta information, empty if there is none, and the offset of the data set. The group's length is not trusted.</summary>
    public static (DataSet Meta, long DataSetOffset) ReadMeta(SafeFileHandle file, long length, List<string> warnings, bool isLiteral)
    {
        Span<byte> head = stackalloc byte[FileMeta.PreambleLength + Lookahead.ShortHeader];
        int count = RandomAccess.Read(file, head, 0);
        int start = FindStart(head[..count]) ?? throw NotDicom(length);
        var plan = new ScanPlan { StopAt = tag => tag.Group != FileMeta.Group, Length = length - start, IsLiteral = isLiteral };
        using var scanner = new DataSetScanner(TransferSyntax.ExplicitLittle, ReadOptions.Default, plan);
        DataSet meta = Run(scanner, file, start, Math.Min(length, MaxMetaLength));
        warnings.AddRange(WarningsOf(start, meta));
        return (meta, start + scanner.Parser.Position);
    }

    /// <summary>Where the meta header's group length says that it ends, if more of group 0002 follows there.</summary>
    public static long? FindSecondMeta(SafeFileHandle file)
    {
        Span<byte> bytes = stackalloc byte[MetaGroupLengthHeader.Length + sizeof(uint)];
        int count = RandomAccess.Read(file, bytes, PrefixEnd);
        if (count < bytes.Length || !bytes.StartsWith(MetaGroupLengthHeader))
        {
            return null;
        }

        long groupLength = BinaryPrimitives.ReadUInt32LittleEndian(bytes[MetaGroupLengthHeader.Length..]);
        long end = PrefixEnd + bytes.Length + groupLength;
        count = RandomAccess.Read(file, bytes, end);
        bool metaGroupFollows = bytes[..count] is [0x02, 0x00, ..];
        return metaGroupFollows ? end : null;
    }

    /// <summary>The offset of the first attribute, or null if the bytes do not look like DICOM.</summary>
    public static int? FindStart(ReadOnlySpan<byte> head)
    {
        if (head.Length > FileMeta.PreambleLength && head[FileMeta.PreambleLength..].StartsWith(FileMeta.Prefix))
        {
            return PrefixEnd;
        }

        if (head.StartsWith(FileMeta.Prefix))
        {
            return FileMeta.PrefixLength;
        }

        if (StartsLikeDataSet(head))
        {
            return 0;
        }

        // A header that was cut off badly leaves bytes behind. No object starts later than with its SOP Class UID, (0008,0016).
        int lastStart = Math.Min(FileMeta.PreambleLength, head.Length - Lookahead.ShortHeader);
        for (int start = 1; start <= lastStart; start++)
        {
            if (head[start..] is [0x08, 0x00, <= 0x16, 0x00, ..])
            {
                return start;
            }
        }

        return null;
    }

    /// <summary>Whether nothing but a data set, perhaps after stray bytes, speaks for the file being DICOM.</summary>
    public static bool IsBare(DataSet meta, long dataSetOffset) => meta.Count == 0 && dataSetOffset < PrefixEnd;

    /// <summary>What is amiss with the start of a file.</summary>
    public static string[] WarningsOf(int start, DataSet meta) => (meta.Count, start) switch
    {
        (0, 0 or PrefixEnd) => ["The file has no meta header."],
        (0, 1) => ["The file has no meta header, and a stray byte before its data set."],
        (0, _) => [$"The file has no meta header, and {start} stray bytes before its data set."],
        (_, PrefixEnd) => [],
        _ => ["The file has no preamble."],
    };

    /// <summary>
    /// True if the bytes start with group 0008 and cannot be deflate. Read as deflate, they would begin a stored block, in which a
    /// 16-bit length is followed by its complement (RFC 1951 3.2.4).
    /// </summary>
    public static bool IsPlainDataSet(SafeFileHandle file, long offset)
    {
        Span<byte> head = stackalloc byte[5];
        RandomAccess.Read(file, head, offset);
        bool startsWithGroup8 = head is [0x08, 0x00, ..] or [0x00, 0x08, ..];
        bool isStoredBlock = (head[1] ^ head[3]) == 0xFF && (head[2] ^ head[4]) == 0xFF;
        return startsWithGroup8 && !isStoredBlock;
    }

    public static DicomFormatException NotDicom(long length, Exception? inner = null) => new(
        DicomFault.NotDicom,
        length == 0 ? "Not a DICOM file: it is empty." : "Not a DICOM file: it has no DICM prefix and does not start with a data set.",
        inner);

    // Objects start with group 0008 and worklist items with 0010 at the latest. Only commands, headers and directories come earlier.
    private static bool StartsLikeDataSet(ReadOnlySpan<byte> head)
    {
        bool isEarlyLittleEndianGroup = head is [0x02 or 0x04 or 0x08 or 0x10, 0x00, ..];
        bool isBigEndianGroup8WithVr = head is [0x00, 0x08, _, _, not 0, ..];
        bool isCommandGroupLength = head is [0, 0, 0, 0, 4, 0, 0, 0, ..];
        return head.Length >= Lookahead.ShortHeader && (isEarlyLittleEndianGroup || isBigEndianGroup8WithVr || isCommandGroupLength);
    }
}
