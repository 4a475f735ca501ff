using MiniPacs.Dicom;

namespace MiniPacs.Imaging.Tests;

public class PrivateSyntaxTests
{
    private static readonly TransferSyntax Unknown = TransferSyntax.FromUid("1.2.840.113619.5.99");

    /// <summary>The larger image stays on disk while it is read, and the smaller one does not.</summary>
    [TestCase(8, 16, "dcmconv +te")]
    [TestCase(200, 16, "dcmconv +te")]
    [TestCase(200, 16, "gdcmconv --raw")]
    [TestCase(200, 8, "gdcmconv --raw")]
    [Peer]
    public async Task Pixels_in_the_private_syntax_of_GE_are_read_as_the_toolkits_read_them(int side, int bits, string converter)
    {
        using var folder = new TempFolder();
        DataSet image = TestImage.Create(new PixelLayout(side, side, 1, bits, bits));
        DicomFile file = Save(folder, image, TransferSyntax.GePrivate, TransferSyntax.ImplicitLittle);
        DicomImage theirs = TestImage.Load(await TestImage.ConvertAsync(file.Path, converter, folder["theirs"]));

        using DicomContent content = file.OpenContent();
        byte[] ours = new DicomImage(content.DataSet, file.TransferSyntax).DecodeFrame(1);

        Assert.That(ours.SequenceEqual(theirs.DecodeFrame(1)));
        Assert.That(ours.AsSpan().SequenceEqual(image.GetBytes(Tags.PixelData).Span), Is.EqualTo(bits == 8));
        Assert.That(file.Warnings, bits == 16 ? Is.Empty : Has.One.Contains("As a guess"));
        Assert.That(DataSetWriter.ToBytes(content.DataSet, TransferSyntax.GePrivate).SequenceEqual(Part10Bytes.DataSetOf(file.Path)));
    }

    [Test]
    public async Task An_unknown_syntax_is_copied_but_never_drawn_converted_or_repaired([Values] bool isExplicit)
    {
        using var folder = new TempFolder();
        DataSet image = TestImage.Create(new PixelLayout(8, 8, 1, 16, 16)).SetBytes(Tags.PatientName, Vr.PN, new byte[] { 0xBF, 0xC0 });
        DicomFile file = Save(folder, image, Unknown, isExplicit ? TransferSyntax.ExplicitLittle : TransferSyntax.ImplicitLittle);
        using var sent = new MemoryStream();

        await Decompression.WriteDataSetAsync(file, sent, Unknown);

        Assert.That(sent.ToArray(), Is.EqualTo(Part10Bytes.DataSetOf(file.Path)));
        Assert.That(Decompression.CanConvert(Unknown, TransferSyntax.ExplicitLittle), Is.False);
        Assert.That(
            () => new DicomImage(file.ReadDataSet(), file.TransferSyntax),
            Throws.TypeOf<ImagingException>().With.Message.Contains("does not know the transfer syntax " + Unknown.Uid));
        Assert.That(() => Decompression.WriteDataSetAsync(file, sent, TransferSyntax.ExplicitLittle), Throws.TypeOf<ImagingException>());
    }

    private static DicomFile Save(TempFolder folder, DataSet image, TransferSyntax declared, TransferSyntax encoding)
    {
        var meta = new FileMeta(image.GetString(Tags.SOPClassUID), image.GetString(Tags.SOPInstanceUID), declared);
        return DicomFile.Open(folder.Write("private.dcm", [.. meta.ToBytes(), .. DataSetWriter.ToBytes(image, encoding)]));
    }
}
