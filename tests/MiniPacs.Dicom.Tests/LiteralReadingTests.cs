using System.Security.Cryptography;
using System.Text;
using MiniPacs.Dicom.Tests.Slips;
using static MiniPacs.Dicom.Tests.Bytes;

namespace MiniPacs.Dicom.Tests;

/// <summary>Damaged objects that version 1.0 stored and sent. Never remove or change a case.</summary>
[Parallelizable(ParallelScope.All)]
public class LiteralReadingTests
{
    private const string Literal = "read with every length as stated";

    private static readonly TransferSyntax Little = TransferSyntax.ExplicitLittle;
    private static readonly TransferSyntax Baseline = TransferSyntax.FromUid(Uids.JPEGBaseline8Bit);
    private static readonly byte[] Id = Explicit(Tags.PatientID, "LO", "ID");
    private static readonly byte[] Fragments = [.. Item(), .. Item(0xFF, 0xD8, 0xFF, 0xE0, 1, 2)];

    private static IEnumerable<TestCaseData> RefusedFromAPeer()
    {
        Tag sequence = Tags.ContentSequence;
        yield return Case("an unlikely tag without a VR", Little, Implicit(new Tag(0x1000, 0x5311), "AB"));
        yield return Case("an unlikely tag with an unknown VR", Little, Long(new Tag(0x1000, 0x5311), "ZZ", [1, 2]));
        yield return Case("a long private value without creator or VR", Little, Implicit(new Tag(0x11, 0x1001), new string('A', 70_000)));
        yield return Case("a broken sequence with the VR OB", Little, Long(sequence, "OB", Item([.. Id, .. Id[..^2]])));
        yield return Case("an item that ends in zeros", Little, Long(sequence, "SQ", Item([.. Id, .. new byte[16]])));
        yield return Case(
            "an unknown tag after zeros in an item",
            Little,
            Long(sequence, "SQ", Item([.. Id, .. new byte[8], .. Explicit(new Tag(0x0011, 0x1001), "SH", "AB")])));
        yield return Case("zeros in place of the pixels", Little, [.. Explicit(Tags.SamplesPerPixel, "US", "\u0001\0"), .. new byte[64]]);
        yield return Case("zeros in fragments of a defined length", Baseline, Long(Tags.PixelData, "OB", [.. Fragments, .. new byte[8]]));
        yield return Case("an attribute among fragments of a defined length", Baseline, Long(Tags.PixelData, "OB", [.. Fragments, .. Id]));

        static TestCaseData Case(string name, TransferSyntax syntax, byte[] damage) =>
            new TestCaseData((byte[])[.. Identity, .. Id, .. damage], syntax).SetArgDisplayNames(name);
    }

    [TestCaseSource(nameof(RefusedFromAPeer))]
    public async Task A_file_that_only_the_literal_reading_takes_is_sent_byte_for_byte_with_a_warning(byte[] bytes, TransferSyntax syntax)
    {
        using var temp = new TempFolder();

        DicomFile file = DicomFile.Open(temp.Write("a", [.. Meta(syntax), .. bytes]));

        Assert.That(() => WarningsOf(bytes, syntax), Throws.TypeOf<DicomFormatException>());
        Assert.That((file.SopInstanceUid, file.ReadDataSet().GetString(Tags.PatientID)), Is.EqualTo(("2.25.7", "ID")));
        Assert.That(file.Warnings, Has.One.Contains(Literal));
        Assert.That(file.RepairWarning, Does.Contain("cannot be repaired"));
        Assert.That(await SentAsync(file), Is.EqualTo(bytes));
    }

    [Test]
    public void The_literal_reading_counts_if_the_other_one_would_change_the_identity([Values] bool holdsPatientId)
    {
        // Taken as a 32-bit length, the blank VR leads past the next two attributes and straight to the study's UID.
        const int TwoBlanks = 0x2020;
        byte[] next = holdsPatientId ? Id : Explicit(Tags.PatientSex, "CS", "F ");
        byte[] filler = Long(Tags.PatientComments, "UN", new byte[TwoBlanks - next.Length - Lookahead.LongHeader]);
        byte[] study = Explicit(Tags.StudyInstanceUID, "UI", "2.25");
        using var temp = new TempFolder();

        DicomFile file = DicomFile.Open(
            temp.Write("a", [.. Meta(Little), .. Identity, .. Explicit(Tags.PatientName, "  ", ""), .. next, .. filler, .. study]));

        Assert.That(file.ReadDataSet().Contains(Tags.PatientComments), Is.EqualTo(!holdsPatientId));
        Assert.That(file.Warnings, holdsPatientId ? Has.One.Contains("two ways") : Has.None.Contains(Literal));
    }

    [Test]
    public async Task Surplus_delimiters_move_no_attribute_if_all_lengths_add_up_without_them()
    {
        byte[] text = Long(Tags.TextValue, "UT", "AB"u8.ToArray());
        byte[] item = Item([.. Long(Tags.ConceptNameCodeSequence, "SQ", Item(Id)), .. SequenceEnd, .. text]);
        byte[] bytes = [.. Identity, .. Header(Tags.ContentSequence, "SQ", Undefined), .. item, .. ItemEnd, .. SequenceEnd];
        using var temp = new TempFolder();

        byte[] sent = await SentAsync(DicomFile.Open(temp.Write("a", [.. Meta(Little), .. bytes])));

        Assert.That(Read(sent).GetItem(Tags.ContentSequence).GetString(Tags.TextValue), Is.EqualTo("AB"));
        Assert.That(WarningsOf(sent, Little), Is.Empty);
    }

    [Test]
    public async Task A_data_set_that_a_peer_began_with_a_meta_header_is_read_as_on_arrival()
    {
        // The first attribute shows the data set to be explicit, although it is declared as implicit and goes on so.
        byte[] bytes =
        [
            .. Explicit(Tags.SourceApplicationEntityTitle, "AE", "ME"), .. Implicit(Tags.SOPClassUID, Uids.CTImageStorage + "\0"),
            .. Explicit(Tags.SOPInstanceUID, "UI", "2.25.7"),
        ];
        using var temp = new TempFolder();

        DicomFile file = DicomFile.Open(temp.Write("a", [.. Meta(TransferSyntax.ImplicitLittle), .. bytes]));

        Assert.That(await SentAsync(file), Is.EqualTo(Identity));
    }

    [Test]
    public async Task Fragments_under_an_uncompressed_syntax_are_sent_as_they_are_despite_another_defect()
    {
        byte[] bytes = [.. Identity, .. Header(Tags.PixelData, "OB", Undefined), .. Fragments, .. Header(Tags.SequenceDelimitationItem, 4)];
        using var temp = new TempFolder();

        DicomFile file = DicomFile.Open(temp.Write("a", [.. Meta(Little), .. bytes]));

        Assert.That(file.RepairWarning, Does.Contain("cannot be repaired"));
        Assert.That(await SentAsync(file), Is.EqualTo(bytes));
    }

    [Test]
    public void Both_parsers_read_a_sound_data_set_alike_and_refuse_a_cut_inside_its_pixels([Range(0, 9)] int seed)
    {
        var sample = new Sample(seed);
        byte[] bytes = sample.Encode();

        Assert.That(ReadLiterally(bytes, sample.Syntax), Is.EqualTo(BrokenFile.Values(DataSetReader.Read(bytes, sample.Syntax))));
        Assert.That(() => ReadLiterally(bytes[..^10], sample.Syntax), Throws.TypeOf<DicomFormatException>());
    }

    [Test]
    public void The_dictionary_has_the_same_sequences_as_when_the_literal_reading_was_released()
    {
        const string Released = "221387588843F54DEB2DE61061075B0324FE83545937CC005F9E5943B1970A80";
        IEnumerable<Tag> listed = typeof(Tags).GetProperties().Select(property => (Tag)property.GetValue(null));
        IEnumerable<string> sequences = listed.Where(tag => TagRegistry.VrOf(tag) == Vr.SQ).Order().Select(tag => tag.ToHex());

        string checksum = Convert.ToHexString(SHA256.HashData(Encoding.ASCII.GetBytes(string.Join(',', sequences))));

        Assert.That(
            checksum,
            Is.EqualTo(Released),
            "LiteralParser asks the dictionary which attributes are sequences, and that set has changed. An archive may hold such an "
            + "attribute as bytes that are no valid items, and could then no longer read its own file. Do not just update this "
            + "checksum: give LiteralParser a fixed list of the released sequences, and compute the checksum from that list.");
    }

    private static string ReadLiterally(byte[] bytes, TransferSyntax syntax)
    {
        using var scanner = new DataSetScanner(syntax, ReadOptions.Default, new ScanPlan { IsLiteral = true });
        Array.ForEach([.. bytes.Chunk(7)], chunk => scanner.Feed(chunk));
        return BrokenFile.Values(scanner.Complete());
    }
}
