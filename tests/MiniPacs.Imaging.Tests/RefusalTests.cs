using MiniPacs.Dicom;

namespace MiniPacs.Imaging.Tests;

public class RefusalTests
{
    private static readonly PixelLayout Grey = new(64, 64, 1, 8, 8);

    [TestCase(Uids.RLELossless)]
    [TestCase(Uids.JPEGBaseline8Bit)]
    [TestCase(Uids.JPEG2000)]
    public void Frame_over_the_limit_is_refused_before_memory_is_taken(string syntax)
    {
        DicomImage image = TestImage.Encapsulated(new(65535, 65535, 3, 16, 16), syntax, new byte[100]);

        ImagingException refusal = RefusedInLittleMemory(image);

        Assert.That(refusal.Fault, Is.EqualTo(ImagingFault.TooLarge));
        Assert.That(refusal.Message, Does.Contain("65535 x 65535").And.Contain("134,217,728"));
        Assert.That(image.StoredFrame(1).Length, Is.EqualTo(100), "the stored frame can still be retrieved");
    }

    [TestCase("dcmcjpeg +eb", new byte[] { 0xFF, 0xC0 }, 5)]
    [TestCase("dcmcjpeg +e1", new byte[] { 0xFF, 0xC3 }, 5)]
    [TestCase("dcmcjpls", new byte[] { 0xFF, 0xF7 }, 5)]
    [TestCase("gdcmconv --j2k", new byte[] { 0xFF, 0x51 }, 6)]
    [Peer]
    public async Task Stream_that_claims_another_size_is_refused_before_memory_is_taken(string command, byte[] marker, int sizeOffset)
    {
        (string syntax, byte[] stream) = await CompressAsync(Grey, command);
        stream.AsSpan(stream.AsSpan().IndexOf(marker) + sizeOffset, 4).Fill(0x7F);

        Assert.That(
            RefusedInLittleMemory(TestImage.Encapsulated(Grey, syntax, stream)).Message, Does.Contain("the data set declares 64 x 64"));
    }

    [TestCase("dcmcrle", 8)]
    [TestCase("dcmcjpeg +eb", 8)]
    [TestCase("dcmcjpeg +ee", 12)]
    [TestCase("dcmcjpeg +e1", 12)]
    [TestCase("dcmcjpls", 12)]
    [TestCase("gdcmconv --j2k", 12)]
    [Peer]
    public async Task Stream_cut_in_half_is_refused_rather_than_drawn_in_part(string command, int bits)
    {
        var layout = new PixelLayout(64, 64, 1, bits > 8 ? 16 : 8, bits);
        (string syntax, byte[] stream) = await CompressAsync(layout, command);
        byte[] half = stream[..(stream.Length / 2)];

        Assert.That(() => TestImage.Encapsulated(layout, syntax, stream).DecodeFrame(1), Throws.Nothing, "the uncut stream");

        foreach (byte[] cut in (byte[][])[half, [.. half, 0xFF, 0xD9]])
        {
            Assert.That(() => TestImage.Encapsulated(layout, syntax, cut).DecodeFrame(1),
                Throws.TypeOf<ImagingException>().With.Message.Contains("damaged"));
        }
    }

    [Test]
    public void Uncompressed_pixels_that_end_early_are_refused() => Assert.That(
        RefusedInLittleMemory(TestImage.Create(Grey).Set(Tags.Rows, 9000).Set(Tags.Columns, 9000).Native()).Message,
        Does.Contain("4096 bytes end before"));

    [Test]
    public void Video_gets_a_message_that_names_it()
    {
        TransferSyntax video = TransferSyntax.FromUid("1.2.840.10008.1.2.4.102");

        Assert.That(Decompression.CanDecode(video), Is.False);
        Assert.That(Decompression.CanConvert(video, video));
        Assert.That(RefusedInLittleMemory(TestImage.Encapsulated(Grey, video.Uid, new byte[10])).Message,
            Does.Contain("H.264").And.Contain("stored and retrieved"));
    }

    [Test]
    public void Unknown_colour_space_and_missing_palette_are_not_drawn_as_grey([Values("HSV", "PALETTE COLOR")] string photometric) =>
        Assert.Throws<ImagingException>(
            () => Picture.Render(TestImage.Create(Grey with { Photometric = photometric }).Native(), new RenderOptions()));

    [Test]
    public void Frame_that_does_not_exist_is_named([Values(0, 3)] int frame) => Assert.That(
        () => TestImage.Create(Grey, frames: 2).Native().DecodeFrame(frame),
        Throws.TypeOf<ImagingException>().With.Message.Contains("frames 1 to 2"));

    [Test]
    public void Fewer_fragments_than_frames_are_refused()
    {
        DataSet dataSet = TestImage.Encapsulated(Grey, Uids.RLELossless, new byte[200]).DataSet.Set(Tags.NumberOfFrames, int.MaxValue);

        Assert.That(RefusedInLittleMemory(new DicomImage(dataSet, TransferSyntax.FromUid(Uids.RLELossless))).Message,
            Does.Contain("do not make up"));
    }

    private static async Task<(string Syntax, byte[] Stream)> CompressAsync(PixelLayout layout, string command)
    {
        using var folder = new TempFolder();
        string path = await TestImage.ConvertAsync(folder, TestImage.Create(layout), command);
        return (DicomFile.Open(path).TransferSyntax.Uid, TestImage.Load(path).StoredFrame(1).ToArray());
    }

    private static ImagingException RefusedInLittleMemory(DicomImage image)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        ImagingException refusal = Assert.Throws<ImagingException>(() => Picture.Render(image, new RenderOptions()));
        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(4 << 20));
        return refusal;
    }
}
