using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>Slices through a chest and abdomen. The shapes and their values were chosen to look right, not measured.</summary>
internal sealed class CtScanner : SimulatedDevice
{
    private const double FieldOfView = 400;

    // Stored values are Hounsfield units plus this.
    private const int Water = 1024;
    private const int Air = Water - 1000;
    private const int Fat = Water - 95;
    private const int Muscle = Water + 50;
    private const int Blood = Water + 190;
    private const int Marrow = Water + 220;
    private const int Bone = Water + 900;

    public override string SopClassUid => Uids.CTImageStorage;

    public override void Describe(DataSet series, int size, SeededRandom random)
    {
        SetModalityAndDescriptions(series, "CT", "CT chest and abdomen", "Axial soft tissue");
        DescribeStack(series, size, FieldOfView, random);
        DescribePixels(series, size, bitsStored: 12)
            .Set(Tags.ImageType, @"ORIGINAL\PRIMARY\AXIAL")
            .Set(Tags.BodyPartExamined, "CHESTABDOMEN")
            .Set(Tags.KVP, 120)
            .Set(Tags.XRayTubeCurrent, 180 + random.Below(200))
            .Set(Tags.ConvolutionKernel, "STANDARD")
            .Set(Tags.RescaleIntercept, -Water)
            .Set(Tags.RescaleSlope, 1)
            .Set(Tags.WindowCenter, 40)
            .Set(Tags.WindowWidth, 400);
    }

    public override void Acquire(DataSet instance, Acquisition acquisition)
    {
        using var image = new PhantomImage(acquisition.Size, Air);

        // The table is the crescent that remains of one ellipse under another.
        image.Fill(0, 0.5f, 0.92f, 0.26f, Water + 150);
        image.Fill(0, 0.47f, 0.93f, 0.27f, Air);

        // The body wall, from the outside in: skin, fat, muscle, and the fat between the organs.
        image.Scale = acquisition.Anatomy.Between(0.92f, 1.04f);
        image.Fill(0, 0.04f, 0.86f, 0.64f, Muscle);
        image.Fill(0, 0.04f, 0.85f, 0.63f, Fat);
        image.Fill(0, 0.05f, 0.78f, 0.56f, Muscle);
        image.Fill(0, 0.02f, 0.69f, 0.47f, Fat);
        PaintChest(image, acquisition.Level, acquisition.Anatomy);
        PaintAbdomen(image, acquisition.Level, acquisition.Anatomy);
        PaintSkeleton(image, acquisition.Level);
        PlaceSlice(instance, acquisition, FieldOfView, stackLength: 360);
        instance.SetBytes(Tags.PixelData, Vr.OW, image.ToPixelData(acquisition.Noise, deviation: 9, Max12BitValue));
    }

    private static void PaintChest(PhantomImage image, float level, SeededRandom random)
    {
        // The lungs and their vessels.
        float lung = PhantomImage.Section(level, 0.42f, 0.78f);
        foreach (int side in Sides)
        {
            image.Fill(side * 0.37f, 0.05f, 0.29f * lung, 0.39f * lung, Water - 840, side * -0.08f);
            for (int vessel = 0; vessel < 28; vessel++)
            {
                (float sin, float cos) = MathF.SinCos(random.Between(0, MathF.Tau) + level);
                float distance = random.Between(0.1f, 0.9f) * lung;
                float radius = 0.017f * (lung - (0.8f * distance));
                float x = (side * 0.37f) + (0.27f * distance * cos);
                float y = 0.05f + (0.37f * distance * sin);
                image.Fill(x, y, radius * 1.6f, radius, Muscle, angle: sin);
            }
        }

        // The heart muscle, and three chambers.
        float heart = PhantomImage.Section(level, 0.25f, 0.5f);
        image.Fill(0.07f, -0.14f, 0.32f * heart, 0.24f * heart, Water + 75, -0.5f);
        image.Fill(0.19f * heart, -0.15f, 0.14f * heart, 0.085f * heart, Blood, -0.7f);
        image.Fill(0, -0.22f, 0.14f * heart, 0.06f * heart, Blood - 40, -0.55f);
        image.Fill(0.01f, -0.02f, 0.11f * heart, 0.06f * heart, Blood);

        // The trachea.
        float airway = PhantomImage.Section(level, 1, 0.45f);
        image.Fill(-0.01f, 0.05f, 0.045f * airway, 0.04f * airway, Air);
    }

    private static void PaintAbdomen(PhantomImage image, float level, SeededRandom random)
    {
        // Loops of bowel, of which every fourth holds gas.
        for (int loop = 0; loop < 16; loop++)
        {
            float size = 0.075f * PhantomImage.Section(level, random.Between(-1.1f, -0.7f), 0.35f);
            float x = random.Between(-0.35f, 0.45f);
            float y = random.Between(-0.27f, 0);
            image.Fill(x, y, size * 1.3f, size, Water + 85, loop);
            image.Fill(x, y, size, size * 0.7f, loop % 4 == 0 ? Air : Water + 15, loop);
        }

        // The two lobes of the liver, and the portal vein.
        float liver = PhantomImage.Section(level, -0.35f, 0.45f);
        image.Fill(-0.38f, 0.02f, 0.28f * liver, 0.37f * liver, Water + 105, 0.2f);
        image.Fill(-0.15f, -0.23f, 0.33f * liver, 0.16f * liver, Water + 105, -0.15f);
        image.Fill(-0.3f, -0.04f, 0.08f * liver, 0.02f * liver, Blood - 20, -0.6f);

        // The spleen, and at the same levels the stomach: its wall, its content and its gas.
        float spleen = PhantomImage.Section(level, -0.35f, 0.28f);
        image.Fill(0.49f, 0.2f, 0.09f * spleen, 0.21f * spleen, Water + 120, 0.55f);
        image.Fill(0.35f, -0.11f, 0.19f * spleen, 0.16f * spleen, Water + 80);
        image.Fill(0.35f, -0.11f, 0.17f * spleen, 0.14f * spleen, Water + 10);
        image.Fill(0.35f, -0.11f - (0.08f * spleen), 0.11f * spleen, 0.05f * spleen, Air);

        // The kidneys, each with its pelvis.
        float kidney = PhantomImage.Section(level, -0.78f, 0.3f);
        foreach (int side in Sides)
        {
            image.Fill(side * 0.33f, 0.25f, 0.11f * kidney, 0.14f * kidney, Blood - 10, side * -0.6f);
            image.Fill(side * 0.3f, 0.22f, 0.04f * kidney, 0.08f * kidney, Water - 20, side * -0.6f);
        }

        // The aorta.
        image.Fill(0.08f, 0.14f, 0.055f, 0.055f, Blood + 20);
    }

    private static void PaintSkeleton(PhantomImage image, float level)
    {
        // The back muscles, then a vertebra: its processes, arch, body and marrow, and the spinal canal.
        image.Fill(0, 0.47f, 0.24f, 0.1f, Muscle);
        image.Fill(0, 0.42f, 0.16f, 0.022f, Bone);
        image.Fill(0, 0.49f, 0.018f, 0.08f, Bone);
        image.Fill(0, 0.39f, 0.062f, 0.06f, Bone);
        image.Fill(0, 0.28f, 0.095f, 0.085f, Bone);
        image.Fill(0, 0.28f, 0.083f, 0.073f, Marrow);
        image.Fill(0, 0.39f, 0.042f, 0.038f, Water + 15);

        float sternum = PhantomImage.Section(level, 0.5f, 0.65f);
        image.Fill(0, -0.475f, 0.07f * sternum, 0.026f * sternum, Bone - 400);

        const float LowestRibLevel = -0.75f;
        if (level > LowestRibLevel)
        {
            PaintRibs(image, level);
        }
    }

    // Ribs slope, so their sections move round the chest wall from slice to slice.
    private static void PaintRibs(PhantomImage image, float level)
    {
        for (int rib = 0; rib < 5; rib++)
        {
            (float sin, float cos) = MathF.SinCos(1.25f - (0.46f * (rib + ((level + 1) * 3.1f % 1))));
            float angle = MathF.Atan2(0.495f * cos, -0.725f * sin);
            foreach (int side in Sides)
            {
                image.Fill(side * 0.725f * cos, 0.035f + (0.495f * sin), 0.055f, 0.02f, Bone, side * angle);
                image.Fill(side * 0.725f * cos, 0.035f + (0.495f * sin), 0.04f, 0.009f, Marrow, side * angle);
            }
        }
    }
}
