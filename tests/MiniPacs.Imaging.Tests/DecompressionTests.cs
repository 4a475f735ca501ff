using System.Runtime.Loader;
using MiniPacs.Dicom;

namespace MiniPacs.Imaging.Tests;

public class DecompressionTests
{
    private static readonly PixelLayout Rgb = new(33, 21, 3, 8, 8);

    [TestCase("implicit")]
    [TestCase("explicit")]
    [TestCase("big")]
    [TestCase("deflated")]
    [Peer]
    public async Task Dcmtk_reads_the_original_pixels_from_each_uncompressed_syntax(string name)
    {
        using var folder = new TempFolder();
        DataSet original = TestImage.Create(new(33, 21, 1, 16, 16) { IsSigned = true }, frames: 3);
        Assert.That(TransferSyntax.TryParse(name, out TransferSyntax syntax));

        string written = await DecompressAsync(await TestImage.ConvertAsync(folder, original, "dcmcjpeg +e1"), syntax);

        DataSet read = DicomFile.Open(await TestImage.ConvertAsync(written, "dcmconv +te", folder["read.dcm"])).ReadDataSet();
        Assert.That(read.GetBytes(Tags.PixelData).ToArray(), Is.EqualTo(original.GetBytes(Tags.PixelData).ToArray()));
        Assert.That(read.GetString(Tags.SOPInstanceUID), Is.EqualTo(original.GetString(Tags.SOPInstanceUID)));
        Assert.That(read.GetString(Tags.LossyImageCompression), Is.Not.EqualTo("01"));
    }

    [Test]
    [Peer]
    public async Task Lossy_colour_becomes_RGB_and_says_that_it_was_lossy()
    {
        using var folder = new TempFolder();
        DicomFile jpeg = DicomFile.Open(await TestImage.ConvertAsync(folder, TestImage.Create(Rgb), "dcmcjpeg +eb"));
        DataSet silent = jpeg.ReadDataSet().Set(Tags.PlanarConfiguration, 1).SetBytes(Tags.ExtendedOffsetTable, Vr.OV, new byte[8]);
        silent.Remove(Tags.LossyImageCompression);
        silent.Remove(Tags.LossyImageCompressionMethod);
        await DicomFile.SaveAsync(folder["silent.dcm"], silent, jpeg.TransferSyntax);

        string written = await DecompressAsync(folder["silent.dcm"], TransferSyntax.ExplicitLittle);

        DataSet read = DicomFile.Open(written).ReadDataSet();
        Assert.That(silent.GetString(Tags.PhotometricInterpretation), Is.EqualTo("YBR_FULL_422"));
        Assert.That(
            new[] { Tags.PhotometricInterpretation, Tags.PlanarConfiguration, Tags.LossyImageCompression, Tags.LossyImageCompressionMethod,
                Tags.ExtendedOffsetTable }
                .Select(read.GetString),
            Is.EqualTo(new[] { "RGB", "0", "01", "ISO_10918_1", null }));
        Assert.That(await Dcm2Pnm.DifferenceAsync(Picture.Render(read.Native(), new RenderOptions()), jpeg.Path, ""), Is.AtMost(3));
    }

    [Test]
    [Peer]
    public async Task Compressed_icon_is_decoded_too()
    {
        using var folder = new TempFolder();
        var icon = new PixelLayout(2, 2, 1, 8, 8);
        DataSet compressedIcon =
            TestImage.Encapsulated(icon, Uids.RLELossless, RleEncoder.Encode([1, 2, 3, 4], icon, new Random(1))).DataSet;
        DicomFile rle = DicomFile.Open(await TestImage.ConvertAsync(folder, TestImage.Create(Rgb), "dcmcrle"));
        await DicomFile.SaveAsync(
            folder["icon.dcm"], rle.ReadDataSet().SetItems(Tags.IconImageSequence, compressedIcon), rle.TransferSyntax);

        DataSet read = DicomFile.Open(await DecompressAsync(folder["icon.dcm"], TransferSyntax.ImplicitLittle)).ReadDataSet();

        Assert.That(read.GetItem(Tags.IconImageSequence).GetBytes(Tags.PixelData).ToArray(), Is.EqualTo(new[] { 1, 2, 3, 4 }));
    }

    [Test]
    public async Task Damaged_first_frame_fails_before_anything_is_written()
    {
        using var folder = new TempFolder();
        await DicomFile.SaveAsync(
            folder["bad.dcm"], TestImage.Encapsulated(Rgb, Uids.JPEG2000, new byte[50]).DataSet, TransferSyntax.FromUid(Uids.JPEG2000));
        using var output = new MemoryStream();

        Assert.ThrowsAsync<ImagingException>(
            () => Decompression.WriteDataSetAsync(DicomFile.Open(folder["bad.dcm"]), output, TransferSyntax.ExplicitLittle));
        Assert.That(output.Length, Is.Zero);
    }

    [Test]
    public void Nothing_is_ever_compressed() => Assert.That(
        TransferSyntax.All.Where(to => Decompression.CanConvert(TransferSyntax.ExplicitLittle, to)),
        Is.EquivalentTo(TransferSyntax.Uncompressed));

    [Test]
    public void Asking_about_a_syntax_loads_no_codec_assembly()
    {
        var context = new RecordingContext();
        Type decompression = context.LoadFromAssemblyPath(typeof(Decompression).Assembly.Location).GetType(typeof(Decompression).FullName);

        object[] answers =
            [.. TransferSyntax.All.Select(syntax => decompression.GetMethod(nameof(Decompression.CanDecode)).Invoke(null, [syntax]))];

        Assert.That(answers, Does.Contain(true).And.Contain(false));
        Assert.That(
            context.Requested.Where(name => !name.StartsWith("System", StringComparison.Ordinal)), Is.EqualTo(new[] { "MiniPacs.Dicom" }));
    }

    private static async Task<string> DecompressAsync(string path, TransferSyntax syntax)
    {
        DicomFile file = DicomFile.Open(path);
        await using FileStream output = File.Create(path + ".raw");
        await output.WriteAsync(new FileMeta(file.SopClassUid, file.SopInstanceUid, syntax).ToBytes());
        await Decompression.WriteDataSetAsync(file, output, syntax);
        return output.Name;
    }

    private sealed class RecordingContext : AssemblyLoadContext
    {
        public HashSet<string> Requested { get; } = [];

        protected override System.Reflection.Assembly Load(System.Reflection.AssemblyName assemblyName)
        {
            Requested.Add(assemblyName.Name);
            return null;
        }
    }
}
