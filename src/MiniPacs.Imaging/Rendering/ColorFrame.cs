using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>Turns a frame of RGB, YBR or palette indices into 8-bit RGB.</summary>
internal static class ColorFrame
{
    private const int Channels = 3;

    private static readonly PaletteTags[] Palettes =
    [
        new(
            Tags.RedPaletteColorLookupTableDescriptor,
            Tags.RedPaletteColorLookupTableData,
            Tags.SegmentedRedPaletteColorLookupTableData),
        new(
            Tags.GreenPaletteColorLookupTableDescriptor,
            Tags.GreenPaletteColorLookupTableData,
            Tags.SegmentedGreenPaletteColorLookupTableData),
        new(
            Tags.BluePaletteColorLookupTableDescriptor,
            Tags.BluePaletteColorLookupTableData,
            Tags.SegmentedBluePaletteColorLookupTableData),
    ];

    public static Picture Read(DicomImage image, int frame, Window? window)
    {
        var samples = new FrameSamples(image, frame);
        PixelLayout layout = samples.Layout;
        byte[] rgb = layout switch
        {
            { SamplesPerPixel: 1, Photometric: "PALETTE COLOR", IsFloat: false } => FromPalette(samples, image.DataSet),
            { SamplesPerPixel: 3, Photometric: "RGB" or "YBR_RCT" or "YBR_ICT" } => ToBytes(samples),
            { SamplesPerPixel: 3, Photometric: "YBR_FULL" or "YBR_FULL_422" } => FromYbr(ToBytes(samples), partial: false),
            { SamplesPerPixel: 3, Photometric: "YBR_PARTIAL" or "YBR_PARTIAL_422" } => FromYbr(ToBytes(samples), partial: true),
            _ => throw Codestream.Unsupported("image's", $"{layout.Photometric} with {layout.SamplesPerPixel} samples a pixel"),
        };
        if (window is not null)
        {
            for (int i = 0; i < rgb.Length; i++)
            {
                rgb[i] = Picture.RoundToByte(window.Apply(rgb[i]) * byte.MaxValue);
            }
        }

        return new Picture(layout.Columns, layout.Rows, Channels, rgb);
    }

    private static byte[] ToBytes(FrameSamples samples)
    {
        double range = Math.Pow(2, samples.Layout.BitsStored);
        double offset = samples.Layout.IsSigned ? range / 2 : 0;
        double scale = byte.MaxValue / (range - 1);
        byte[] bytes = new byte[samples.Layout.Samples];
        for (int i = 0; i < bytes.Length; i++)
        {
            bytes[i] = Picture.RoundToByte((samples[i] + offset) * scale);
        }

        return bytes;
    }

    private static byte[] FromYbr(byte[] bytes, bool partial)
    {
        for (int i = 0; i < bytes.Length; i += Channels)
        {
            (int red, int green, int blue) = partial
                ? Ybr.PartialToRgb(bytes[i], bytes[i + 1], bytes[i + 2])
                : Ybr.ToRgb(bytes[i], bytes[i + 1], bytes[i + 2], byte.MaxValue);
            bytes[i] = (byte)red;
            bytes[i + 1] = (byte)green;
            bytes[i + 2] = (byte)blue;
        }

        return bytes;
    }

    private static byte[] FromPalette(FrameSamples samples, DataSet dataSet)
    {
        LookupTable[] tables = Array.ConvertAll(Palettes, tags => ReadPalette(dataSet, tags, samples.Layout.IsSigned));

        // One scale for all three, or a table that understates its bits would tint the picture.
        double scale = (double)byte.MaxValue / tables.Max(table => table.Max);
        byte[] rgb = new byte[samples.Layout.Pixels * Channels];
        for (int pixel = 0; pixel < samples.Layout.Pixels; pixel++)
        {
            double index = samples[pixel];
            for (int channel = 0; channel < Channels; channel++)
            {
                rgb[(pixel * Channels) + channel] = Picture.RoundToByte(tables[channel][index] * scale);
            }
        }

        return rgb;
    }

    private static LookupTable ReadPalette(DataSet dataSet, PaletteTags tags, bool signedInput)
    {
        bool isSegmented = !dataSet.Contains(tags.Data) && dataSet.Contains(tags.SegmentedData);
        return new LookupTable(dataSet, tags.Descriptor, isSegmented ? tags.SegmentedData : tags.Data, signedInput, isSegmented);
    }

    /// <summary>The attributes that hold the palette of one colour.</summary>
    private sealed record PaletteTags(Tag Descriptor, Tag Data, Tag SegmentedData);
}
