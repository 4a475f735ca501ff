using MiniPacs.Dicom;

namespace MiniPacs.Imaging;

/// <summary>A monochrome frame taken through the grey-scale pipeline (PS3.4 N.2) up to its window.</summary>
/// <param name="Columns">The width of <paramref name="Values"/>.</param>
/// <param name="Rows">The height of <paramref name="Values"/>.</param>
/// <param name="Values">Modality values, such as Hounsfield units; or the output of the VOI LUT, if the file has one.</param>
/// <param name="Window">The file's window, or else one that spans the values.</param>
/// <param name="IsInverted">Whether low values are white.</param>
public sealed record GreyFrame(int Columns, int Rows, float[] Values, Window Window, bool IsInverted)
{
    private double PixelAspect { get; init; } = 1;

    public static bool IsGrey(DicomImage image) => image.Layout is { SamplesPerPixel: 1, Photometric: "MONOCHROME1" or "MONOCHROME2" };

    /// <param name="image">An image that <see cref="IsGrey"/>.</param>
    /// <param name="frame">Counted from 1.</param>
    /// <param name="window">Replaces the file's VOI LUT or window.</param>
    public static GreyFrame Read(DicomImage image, int frame, Window? window = null)
    {
        var samples = new FrameSamples(image, frame);
        PixelLayout layout = samples.Layout;
        DataSet dataSet = image.DataSet;
        DataSet modality = image.FunctionalGroup(frame, Tags.PixelValueTransformationSequence);
        LookupTable? modalityTable = ReadTable(modality, Tags.ModalityLUTSequence, layout.IsSigned);
        double slope = modality.GetDouble(Tags.RescaleSlope) is { } declared and not 0 ? declared : 1;
        double intercept = modality.GetDouble(Tags.RescaleIntercept) ?? 0;

        DataSet voi = image.FunctionalGroup(frame, Tags.FrameVOILUTSequence);
        bool valuesMayBeNegative = modalityTable is null && (layout.IsSigned || intercept < 0 || slope < 0);
        LookupTable? voiTable = window is null ? ReadTable(voi, Tags.VOILUTSequence, valuesMayBeNegative) : null;

        double? padding = dataSet.GetDouble(Tags.PixelPaddingValue);
        double low = double.MaxValue;
        double high = double.MinValue;
        float[] values = new float[layout.Pixels];
        for (int i = 0; i < values.Length; i++)
        {
            double stored = samples[i];
            double value = modalityTable?[stored] ?? ((stored * slope) + intercept);
            values[i] = (float)(voiTable?[value] ?? value);
            if (stored != padding && float.IsFinite(values[i]))
            {
                low = Math.Min(low, value);
                high = Math.Max(high, value);
            }
        }

        // Eight bits without a rescale are already meant for the screen.
        bool isRescaled = modalityTable is not null || slope != 1 || intercept != 0;
        bool isForScreen = layout is { BitsStored: <= 8, IsSigned: false } && !isRescaled;
        bool hasNoValues = low > high;
        Window automatic = isForScreen || hasNoValues ? Window.Between(0, Math.Pow(2, layout.BitsStored) - 1) : Window.Between(low, high);
        window ??= voiTable is null ? WindowOf(voi) ?? automatic : Window.Between(0, voiTable.Max);

        bool inverted = layout.Photometric == "MONOCHROME1" || dataSet.GetString(Tags.PresentationLUTShape) == "INVERSE";
        return new GreyFrame(layout.Columns, layout.Rows, values, window, inverted) { PixelAspect = image.PixelAspect(frame) };
    }

    /// <summary>The frame in square pixels, with neither side over <paramref name="size"/>.</summary>
    public GreyFrame Shrink(int size)
    {
        (int columns, int rows) = Scaler.Fit(Columns, Rows, PixelAspect, size, size, enlarge: false);
        float[] values = Scaler.Resize(Values, Columns, channels: 1, new(0, 0, Columns, Rows), columns, rows);
        return this with { Columns = columns, Rows = rows, Values = values, PixelAspect = 1 };
    }

    internal Picture ToPicture()
    {
        byte[] grey = new byte[Values.Length];
        for (int i = 0; i < grey.Length; i++)
        {
            double brightness = Window.Apply(Values[i]);
            if (IsInverted)
            {
                brightness = 1 - brightness;
            }

            grey[i] = double.IsNaN(brightness) ? (byte)0 : Picture.RoundToByte(brightness * byte.MaxValue);
        }

        return new Picture(Columns, Rows, Channels: 1, grey);
    }

    private static LookupTable? ReadTable(DataSet holder, Tag sequence, bool signedInput) =>
        holder.GetItem(sequence) is { Count: > 0 } item ? new LookupTable(item, Tags.LUTDescriptor, Tags.LUTData, signedInput) : null;

    private static Window? WindowOf(DataSet voi)
    {
        double? center = voi.GetDouble(Tags.WindowCenter);
        double? width = voi.GetDouble(Tags.WindowWidth);
        if (center is null || width is not > 0)
        {
            return null;
        }

        // The linear function is not defined for a width below 1.
        WindowFunction function = voi.GetString(Tags.VOILUTFunction) switch
        {
            "SIGMOID" => WindowFunction.Sigmoid,
            "LINEAR_EXACT" => WindowFunction.LinearExact,
            _ when width < 1 => WindowFunction.LinearExact,
            _ => WindowFunction.Linear,
        };
        return new Window(center.Value, width.Value, function);
    }
}
