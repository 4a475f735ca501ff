using MiniPacs.Dicom;

namespace MiniPacs.Modality;

/// <summary>A loop of one heartbeat. The shapes and their values were chosen to look right, not measured.</summary>
internal sealed class Ultrasound : SimulatedDevice
{
    private const int Frames = 16;

    // The probe is at the top of the image. It sees a sector this deep, which widens by this much on each side.
    private const float ProbeY = -0.94f;
    private const float Depth = 1.85f;
    private const float SectorSlope = 0.62f;

    public override string SopClassUid => Uids.UltrasoundMultiFrameImageStorage;

    public override void Describe(DataSet series, int size, SeededRandom random)
    {
        SetModalityAndDescriptions(series, "US", "Echocardiography", "Apical four-chamber view");
        DescribePixels(series, size, bitsStored: 8)
            .Set(Tags.ImageType, @"ORIGINAL\PRIMARY")
            .Set(Tags.BodyPartExamined, "HEART")
            .SetEmpty(Tags.PatientOrientation)
            .Set(Tags.NumberOfFrames, Frames)
            .Set(Tags.FrameIncrementPointer, Tags.FrameTime.ToHex())
            .Set(Tags.FrameTime, 50)
            .Set(Tags.HeartRate, 75);
    }

    public override void Acquire(DataSet instance, Acquisition acquisition)
    {
        int area = acquisition.Size * acquisition.Size;
        var pixels = new byte[area * Frames];
        float build = acquisition.Anatomy.Between(0.92f, 1.04f);
        for (int frame = 0; frame < Frames; frame++)
        {
            using var image = new PhantomImage(acquisition.Size, background: 60) { Scale = build };
            PaintHeart(image, MathF.Cos(MathF.Tau * frame / Frames));
            Scan(image, acquisition, pixels.AsSpan(frame * area, area));
        }

        instance.SetBytes(Tags.PixelData, Vr.OB, pixels);
    }

    /// <param name="image">Takes the strength of the echo.</param>
    /// <param name="beat">1 when the ventricles are full, -1 when they are empty.</param>
    private static void PaintHeart(PhantomImage image, float beat)
    {
        float ventricle = 1 + (0.16f * beat);
        float atrium = 1 - (0.1f * beat);

        // The pericardium and the muscle, then the two ventricles and the two atria.
        image.Fill(0, 0.1f, 0.52f, 0.7f, 190);
        image.Fill(0, 0.09f, 0.49f, 0.67f, 120);
        image.Fill(0.17f, -0.1f, 0.16f * ventricle, 0.34f + (0.03f * beat), 12, -0.12f);
        image.Fill(-0.22f, -0.03f, 0.12f * ventricle, 0.27f + (0.03f * beat), 14, 0.2f);
        image.Fill(0.17f, 0.44f, 0.15f * atrium, 0.2f * atrium, 12);
        image.Fill(-0.2f, 0.44f, 0.13f * atrium, 0.18f * atrium, 14);

        // The two leaflets of the mitral valve.
        float opening = 0.55f * (1 + beat);
        image.Fill(0.1f, 0.22f - (0.05f * opening), 0.085f, 0.012f, 220, -opening);
        image.Fill(0.27f, 0.22f - (0.05f * opening), 0.085f, 0.012f, 220, opening);
    }

    /// <summary>Keeps the sector that the probe sees, with speckle that is drawn out sideways and an echo that fades with depth.</summary>
    private static void Scan(PhantomImage image, Acquisition acquisition, Span<byte> frame)
    {
        for (int y = 0; y < acquisition.Size; y++)
        {
            float down = image.Coordinate(y) - ProbeY;
            float reach = Math.Min(down * SectorSlope, MathF.Sqrt(Math.Max(0, (Depth * Depth) - (down * down))));
            ReadOnlySpan<float> echo = image.Row(y);
            ReadOnlySpan<float> noise = image.Noise(acquisition.Noise);
            int left = (int)((1 - reach) * acquisition.Size / 2);
            int right = (int)((1 + reach) * acquisition.Size / 2);
            float gain = 1.15f - (0.2f * down);
            float speckle = 0;
            for (int x = left; x < right; x++)
            {
                speckle = (0.8f * speckle) + (0.2f * noise[x]);
                frame[(y * acquisition.Size) + x] = (byte)Math.Clamp(echo[x] * (1 + speckle) * gain, 0, byte.MaxValue);
            }
        }
    }
}
