using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>How the samples of a frame are laid out: the Image Pixel module (PS3.3 C.7.6.3).</summary>
public sealed record PixelLayout(int Columns, int Rows, int SamplesPerPixel, int BitsAllocated, int BitsStored)
{
    /// <summary>The most samples (columns x rows x samples per pixel) of one frame that are decoded.</summary>
    private const int MaxSamples = 1 << 27;

    public int HighBit { get; init; } = BitsStored - 1;

    public bool IsSigned { get; init; }

    public bool IsFloat { get; init; }

    /// <summary>Whether each colour has its own plane, instead of the colours of a pixel standing together.</summary>
    public bool IsPlanar { get; init; }

    public string Photometric { get; init; } = SamplesPerPixel == 1 ? "MONOCHROME2" : "RGB";

    internal int Pixels => Columns * Rows;

    internal int Samples => Pixels * SamplesPerPixel;

    internal int BytesPerSample => BitsAllocated / 8;

    internal bool IsYbr => SamplesPerPixel == 3 && Photometric.StartsWith("YBR", StringComparison.Ordinal);

    /// <summary>Whether an uncompressed frame holds one pair of colour samples for two pixels.</summary>
    internal bool HasHalfChroma => SamplesPerPixel == 3 && Photometric is "YBR_FULL_422" or "YBR_PARTIAL_422";

    internal long FrameBits => (long)Columns * Rows * (HasHalfChroma ? 2 : SamplesPerPixel) * BitsAllocated;

    internal static PixelLayout Of(DataSet dataSet, Element pixels)
    {
        bool isFloat = pixels.Tag != Tags.PixelData;
        int allocated = BitsAllocatedOf(dataSet, pixels);
        int stored = isFloat ? allocated : dataSet.GetInt(Tags.BitsStored) ?? allocated;
        int samplesPerPixel = dataSet.GetInt(Tags.SamplesPerPixel) ?? 1;
        var layout = new PixelLayout(Required(dataSet, Tags.Columns), Required(dataSet, Tags.Rows), samplesPerPixel, allocated, stored)
        {
            IsSigned = dataSet.GetInt(Tags.PixelRepresentation) == 1,
            IsFloat = isFloat,
            IsPlanar = samplesPerPixel > 1 && dataSet.GetInt(Tags.PlanarConfiguration) == 1,
        };

        // Decoders give a sample in the low bits. A High Bit that cannot be true is a common slip, and is taken to mean the same.
        int? highBit = dataSet.GetInt(Tags.HighBit);
        if (!pixels.IsEncapsulated && highBit >= stored && highBit < allocated)
        {
            layout = layout with { HighBit = highBit.Value };
        }

        if (dataSet.GetString(Tags.PhotometricInterpretation) is { Length: > 0 } photometric)
        {
            layout = layout with { Photometric = photometric.ToUpperInvariant() };
        }

        layout.Validate();
        return layout;
    }

    private static int BitsAllocatedOf(DataSet dataSet, Element pixels)
    {
        if (pixels.Tag == Tags.PixelData)
        {
            return Required(dataSet, Tags.BitsAllocated);
        }

        return pixels.Tag == Tags.FloatPixelData ? 8 * sizeof(float) : 8 * sizeof(double);
    }

    private static int Required(DataSet dataSet, Tag tag) => dataSet.GetInt(tag)
        ?? throw new ImagingException($"The image has no {tag.Describe()}, so its pixels cannot be read. Export it again from its source.");

    private void Validate()
    {
        string? problem = this switch
        {
            { Columns: < 1 or > ushort.MaxValue } or { Rows: < 1 or > ushort.MaxValue } => $"its size is {Columns} x {Rows} pixels",
            { SamplesPerPixel: < 1 or > 4 } => $"Samples per Pixel (0028,0002) is {SamplesPerPixel}",
            { BitsAllocated: not (1 or 8 or 16 or 32 or 64) } => $"Bits Allocated (0028,0100) is {BitsAllocated}",
            _ when BitsStored < 1 || BitsStored > BitsAllocated => $"{BitsStored} bits are stored in {BitsAllocated} allocated",
            _ => null,
        };
        if (problem is not null)
        {
            throw new ImagingException($"The image describes its pixels wrongly: {problem}. Export it again from its source.");
        }
    }

    /// <summary>Called before any memory is taken for a frame.</summary>
    internal void CheckLimit()
    {
        if ((long)Columns * Rows * SamplesPerPixel > MaxSamples)
        {
            throw new ImagingException(
                ImagingFault.TooLarge,
                $"A frame of {Columns} x {Rows} x {SamplesPerPixel} samples is over the limit of {MaxSamples:N0}. " +
                "It can be stored and retrieved, but not decoded here.");
        }
    }
}
