using MiniPacs.Dicom;

namespace MiniPacs.Imaging.Tests;

public class DecodingTests
{
    // Written by OpenJPH 0.31 from the formulas in the tests that use them.
    private const string HighThroughputGrey =
        "/0//UQApQAAAAAAQAAAADAAAAAAAAAAAAAAAEAAAAAwAAAAAAAAAAAABjwEB/1AACAACAAAACv9SAAwAAgABAAIEBEAB/1wACiCIkJCQiIiI/2QAFwABT3BlbkpQ" +
        "SCBWZXIgMC4zMS4wLv+QAAoAAAAAAQkAAf+TwAAtUGEI8kpWD2EVzPxjJFPnDbMQgLmXAMAAFqQAAWrAABawPG2akwePCjNI2LaeAFH8xAABmAAAONDsIcDRCYDk" +
        "mskehDH8xCAzlwB8irC5ZAEne0zraF4u1v0DbMYgE5cAwAAumgABelQAAt15eXwEwcfP7/m0Q4KEjzfZ7eGDDwmSgGkpE8dIUFAfuGAO3EPQAebNN9+8efPm2Zkf" +
        "Djjntzt//rx257d7/vnnnz/G+XucnzYffJBx/uW0a/CB2R6eqO2J+Z6Yj5n5Nf4BqBwS9I2lSIYBthCAMbAB582bn5cvXz7z8+aAEB9BkAtjGOwZAB85AXyD0gH/" +
        "2Q==";

    private const string HighThroughputRgb =
        "/0//UQAvQAAAAAAQAAAADAAAAAAAAAAAAAAAEAAAAAwAAAAAAAAAAAADBwEBBwEBBwEB/1AACAACAAAAA/9SAAwAAgABAQIEBEAB/1wACiBQWFhYUFBQ/2QAFwAB" +
        "T3BlbkpQSCBWZXIgMC4zMS4wLv+QAAoAAAAAAHQAAf+TwBaQw+FuN5ulUkyKMwBfcwAA0LgAwBXAWte11lrrWus/cyQxtgDAFcB73/fee+977z9zJDG2AMAJYAVQ" +
        "+KxydABGo9H4wBCBvrYAAADAE0AVgMDngUvlAN7d3d36cnv3yey4AAAA/9k=";

    private static readonly Dictionary<string, PixelLayout> Layouts = new()
    {
        ["grey8"] = new(67, 59, 1, 8, 8),
        ["grey12"] = new(67, 59, 1, 16, 12),
        ["signed12"] = new(67, 59, 1, 16, 12) { IsSigned = true },
        ["signed16"] = new(67, 59, 1, 16, 16) { IsSigned = true },
        ["rgb8"] = new(68, 59, 3, 8, 8),
        ["rgb12"] = new(68, 59, 3, 16, 12),
        ["planar8"] = new(68, 59, 3, 8, 8) { IsPlanar = true },
        ["ybr8"] = new(68, 59, 3, 8, 8) { Photometric = "YBR_FULL" },
    };

    [Test]
    [Peer]
    public async Task Lossless_compression_by_a_real_tool_gives_back_every_sample(
        [Values("dcmcrle", "dcmcjpeg +e1", "dcmcjpls", "gdcmconv --j2k")] string command,
        [Values("grey8", "signed12", "signed16", "rgb8", "rgb12", "planar8", "ybr8")] string layout)
    {
        using var folder = new TempFolder();

        // GDCM refuses most layouts in a multi-frame secondary capture, and dcmcjpeg mixes up planar frames.
        DataSet original = TestImage.Create(Layouts[layout], frames: layout is "grey8" or "rgb8" ? 2 : 1);

        DicomImage image = TestImage.Load(await TestImage.ConvertAsync(folder, original, command));

        Assert.That(image.IsEncapsulated);
        Assert.That(TestImage.LargestDifference(image.AllSamples(), original.Native().AllSamples()), Is.Zero);
        Assert.That(image.DecodedLayout.Photometric, Is.EqualTo(Layouts[layout].Photometric));
    }

    [TestCase("grey12", "dcmcjpeg +el +sv 2", "dcmdjpeg", 0)]
    [TestCase("grey12", "dcmcjpeg +el +sv 3", "dcmdjpeg", 0)]
    [TestCase("signed16", "dcmcjpeg +el +sv 4", "dcmdjpeg", 0)]
    [TestCase("signed16", "dcmcjpeg +el +sv 5", "dcmdjpeg", 0)]
    [TestCase("rgb8", "dcmcjpeg +el +sv 6", "dcmdjpeg", 0)]
    [TestCase("grey12", "dcmcjpeg +el +sv 7 +pt 3", "dcmdjpeg", 0)]
    [TestCase("grey8", "dcmcjpeg +eb", "dcmdjpeg", 3)]
    [TestCase("rgb8", "dcmcjpeg +eb", "dcmdjpeg", 3)]
    [TestCase("rgb8", "dcmcjpeg +eb +cr", "dcmdjpeg", 3)]
    [TestCase("grey12", "dcmcjpeg +ee", "dcmdjpeg", 3)]
    [TestCase("rgb12", "dcmcjpeg +ee +s4", "dcmdjpeg", 3)]
    [TestCase("rgb12", "dcmcjpeg +ee +s2", "dcmdjpeg", 3)]
    [TestCase("grey12", "dcmcjpls +en", "dcmdjpls", 0)]
    [TestCase("rgb8", "dcmcjpls +in", "dcmdjpls", 0)]
    [TestCase("rgb8", "dcmcjpls +is", "dcmdjpls", 0)]
    [TestCase("grey12", "gdcmconv --j2k --lossy -r 8 --irreversible", "gdcmconv --raw", 3)]
    [Peer]
    public async Task Generated_images_decode_as_the_tools_own_decoder_does(
        string layout, string compress, string decompress, int tolerance)
    {
        using var folder = new TempFolder();
        string compressed = await TestImage.ConvertAsync(folder, TestImage.Create(Layouts[layout]), compress);
        DicomImage expected = TestImage.Load(await TestImage.ConvertAsync(compressed, decompress, folder["raw.dcm"]));

        Assert.That(TestImage.LargestDifference(TestImage.Load(compressed).AllSamples(), expected.AllSamples()), Is.AtMost(tolerance));
    }

    [Test]
    public void High_throughput_JPEG_2000_gives_back_every_sample()
    {
        DicomImage grey = TestImage.Encapsulated(
            new(16, 12, 1, 16, 16) { IsSigned = true }, Uids.HTJ2KLossless, Convert.FromBase64String(HighThroughputGrey));
        DicomImage rgb = TestImage.Encapsulated(
            new(16, 12, 3, 8, 8) { Photometric = "YBR_RCT" }, Uids.HTJ2K, Convert.FromBase64String(HighThroughputRgb));

        Assert.That(grey.AllSamples(), Is.EqualTo(Enumerable.Range(0, 192).Select(i => (i * 37 % 1000) - 300)));
        Assert.That(rgb.AllSamples(), Is.EqualTo(Enumerable.Range(0, 576).Select(i => (i / 3) + (i % 3 * 30))));
        Assert.That(rgb.DecodedLayout.Photometric, Is.EqualTo("RGB"));
    }

    [TestCase("dcmcjpeg +e1 +fs 1 +ot")]
    [TestCase("dcmcjpeg +e1 +fs 1 -ot")]
    [TestCase("dcmcjpls +fs 1 -ot")]
    [Peer]
    public async Task Frames_of_several_fragments_are_found_with_or_without_an_offset_table(string command)
    {
        using var folder = new TempFolder();
        DataSet original = TestImage.Create(new(64, 64, 1, 16, 16), frames: 3);

        DicomImage image = TestImage.Load(await TestImage.ConvertAsync(folder, original, command));

        Assert.That(image.DataSet[Tags.PixelData].Fragments, Has.Count.GreaterThan(6));
        Assert.That(image.AllSamples(), Is.EqualTo(original.Native().AllSamples()));
    }

    [Test]
    public void One_frame_is_decoded_without_reading_the_others()
    {
        var layout = new PixelLayout(2, 1, 1, 8, 8);
        BulkData unreadable = BulkData.FromBlocks(66, []);
        Element pixels = Element.Encapsulated(
            Tags.PixelData, [unreadable, BulkData.FromMemory(RleEncoder.Encode([5, 6], layout, new Random(1))), unreadable]);

        var image = new DicomImage(TestImage.Describe(layout, 3).Set(pixels), TransferSyntax.FromUid(Uids.RLELossless));

        Assert.That(image.DecodeFrame(2), Is.EqualTo(new byte[] { 5, 6 }));
    }

    [Test]
    public void Single_bit_frames_may_begin_inside_a_byte()
    {
        DicomImage image =
            TestImage.Describe(new(3, 1, 1, 1, 1), 4).SetBytes(Tags.PixelData, Vr.OB, new byte[] { 0b10_110_001, 0b1111_011_1 }).Native();

        Assert.That(
            Enumerable.Range(1, 4).Select(frame => image.DecodeFrame(frame).Single()), Is.EqualTo(new[] { 0b001, 0b110, 0b110, 0b011 }));
    }

    [Test]
    public void Encapsulated_frames_that_are_plain_or_deflated_are_read()
    {
        byte[] frame = [1, 2, 3, 4];
        byte[] oneStoredBlock = [1, 4, 0, 0xFB, 0xFF, .. frame, 0];
        var layout = new PixelLayout(2, 2, 1, 8, 8);

        Assert.That(
            TestImage.Encapsulated(layout, Uids.EncapsulatedUncompressedExplicitVRLittleEndian, frame).DecodeFrame(1), Is.EqualTo(frame));
        Assert.That(TestImage.Encapsulated(layout, Uids.DeflatedImageFrameCompression, oneStoredBlock).DecodeFrame(1), Is.EqualTo(frame));
    }
}
