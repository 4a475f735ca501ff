using System.Buffers.Binary;
using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>Finds which fragments make up each frame of encapsulated pixels (PS3.5 A.4), without reading the frames.</summary>
internal static class FrameIndex
{
    private const int ItemHeaderLength = 8;
    private const int SignatureLength = 8;

    /// <summary>The index of each frame's first fragment, then the number of fragments.</summary>
    public static int[] Build(Element pixels, int frames)
    {
        int fragmentCount = pixels.Fragments.Count;
        List<int> starts = FindStarts(pixels, frames);
        if (starts.Count != frames || starts[0] != 0)
        {
            throw Codestream.Damaged(
                "compressed", $"its {fragmentCount} fragments do not make up the {frames} frames that the data set declares");
        }

        return [.. starts, fragmentCount];
    }

    private static List<int> FindStarts(Element pixels, int frames)
    {
        IReadOnlyList<BulkData> fragments = pixels.Fragments;
        if (fragments.Count < frames)
        {
            return [];
        }

        // An Extended Offset Table is allowed only with one fragment a frame, so it never has to be read.
        if (frames == 1 || fragments.Count == frames)
        {
            return [.. Enumerable.Range(0, frames)];
        }

        return FromOffsets(pixels, frames) ?? [.. Enumerable.Range(0, fragments.Count).Where(i => BeginsCodestream(fragments[i]))];
    }

    /// <summary>Null if the Basic Offset Table is empty or does not point at fragments.</summary>
    private static List<int>? FromOffsets(Element pixels, int frames)
    {
        if (pixels.OffsetTable!.Length != (long)sizeof(uint) * frames)
        {
            return null;
        }

        ReadOnlySpan<byte> table = pixels.OffsetTable.ToMemory().Span;
        var starts = new List<int>(frames);
        long position = 0;
        for (int i = 0; i < pixels.Fragments.Count && starts.Count < frames; i++)
        {
            if (position == BinaryPrimitives.ReadUInt32LittleEndian(table[(sizeof(uint) * starts.Count)..]))
            {
                starts.Add(i);
            }

            position += ItemHeaderLength + pixels.Fragments[i].Length;
        }

        return starts.Count == frames ? starts : null;
    }

    private static bool BeginsCodestream(BulkData fragment)
    {
        Span<byte> head = stackalloc byte[(int)Math.Min(SignatureLength, fragment.Length)];
        fragment.Read(0, head);
        bool isJpeg = head is [JpegMarker.Prefix, JpegMarker.StartOfImage, JpegMarker.Prefix, ..];
        bool isJpeg2000 = head is [0xFF, 0x4F, 0xFF, 0x51, ..];
        bool isJp2File = head is [0, 0, 0, 12, (byte)'j', (byte)'P', ..];
        return isJpeg || isJpeg2000 || isJp2File;
    }
}
