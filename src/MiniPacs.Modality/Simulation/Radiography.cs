using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>A chest radiograph. The shapes and their values were chosen to look right, not measured.</summary>
internal sealed class Radiography : SimulatedDevice
{
    private const double DetectorWidth = 430;

    public override string SopClassUid => Uids.DigitalXRayImageStorageForPresentation;

    public override int DefaultSize => 1024;

    public override void Describe(DataSet series, int size, SeededRandom random)
    {
        double spacing = Math.Round(DetectorWidth / size, 6);
        SetModalityAndDescriptions(series, "DX", "Chest radiograph", "Chest PA");
        DescribePixels(series, size, bitsStored: 12)
            .Set(Tags.ImageType, @"ORIGINAL\PRIMARY")
            .Set(Tags.PresentationIntentType, "FOR PRESENTATION")
            .Set(Tags.BodyPartExamined, "CHEST")
            .SetItems(Tags.AnatomicRegionSequence, Code("816094009", "SCT", "Chest"))
            .Set(Tags.ImageLaterality, "U")
            .Set(Tags.PatientOrientation, @"L\F")
            .Set(Tags.KVP, 125)
            .Set(Tags.DetectorType, "SCINTILLATOR")
            .Set(Tags.ImagerPixelSpacing, [spacing, spacing])
            .Set(Tags.PixelIntensityRelationship, "LOG")
            .Set(Tags.PixelIntensityRelationshipSign, -1)
            .Set(Tags.RescaleIntercept, 0)
            .Set(Tags.RescaleSlope, 1)
            .Set(Tags.RescaleType, "US")
            .Set(Tags.PresentationLUTShape, "IDENTITY")
            .Set(Tags.WindowCenter, 1900)
            .Set(Tags.WindowWidth, 3600)
            .SetItems(Tags.AcquisitionContextSequence);
    }

    public override void Acquire(DataSet instance, Acquisition acquisition)
    {
        using var image = new PhantomImage(acquisition.Size, background: 150) { Scale = acquisition.Anatomy.Between(0.95f, 1.05f) };

        // The trunk, the shoulders and the neck.
        image.Project(0, 0.5f, 0.9f, 1.4f, 2100);
        image.Project(0, -0.62f, 1.15f, 0.24f, 600);
        image.Project(0, -1, 0.24f, 0.4f, 1000);
        foreach (int side in Sides)
        {
            // The lung, the dome of the diaphragm, the clavicle and the head of the humerus.
            image.Project(side * 0.39f, 0, 0.3f, 0.7f, -1350, side * -0.13f);
            image.Project(side * 0.36f, 0.9f + (side * 0.03f), 0.44f, 0.45f, 1100);
            image.Project(side * 0.36f, -0.64f, 0.3f, 0.028f, 420, side * -0.2f);
            image.Project(side * 0.86f, -0.62f, 0.11f, 0.11f, 520);
            PaintRibsAndVessels(image, side, acquisition.Anatomy);
        }

        // The heart, the aortic arch and the trachea.
        image.Project(0.1f, 0.28f, 0.33f, 0.26f, 900, 0.45f);
        image.Project(0.07f, -0.28f, 0.11f, 0.12f, 350);
        image.Project(0, -0.65f, 0.04f, 0.45f, -500);
        for (int vertebra = 0; vertebra < 18; vertebra++)
        {
            image.Project(0, -1 + (vertebra * 0.115f), 0.07f + (vertebra * 0.002f), 0.06f, 300);
        }

        instance.SetBytes(Tags.PixelData, Vr.OW, image.ToPixelData(acquisition.Noise, deviation: 22, Max12BitValue));
    }

    private static void PaintRibsAndVessels(PhantomImage image, int side, SeededRandom random)
    {
        // Each rib is a chain of small ellipsoids along its curve, fainter where it comes round to the front.
        for (int rib = 0; rib < 10; rib++)
        {
            float width = 0.36f + (0.38f * MathF.Sin(Math.Min(rib * 0.24f, MathF.PI / 2)));
            for (float turn = -0.5f; turn < 2.3f; turn += 0.06f)
            {
                (float sin, float cos) = MathF.SinCos(turn);
                float x = side * width * (0.42f + (0.58f * sin));
                image.Project(x, -0.53f + (rib * 0.125f) - (0.16f * cos), 0.04f, 0.028f, turn < 1.7f ? 75 : 35);
            }
        }

        for (int vessel = 0; vessel < 30; vessel++)
        {
            float direction = random.Between(-1.2f, 1.3f);
            float length = random.Between(0.06f, 0.2f);
            (float sin, float cos) = MathF.SinCos(direction);
            float bend = random.Between(-0.3f, 0.3f);
            float x = side * (0.17f + (length * cos));
            float y = -0.05f + (1.5f * length * sin);
            image.Project(x, y, length, 0.008f, 110, side * (direction + bend));
        }
    }
}
