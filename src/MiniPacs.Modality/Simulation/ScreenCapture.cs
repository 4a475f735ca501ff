using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>A test card: colour bars, a grey ramp, and a chequer in a colour of the instance's own.</summary>
internal sealed class ScreenCapture : SimulatedDevice
{
    // Colours are written as 0xRRGGBB.
    private const int ColourCount = 1 << 24;
    private const int DarkGrey = 0x202020;
    private const int DarkestOwnColour = 0x404040;

    // The card is divided into this many bands from top to bottom, and its chequer and grey steps into this many columns.
    private const int Bands = 8;
    private const int Columns = 16;

    public override string SopClassUid => Uids.SecondaryCaptureImageStorage;

    private static ReadOnlySpan<int> Bars => [0xEBEBEB, 0xEBEB10, 0x10EBEB, 0x10EB10, 0xEB10EB, 0xEB1010, 0x1010EB, 0x101010];

    public override void Describe(DataSet series, int size, SeededRandom random)
    {
        SetModalityAndDescriptions(series, "OT", "Display check", "Test card");
        DescribePixels(series, size, bitsStored: 8, colour: true)
            .Set(Tags.PlanarConfiguration, 0)
            .Set(Tags.ImageType, @"DERIVED\SECONDARY")
            .Set(Tags.ConversionType, "SYN")
            .SetEmpty(Tags.Laterality)
            .SetEmpty(Tags.PatientOrientation);
    }

    public override void Acquire(DataSet instance, Acquisition acquisition)
    {
        int size = acquisition.Size;
        int ownColour = acquisition.Noise.Below(ColourCount) | DarkestOwnColour;
        var pixels = new byte[size * size * 3];
        for (int i = 0; i < size * size; i++)
        {
            (int y, int x) = Math.DivRem(i, size);
            int colour = ColourAt(x, y, size, ownColour);
            pixels[3 * i] = (byte)(colour >> 16);
            pixels[(3 * i) + 1] = (byte)(colour >> 8);
            pixels[(3 * i) + 2] = (byte)colour;
        }

        instance.SetBytes(Tags.PixelData, Vr.OB, pixels);
    }

    /// <summary>The upper half has the bars. Below are a smooth ramp, a falling ramp in steps, and the chequer.</summary>
    private static int ColourAt(int x, int y, int size, int ownColour)
    {
        const int GreyStep = byte.MaxValue / (Columns - 1);
        int band = y * Bands / size;
        int column = x * Columns / size;
        bool isOwnSquare = (column + (y * Columns / size)) % 2 == 0;
        return band switch
        {
            < 4 => Bars[x * Bars.Length / size],
            4 => Grey(x * byte.MaxValue / (size - 1)),
            5 => Grey(byte.MaxValue - (column * GreyStep)),
            _ => isOwnSquare ? ownColour : DarkGrey,
        };
    }

    private static int Grey(int level) => level * 0x010101;
}
