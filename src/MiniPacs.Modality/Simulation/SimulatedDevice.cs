using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>One instance to be made.</summary>
/// <param name="Index">Its place in the series, from 0.</param>
/// <param name="Count">The instances in the series.</param>
/// <param name="Size">Rows and columns.</param>
/// <param name="Anatomy">Gives the same numbers for every instance of the patient.</param>
/// <param name="Noise">Gives other numbers for each instance.</param>
internal sealed record Shot(int Index, int Count, int Size, Dice Anatomy, Dice Noise)
{
    /// <summary>The place in a stack of slices, between 1 at the head end and -1.</summary>
    public float Level => 1 - (((2f * Index) + 1) / Count);
}

/// <summary>What one kind of modality adds to the patient, study and equipment modules.</summary>
internal abstract class Device
{
    public abstract string SopClassUid { get; }

    public virtual int DefaultSize => 512;

    public static Device Of(SimulatedModality modality) => modality switch
    {
        SimulatedModality.CT => new CtScanner(),
        SimulatedModality.MR => new MrScanner(),
        SimulatedModality.US => new Ultrasound(),
        SimulatedModality.DX => new Radiography(),
        SimulatedModality.SC => new ScreenCapture(),
        _ => new Reporter(),
    };

    /// <summary>Sets the attributes that are the same throughout the series.</summary>
    public abstract void Describe(DataSet series, int size, Dice dice);

    /// <summary>Sets the attributes and the pixels of one instance.</summary>
    public abstract void Acquire(DataSet instance, Shot shot);

    protected static DataSet Code(string value, string scheme, string meaning) =>
        new DataSet().Set(Tags.CodeValue, value).Set(Tags.CodingSchemeDesignator, scheme).Set(Tags.CodeMeaning, meaning);

    protected static DataSet Title(DataSet series, string modality, string study, string description) =>
        series.Set(Tags.Modality, modality).Set(Tags.StudyDescription, study).Set(Tags.SeriesDescription, description);

    protected static DataSet DescribePixels(DataSet series, int size, int bitsStored, bool colour = false) => series
        .Set(Tags.SamplesPerPixel, colour ? 3 : 1)
        .Set(Tags.PhotometricInterpretation, colour ? "RGB" : "MONOCHROME2")
        .Set(Tags.Rows, size)
        .Set(Tags.Columns, size)
        .Set(Tags.BitsAllocated, bitsStored > 8 ? 16 : 8)
        .Set(Tags.BitsStored, bitsStored)
        .Set(Tags.HighBit, bitsStored - 1)
        .Set(Tags.PixelRepresentation, 0)
        .Set(Tags.BurnedInAnnotation, "NO")
        .Set(Tags.LossyImageCompression, "00");

    /// <summary>The frame of reference and the plane of an axial stack, whose field of view is in millimetres.</summary>
    protected static DataSet DescribeStack(DataSet series, int size, double fieldOfView, Dice dice) => series
        .Set(Tags.PatientPosition, "HFS")
        .Set(Tags.FrameOfReferenceUID, dice.NextUid())
        .SetEmpty(Tags.PositionReferenceIndicator)
        .Set(Tags.ImageOrientationPatient, @"1\0\0\0\1\0")
        .Set(Tags.PixelSpacing, [Math.Round(fieldOfView / size, 6), Math.Round(fieldOfView / size, 6)])
        .Set(Tags.AcquisitionNumber, 1);

    protected static void PlaceSlice(DataSet instance, Shot shot, double fieldOfView, double stackLength)
    {
        double spacing = stackLength / shot.Count;
        double z = Math.Round((stackLength / 2) - ((shot.Index + 0.5) * spacing), 6);
        double corner = Math.Round(((fieldOfView / shot.Size) - fieldOfView) / 2, 4);
        instance.Set(Tags.ImagePositionPatient, [corner, corner, z])
            .Set(Tags.SliceLocation, z)
            .Set(Tags.SliceThickness, Math.Round(Math.Clamp(spacing, 0.5, 5), 2));
    }
}
