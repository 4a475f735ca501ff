using System.Drawing;
using MiniPacs.Dicom;
using Sdcb.SimdCodecs.Png;

namespace MiniPacs.Imaging.Tests;

public class RenderingTests
{
    private static readonly PixelLayout Ct = new(40, 30, 1, 16, 12) { IsSigned = true };

    private static IEnumerable<TestCaseData> Previews()
    {
        static TestCaseData Case(string name, DataSet dataSet, string flags, int tolerance = 1) =>
            new TestCaseData(dataSet, flags, tolerance).SetArgDisplayNames(name);
        static DataSet Windowed(PixelLayout layout) => TestImage.Create(layout)
            .Set(Tags.RescaleSlope, 0.5).Set(Tags.RescaleIntercept, -100).Set(Tags.WindowCenter, @"40\900")
                .Set(Tags.WindowWidth, @"800\50");

        yield return Case("first window of a rescaled signed image", Windowed(Ct), "+Wi 1");
        yield return Case("MONOCHROME1", Windowed(Ct with { Photometric = "MONOCHROME1" }), "+Wi 1");
        yield return Case("inverse presentation shape", Windowed(Ct).Set(Tags.PresentationLUTShape, "INVERSE"), "+Wi 1");
        yield return Case("sigmoid", Windowed(Ct).Set(Tags.VOILUTFunction, "SIGMOID"), "+Wi 1");
        yield return Case("no window", TestImage.Create(Ct), "+Wm");
        yield return Case(
            "high bit above bits stored", TestImage.Create(new(40, 30, 1, 16, 16)).Set(Tags.BitsStored, 10).Set(Tags.HighBit, 13), "+Wm");
        yield return Case("modality LUT", TestImage.Create(Ct).SetItems(Tags.ModalityLUTSequence, Curve(-1000, 16)), "+Wm");
        yield return Case("VOI LUT", Windowed(Ct).Set(Tags.RescaleSlope, 1).SetItems(Tags.VOILUTSequence, Curve(-1000, 12)), "+Wl 1");
        yield return Case("planar RGB", TestImage.Create(new(40, 30, 3, 8, 8) { IsPlanar = true }), "");
        yield return Case("16-bit RGB", TestImage.Create(new(40, 30, 3, 16, 16)), "");
        yield return Case("YBR_FULL", TestImage.Create(new(40, 30, 3, 8, 8) { Photometric = "YBR_FULL" }), "", 2);
        yield return Case("YBR_FULL_422", HalfChroma("YBR_FULL_422"), "", 2);
        yield return Case("YBR_PARTIAL_422", HalfChroma("YBR_PARTIAL_422"), "", 2);
        yield return Case("palette of 16 bits", Palette(16), "");
        yield return Case("palette of 8 bits", Palette(8), "");
    }

    [TestCaseSource(nameof(Previews))]
    [Peer]
    public async Task Preview_matches_dcmj2pnm(DataSet dataSet, string flags, int tolerance)
    {
        using var folder = new TempFolder();
        await DicomFile.SaveAsync(folder["image.dcm"], dataSet);

        Picture picture = Picture.Render(TestImage.Load(folder["image.dcm"]), new RenderOptions());

        Assert.That(picture.Pixels.Distinct().Count(), Is.GreaterThan(20));
        Assert.That(await Dcm2Pnm.DifferenceAsync(picture, folder["image.dcm"], flags), Is.AtMost(tolerance));
    }

    [Test]
    [Peer]
    public async Task Chosen_window_frame_and_region_match_dcmj2pnm()
    {
        using var folder = new TempFolder();
        DataSet dataSet = TestImage.Create(Ct, frames: 2).SetItems(Tags.VOILUTSequence, Curve(0, 12));
        await DicomFile.SaveAsync(folder["image.dcm"], dataSet);

        Picture picture = Picture.Render(
            dataSet.Native(), new RenderOptions { Frame = 2, Window = new(100, 1500), Region = new Rectangle(5, 7, 20, 99) });

        Assert.That(await Dcm2Pnm.DifferenceAsync(picture, folder["image.dcm"], "+F 2 +Ww 100 1500 +C 5 7 20 23"), Is.AtMost(1));
    }

    [Test]
    public void Enhanced_image_takes_its_rescale_and_window_from_its_functional_groups()
    {
        static DataSet Group(Tag sequence, DataSet item) => new DataSet().SetItems(sequence, item);
        static DataSet Voi(int center) =>
            Group(Tags.FrameVOILUTSequence, new DataSet().Set(Tags.WindowCenter, center).Set(Tags.WindowWidth, 10));
        DicomImage image = Row([10, 10], frames: 2)
            .SetItems(
                Tags.SharedFunctionalGroupsSequence, Group(Tags.PixelValueTransformationSequence, new DataSet().Set(Tags.RescaleSlope, 10)))
            .SetItems(Tags.PerFrameFunctionalGroupsSequence, Voi(50), Voi(150)).Native();

        Assert.That(Picture.Render(image, new RenderOptions { Frame = 1 }).Pixels, Is.EqualTo(new[] { 255 }));
        Assert.That(Picture.Render(image, new RenderOptions { Frame = 2 }).Pixels, Is.EqualTo(new[] { 0 }));
    }

    [Test]
    public void Padding_does_not_widen_the_automatic_window() =>
        Assert.That(Pixels(Row([0, 1000, 1051, 1255]).Set(Tags.PixelPaddingValue, 0)), Is.EqualTo(new[] { 0, 0, 51, 255 }));

    [Test]
    public void Floating_point_pixels_are_windowed_over_their_finite_values()
    {
        DataSet dataSet = TestImage.Describe(new(4, 1, 1, 32, 32))
            .SetBytes(Tags.FloatPixelData, Vr.OF, new[] { -1f, float.NaN, -0.6f, 1f }.SelectMany(BitConverter.GetBytes).ToArray());

        Assert.That(Pixels(dataSet), Is.EqualTo(new[] { 0, 0, 51, 255 }));
    }

    [Test]
    public void Segmented_palette_is_expanded()
    {
        // Entry 0; a ramp of 2 to full; entry 0; then the ramp again, by its offset in bytes.
        byte[] segments = TestImage.ToBytes([0, 1, 0, 1, 2, 65535, 0, 1, 0, 2, 1, 6, 0], 2);
        DataSet dataSet = Row([0, 1, 2, 3, 4, 5]).Set(Tags.PhotometricInterpretation, "PALETTE COLOR");
        for (ushort channel = 1; channel <= 3; channel++)
        {
            dataSet.Set(new Tag(0x0028, (ushort)(0x1100 + channel)), Vr.US, @"6\0\16")
                .SetBytes(new Tag(0x0028, (ushort)(0x1220 + channel)), Vr.OW, segments);
        }

        Assert.That(Pixels(dataSet).Where((_, i) => i % 3 == 0), Is.EqualTo(new[] { 0, 128, 255, 0, 128, 255 }));
    }

    [TestCase(20, null, true, 20, 15)]
    [TestCase(100, 60, true, 80, 60)]
    [TestCase(100, 100, false, 40, 30)]
    [TestCase(1, 1, true, 1, 1)]
    public void Scaling_keeps_the_shape_and_the_brightness(int width, int? height, bool enlarge, int expectedWidth, int expectedHeight)
    {
        DicomImage image = TestImage.Create(Ct).Native();

        Picture picture = Picture.Render(image, new RenderOptions { Width = width, Height = height, Enlarge = enlarge });

        Assert.That((picture.Width, picture.Height), Is.EqualTo((expectedWidth, expectedHeight)));
        Assert.That(picture.Pixels.Average(value => value),
            Is.EqualTo(Picture.Render(image, new RenderOptions()).Pixels.Average(value => value)).Within(1));
    }

    [TestCase("PixelAspectRatio", @"2\1", 40, 60)]
    [TestCase("PixelSpacing", @"0.5\1.5", 120, 30)]
    [TestCase("ImagerPixelSpacing", @"0.3\0.2", 40, 45)]
    [TestCase("PixelSpacing", @"0.5001\0.5", 40, 30)]
    [TestCase("PixelAspectRatio", @"1\0", 40, 30)]
    [TestCase("PixelSpacing", "2", 40, 30)]
    public void Scaled_picture_has_square_pixels(string keyword, string value, int width, int height)
    {
        Assert.That(Tag.TryParse(keyword, out Tag tag));
        DicomImage image = TestImage.Create(Ct).Set(tag, value).Native();

        Picture picture = Picture.Render(image, new RenderOptions { Width = 200, Height = 200, Enlarge = false });
        GreyFrame frame = GreyFrame.Read(image, 1).Shrink(200);

        Assert.That((picture.Width, picture.Height, frame.Columns, frame.Rows), Is.EqualTo((width, height, width, height)));
        Assert.That(Picture.Render(image, new RenderOptions()).Pixels, Has.Length.EqualTo(40 * 30), "unscaled");
    }

    [Test]
    public void Png_holds_the_pixels_exactly([Values(1, 3)] int channels)
    {
        Picture picture = Picture.Render(TestImage.Create(new(21, 9, channels, 8, 8)).Native(), new RenderOptions());

        Assert.That(PngReader.Decode(picture.ToPng()).Pixels, Is.EqualTo(picture.Pixels));
    }

    private static byte[] Pixels(DataSet dataSet) => Picture.Render(dataSet.Native(), new RenderOptions()).Pixels;

    private static DataSet Row(int[] values, int frames = 1) =>
        TestImage.Describe(new(values.Length / frames, 1, 1, 16, 16), frames).SetBytes(Tags.PixelData, Vr.OW, TestImage.ToBytes(values, 2));

    private static DataSet Curve(int first, int bits) => new DataSet()
        .Set(Tags.LUTDescriptor, Vr.SS, $@"2000\{first}\{bits}")
        .SetBytes(Tags.LUTData, Vr.OW,
            TestImage.ToBytes(Enumerable.Range(0, 2000).Select(i => (int)(Math.Sqrt(i / 1999.0) * ((1 << bits) - 1))), 2));

    private static DataSet HalfChroma(string photometric) => TestImage.Describe(new(40, 30, 3, 8, 8) { Photometric = photometric })
        .SetBytes(Tags.PixelData, Vr.OB, TestImage.ToBytes(Enumerable.Range(0, 2400).Select(i => 40 + (i * (1 + (i % 4)) / 55)), 1));

    private static DataSet Palette(int bits)
    {
        DataSet dataSet = TestImage.Create(new(40, 30, 1, 8, 8) { Photometric = "PALETTE COLOR" });
        for (int channel = 1; channel <= 3; channel++)
        {
            dataSet.Set(new Tag(0x0028, (ushort)(0x1100 + channel)), Vr.US, $@"200\20\{bits}").SetBytes(
                new Tag(0x0028, (ushort)(0x1200 + channel)), Vr.OW,
                TestImage.ToBytes(Enumerable.Range(0, 200).Select(i => i * channel * 257), bits / 8));
        }

        return dataSet;
    }
}
