using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>What one kind of modality adds to the patient, study and equipment modules.</summary>
internal abstract class SimulatedDevice
{
    protected const int Max12BitValue = 4095;

    public abstract string SopClassUid { get; }

    public virtual int DefaultSize => 512;

    /// <summary>The sign of x on the left and the right of an image, for painting an organ on both sides.</summary>
    protected static ReadOnlySpan<int> Sides => [-1, 1];

    public static SimulatedDevice Of(SimulatedModality modality) => modality switch
    {
        SimulatedModality.CT => new CtScanner(),
        SimulatedModality.MR => new MrScanner(),
        SimulatedModality.US => new Ultrasound(),
        SimulatedModality.DX => new Radiography(),
        SimulatedModality.SC => new ScreenCapture(),
        _ => new ReportWriter(),
    };

    /// <summary>Sets the attributes that are the same throughout the series.</summary>
    public abstract void Describe(DataSet series, int size, SeededRandom random);

    /// <summary>Sets the attributes and the pixels of one instance.</summary>
    public abstract void Acquire(DataSet instance, Acquisition acquisition);

    protected static DataSet Code(string value, string scheme, string meaning) =>
        new DataSet().Set(Tags.CodeValue, value).Set(Tags.CodingSchemeDesignator, scheme).Set(Tags.CodeMeaning, meaning);

    protected static DataSet SetModalityAndDescriptions(DataSet series, string modality, string study, string description) =>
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
    protected static DataSet DescribeStack(DataSet series, int size, double fieldOfView, SeededRandom random) => series
        .Set(Tags.PatientPosition, "HFS")
        .Set(Tags.FrameOfReferenceUID, random.NextUid())
        .SetEmpty(Tags.PositionReferenceIndicator)
        .Set(Tags.ImageOrientationPatient, @"1\0\0\0\1\0")
        .Set(Tags.PixelSpacing, [Math.Round(fieldOfView / size, 6), Math.Round(fieldOfView / size, 6)])
        .Set(Tags.AcquisitionNumber, 1);

    /// <summary>Sets the position of one slice in a stack that is centred on the origin. Lengths are in millimetres.</summary>
    protected static void PlaceSlice(DataSet instance, Acquisition acquisition, double fieldOfView, double stackLength)
    {
        double spacing = stackLength / acquisition.Count;
        double z = Math.Round((stackLength / 2) - ((acquisition.Index + 0.5) * spacing), 6);

        // Image Position (Patient) is that of the centre of the first pixel.
        double corner = Math.Round(((fieldOfView / acquisition.Size) - fieldOfView) / 2, 4);
        instance.Set(Tags.ImagePositionPatient, [corner, corner, z])
            .Set(Tags.SliceLocation, z)
            .Set(Tags.SliceThickness, Math.Round(Math.Clamp(spacing, 0.5, 5), 2));
    }
}
