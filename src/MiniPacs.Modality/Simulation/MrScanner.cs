using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>T1-weighted slices through a head. The shapes and their values were chosen to look right, not measured.</summary>
internal sealed class MrScanner : SimulatedDevice
{
    private const double FieldOfView = 230;
    private const int Skull = 70;
    private const int Fluid = 130;
    private const int GreyMatter = 480;
    private const int WhiteMatter = 720;
    private const int Scalp = 950;

    public override string SopClassUid => Uids.MRImageStorage;

    public override int DefaultSize => 256;

    public override void Describe(DataSet series, int size, SeededRandom random)
    {
        SetModalityAndDescriptions(series, "MR", "MR brain", "Axial T1");
        DescribeStack(series, size, FieldOfView, random);
        DescribePixels(series, size, bitsStored: 12)
            .Set(Tags.ImageType, @"ORIGINAL\PRIMARY\OTHER")
            .Set(Tags.BodyPartExamined, "BRAIN")
            .Set(Tags.ScanningSequence, "SE")
            .Set(Tags.SequenceVariant, "NONE")
            .SetEmpty(Tags.ScanOptions)
            .Set(Tags.MRAcquisitionType, "2D")
            .Set(Tags.RepetitionTime, 550)
            .Set(Tags.EchoTime, 12)
            .Set(Tags.EchoTrainLength, 1)
            .Set(Tags.MagneticFieldStrength, 1.5)
            .Set(Tags.WindowCenter, 520)
            .Set(Tags.WindowWidth, 1040);
    }

    public override void Acquire(DataSet instance, Acquisition acquisition)
    {
        float level = acquisition.Level;
        float headSize = acquisition.Anatomy.Between(0.94f, 1.03f) * PhantomImage.Section(level, -0.2f, 1.4f);
        using var image = new PhantomImage(acquisition.Size, background: 12) { Scale = headSize };
        image.Fill(0, 0, 0.72f, 0.9f, Scalp);
        image.Fill(0, 0, 0.685f, 0.865f, Skull);
        image.Fill(0, 0, 0.645f, 0.825f, Fluid);
        image.Fill(0, 0, 0.625f, 0.805f, GreyMatter);
        image.Fill(0, 0, 0.585f, 0.765f, WhiteMatter);
        PaintFolds(image, level, acquisition.Anatomy);
        float deep = PhantomImage.Section(level, -0.25f, 0.45f);
        float ventricle = PhantomImage.Section(level, 0, 0.55f);
        foreach (int side in Sides)
        {
            // The fissure between the hemispheres, at the front and at the back.
            image.Fill(0, side * 0.6f, 0.045f, 0.22f, GreyMatter);
            image.Fill(0, side * 0.6f, 0.012f, 0.22f, Fluid);

            // The thalamus and the putamen.
            image.Fill(side * 0.1f, 0.09f, 0.075f * deep, 0.12f * deep, 590, side * -0.3f);
            image.Fill(side * 0.26f, -0.06f, 0.05f * deep, 0.14f * deep, 560, side * -0.2f);

            // The two horns of the lateral ventricle.
            image.Fill(side * 0.07f, -0.17f, 0.04f * ventricle, 0.16f * ventricle, Fluid, side * 0.35f);
            image.Fill(side * 0.14f, 0.27f, 0.04f * ventricle, 0.15f * ventricle, Fluid, side * -0.5f);
        }

        PlaceSlice(instance, acquisition, FieldOfView, stackLength: 120);
        instance.SetBytes(Tags.PixelData, Vr.OW, image.ToPixelData(acquisition.Noise, deviation: 16, Max12BitValue));
    }

    private static void PaintFolds(PhantomImage image, float level, SeededRandom random)
    {
        const int Folds = 34;
        for (int fold = 0; fold < Folds; fold++)
        {
            float wave = MathF.Sin((level * 5) + random.Between(0, MathF.Tau));
            float direction = (fold + (0.25f * wave)) * MathF.Tau / Folds;
            float length = random.Between(0.05f, 0.12f) + (0.02f * wave);
            float tilt = direction + random.Between(-0.45f, 0.45f);
            (float sin, float cos) = MathF.SinCos(direction);
            float x = (0.62f - length) * cos;
            float y = (0.8f - length) * sin;
            image.Fill(x, y, length, 0.036f, GreyMatter, tilt);
            image.Fill(x + (0.02f * cos), y + (0.02f * sin), length - 0.012f, 0.007f, Fluid, tilt);
        }
    }
}
