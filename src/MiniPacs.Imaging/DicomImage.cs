using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>The frames of a data set, numbered from 1. Each is read only when it is asked for.</summary>
public sealed class DicomImage
{
    private const long MaxStoredFrameBytes = 1L << 30;
    private const double MaxAspect = 100;
    private const double SquareTolerance = 0.005;

    // MPEG-2, H.264 and H.265 are 1.2.840.10008.1.2.4.100 to 108.
    private const string VideoSyntaxPrefix = "1.2.840.10008.1.2.4.10";

    private readonly Element pixels;
    private readonly TransferSyntax syntax;
    private int[]? firstFragments;

    /// <param name="dataSet">The attributes, with their pixels in memory or in a file that stays open.</param>
    /// <param name="syntax">The transfer syntax that they were read from.</param>
    /// <exception cref="ImagingException">The object has no pixels, describes them wrongly, or is in an unknown syntax.</exception>
    public DicomImage(DataSet dataSet, TransferSyntax syntax)
    {
        DataSet = dataSet;
        this.syntax = syntax;
        pixels = PixelsOf(dataSet)
            ?? throw new ImagingException(ImagingFault.NoPixels, "The object is not an image: it has no pixel data.");
        if (!syntax.IsKnown && !IsEncapsulated)
        {
            throw new ImagingException(ImagingFault.Unsupported, Codec.Obstacle(syntax)!);
        }

        FrameCount = Math.Max(1, dataSet.GetInt(Tags.NumberOfFrames) ?? 1);
        Layout = PixelLayout.Of(dataSet, pixels);

        // Some tools decompress an image and leave the name of its compressed colour space behind. It then has three samples for two.
        bool hasRoomForFullChroma = pixels.Length * 8.0 >= 1.5 * Layout.FrameBits * FrameCount;
        if (!IsEncapsulated && Layout.HasHalfChroma && hasRoomForFullChroma)
        {
            Layout = Layout with { Photometric = Layout.Photometric == "YBR_FULL_422" ? "YBR_FULL" : "YBR_PARTIAL" };
        }
    }

    public DataSet DataSet { get; }

    public int FrameCount { get; }

    public bool IsEncapsulated => pixels.IsEncapsulated;

    /// <summary>The pixels as the data set describes them.</summary>
    public PixelLayout Layout { get; }

    /// <summary>The pixels as <see cref="DecodeFrame"/> gives them.</summary>
    public PixelLayout DecodedLayout => IsEncapsulated ? Codec.DecodedLayout(Codec.KindOf(syntax), Layout) : Layout;

    public static bool HasPixels(DataSet dataSet) => PixelsOf(dataSet) is not null;

    /// <summary>A frame as it is stored: its compressed stream, or its little-endian samples. It needs no decoder.</summary>
    public BulkData StoredFrame(int number)
    {
        if (number < 1 || number > FrameCount)
        {
            string frames = FrameCount == 1 ? "only frame 1" : $"frames 1 to {FrameCount}";
            throw new ImagingException(ImagingFault.NoSuchFrame, $"There is no frame {number}: the image has {frames}.");
        }

        return IsEncapsulated ? FragmentsOfFrame(number) : NativeFrame(number);
    }

    /// <summary>A frame's little-endian samples, as they would stand in an uncompressed file. See <see cref="DecodedLayout"/>.</summary>
    public byte[] DecodeFrame(int number)
    {
        if (IsEncapsulated && Codec.Obstacle(syntax) is { } obstacle)
        {
            throw new ImagingException(ImagingFault.Unsupported, obstacle);
        }

        Layout.CheckLimit();
        BulkData stored = StoredFrame(number);
        if (stored.Length > MaxStoredFrameBytes)
        {
            throw new ImagingException(
                ImagingFault.TooLarge, $"A compressed frame of {stored.Length:N0} bytes is over the limit of 1 GiB.");
        }

        byte[] bytes = stored.ToArray();
        return IsEncapsulated ? Codec.Decode(Codec.KindOf(syntax), bytes, Layout) : bytes;
    }

    /// <summary>Where an enhanced image keeps a group of attributes for this frame; for any other image, the data set.</summary>
    internal DataSet FunctionalGroup(int frame, Tag sequence) =>
        DataSet.GetItems(Tags.PerFrameFunctionalGroupsSequence).ElementAtOrDefault(frame - 1)?.GetItem(sequence)
        ?? DataSet.GetItem(Tags.SharedFunctionalGroupsSequence)?.GetItem(sequence)
        ?? DataSet;

    /// <summary>A pixel's height over its width (PS3.3 C.7.6.3.1.7). Nearly square counts as square, which spares a resampling.</summary>
    internal double PixelAspect(int frame)
    {
        Element?[] sources =
        [
            FunctionalGroup(frame, Tags.PixelMeasuresSequence)[Tags.PixelSpacing], DataSet[Tags.ImagerPixelSpacing],
            DataSet[Tags.NominalScannedPixelSpacing], DataSet[Tags.PixelAspectRatio],
        ];
        double aspect = sources.Select(sides => sides?.GetDouble(0) / sides?.GetDouble(1))
            .FirstOrDefault(ratio => ratio is >= 1 / MaxAspect and <= MaxAspect) ?? 1;
        return Math.Abs(aspect - 1) < SquareTolerance ? 1 : aspect;
    }

    private static Element? PixelsOf(DataSet dataSet)
    {
        Element? found = dataSet[Tags.PixelData] ?? dataSet[Tags.FloatPixelData] ?? dataSet[Tags.DoubleFloatPixelData];
        return found is { IsEmpty: false } ? found : null;
    }

    private JoinedData FragmentsOfFrame(int number)
    {
        if (syntax.Uid.StartsWith(VideoSyntaxPrefix, StringComparison.Ordinal) && FrameCount > 1)
        {
            throw new ImagingException(
                ImagingFault.Unsupported, $"{syntax.Name} is one video stream, not separate frames. Retrieve the whole instance.");
        }

        firstFragments ??= FrameIndex.Build(pixels, FrameCount);
        BulkData[] parts = [.. pixels.Fragments.Take(firstFragments[number - 1]..firstFragments[number])];
        return new JoinedData(parts, start: 0, parts.Sum(part => part.Length));
    }

    private BulkData NativeFrame(int number)
    {
        long bits = Layout.FrameBits;
        if (number > pixels.Length * 8 / bits)
        {
            throw Codestream.Damaged(
                "uncompressed", $"its {pixels.Length} bytes end before frame {number} of {Layout.Columns} x {Layout.Rows} pixels does");
        }

        // A frame of single bits may begin and end inside a byte.
        long firstBit = (number - 1) * bits;
        int bitInFirstByte = (int)(firstBit % 8);
        var bytes = new JoinedData([pixels.Value], start: firstBit / 8, length: (bitInFirstByte + bits + 7) / 8);
        if (bits % 8 == 0)
        {
            return bytes;
        }

        Layout.CheckLimit();
        return BulkData.FromMemory(Planes.AlignBits(bytes.ToArray(), bitInFirstByte, bits));
    }
}
