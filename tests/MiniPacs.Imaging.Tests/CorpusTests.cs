using MiniPacs.Dicom;

namespace MiniPacs.Imaging.Tests;

[Corpus]
public class CorpusTests
{
    /// <summary>Files whose pixels are damaged on purpose, with what we say about each.</summary>
    private static readonly Dictionary<string, string> Damaged = new()
    {
        ["JPEG2000-embedded-sequence-delimiter.dcm"] = "where the data set declares",
        ["nested_priv_SQ.dcm"] = "has no BitsAllocated",
    };

    /// <summary>Files that are not whole DICOM, and have no pixels to compare.</summary>
    private static readonly string[] Unreadable = ["MR_truncated.dcm", "rtplan_truncated.dcm", "no_meta.dcm"];

    private static IEnumerable<string> Files() => Corpus.Names()
        .Where(
            name => !name.StartsWith("chr", StringComparison.Ordinal) && !Unreadable.Contains(name) && name != "meta_missing_tsyntax.dcm");

    [TestCaseSource(nameof(Files))]
    public async Task Pixels_and_previews_equal_those_of_dcmtk_or_GDCM(string name)
    {
        string path = Corpus.PathOf(name);
        DicomFile file = DicomFile.Open(path);
        if (!DicomImage.HasPixels(file.ReadDataSet()))
        {
            Assert.That(Assert.Throws<ImagingException>(() => TestImage.Load(path)).Fault, Is.EqualTo(ImagingFault.NoPixels));
            return;
        }

        if (Damaged.TryGetValue(name, out string message))
        {
            Assert.That(() => TestImage.Load(path).DecodeFrame(1), Throws.TypeOf<ImagingException>().With.Message.Contains(message));
            return;
        }

        DicomImage image = TestImage.Load(path);
        using var folder = new TempFolder();
        CodecKind kind = Codec.KindOf(file.TransferSyntax);
        int tolerance = kind == CodecKind.LossyJpeg || file.TransferSyntax.Uid == Uids.JPEG2000 ? 3 : 0;
        if (image.IsEncapsulated)
        {
            path = await TestImage.ConvertAsync(path, Decoder(name, kind), folder["raw.dcm"]);
            Assert.That(
                TestImage.LargestDifference(image.AllSamples(), TestImage.Load(path).AllSamples()), Is.AtMost(tolerance), "samples");
        }

        string window = WindowFlag(image);
        Picture picture = Picture.Render(image, new RenderOptions { Frame = image.FrameCount });
        Assert.That(
            await Dcm2Pnm.DifferenceAsync(picture, path, $"+F {image.FrameCount} {window}"), Is.AtMost(tolerance == 0 ? 1 : 3), "preview");
    }

    /// <summary>The flag with which dcmj2pnm chooses the window that we do.</summary>
    private static string WindowFlag(DicomImage image)
    {
        if (!GreyFrame.IsGrey(image))
        {
            return "";
        }

        if (image.DataSet.Contains(Tags.WindowWidth))
        {
            return "+Wi 1";
        }

        return image.Layout.BitsStored == 8 ? "" : "+Wm";
    }

    private static string Decoder(string name, CodecKind kind) => kind switch
    {
        CodecKind.Rle => "dcmdrle",
        CodecKind.JpegLs => "dcmdjpls",

        // dcmtk cannot parse this file, whose data set is not in the encoding that it names.
        CodecKind.LossyJpeg or CodecKind.LosslessJpeg when name != "SC_rgb_jpeg.dcm" => "dcmdjpeg",
        _ => "gdcmconv --raw",
    };
}
