using System.Globalization;

namespace MiniPacs.Dicom;

/// <summary>Counts the frames in encapsulated pixels as they pass, to tell a missing delimiter from a truncated image.</summary>
internal sealed class FrameTally(TransferSyntax syntax)
{
    /// <summary>The most that a sound Number of Frames takes, with room for padding.</summary>
    public const int LongestNumber = 16;

    /// <summary>How many bytes <see cref="StartsFrame"/> needs.</summary>
    public const int StartLength = 8;

    // The UIDs of video and JPEG XL end in 100 to 112.
    private const string VideoAndJpegXlPrefix = "1.2.840.10008.1.2.4.1";

    private long declaredFrames = 1;
    private long offsetCount;
    private long fragmentCount;
    private long endMarkerCount;
    private bool endsWithMarker;
    private bool endsWithZero;

    /// <summary>Whether these bytes begin a JPEG, JPEG-LS or JPEG 2000 stream or an RLE header, as no offset table does.</summary>
    public static bool StartsFrame(ReadOnlySpan<byte> bytes)
    {
        bool isJpeg = bytes is [0xFF, 0xD8, 0xFF, ..];
        bool isJpeg2000 = bytes is [0xFF, 0x4F, 0xFF, 0x51, ..];

        // An RLE header counts 1 to 15 segments, and the first begins at offset 64.
        bool isRle = bytes is [>= 1 and <= 15, 0, 0, 0, 64, 0, 0, 0, ..];
        return isJpeg || isJpeg2000 || isRle;
    }

    /// <summary>Takes the value of Number of Frames. If that is no number, the frames can never be shown to be whole.</summary>
    public void Declare(ReadOnlySpan<byte> text)
    {
        bool isNumber = int.TryParse(text.Trim("\0 "u8), CultureInfo.InvariantCulture, out int frames);
        declaredFrames = isNumber ? Math.Max(frames, 1) : long.MaxValue;
    }

    public void AddOffsetTable(uint length)
    {
        offsetCount = length / sizeof(uint);
        fragmentCount = 0;
        endMarkerCount = 0;
    }

    public void AddFragment(ReadOnlySpan<byte> lastBytes)
    {
        // FFD9 ends a JPEG, JPEG-LS or JPEG 2000 stream. One byte of padding may follow it.
        endsWithMarker = lastBytes is [.., 0xFF, 0xD9] or [.., 0xFF, 0xD9, 0 or 0xFF];
        endsWithZero = lastBytes is [.., 0];
        if (endsWithMarker)
        {
            endMarkerCount++;
        }

        fragmentCount++;
    }

    /// <summary>Whether every frame is there to its end.</summary>
    /// <param name="zerosFollow">Zeros may be what a file was filled with before a copy broke off, inside the last fragment.</param>
    public bool IsWhole(bool zerosFollow)
    {
        long frames = Math.Max(declaredFrames, offsetCount);
        bool hasOneFragmentPerFrame =
            syntax.Uid is Uids.RLELossless or Uids.EncapsulatedUncompressedExplicitVRLittleEndian or Uids.DeflatedImageFrameCompression;
        if (hasOneFragmentPerFrame)
        {
            return fragmentCount == frames && !(zerosFollow && endsWithZero);
        }

        // Video and JPEG XL have no marker that ends a frame.
        bool hasMarkers = syntax.IsKnown && !syntax.Uid.StartsWith(VideoAndJpegXlPrefix, StringComparison.Ordinal);
        return hasMarkers && endsWithMarker && endMarkerCount == frames;
    }
}
