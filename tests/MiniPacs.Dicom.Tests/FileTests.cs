using System.IO.Compression;
using static MiniPacs.Dicom.Tests.Bytes;

namespace MiniPacs.Dicom.Tests;

[Parallelizable]
public class FileTests
{
    private static readonly byte[] Pattern = [.. Enumerable.Range(0, 300_000).Select(i => (byte)(i % 251))];
    private TempFolder temp;

    private static IEnumerable<TransferSyntax> Uncompressed => TransferSyntax.Uncompressed;

    [SetUp]
    public void CreateFolder() => temp = new TempFolder();

    [TearDown]
    public void DeleteFolder() => temp.Dispose();

    [Test]
    public async Task A_bare_data_set_is_detected_with_a_warning([Values("implicit", "explicit", "big")] string name)
    {
        Assert.That(TransferSyntax.TryParse(name, out TransferSyntax syntax));
        byte[] bytes = DataSetWriter.ToBytes(Read(Identity), syntax);

        DicomFile file = Open(bytes);

        Assert.That((file.TransferSyntax, file.SopInstanceUid), Is.EqualTo((syntax, "2.25.7")));
        Assert.That(file.Warnings, Is.EqualTo(new[] { "The file has no meta header." }));
        Assert.That(await SentAsync(file), Is.EqualTo(bytes));
    }

    [Test]
    public void A_meta_header_needs_no_preamble([Values(128, 132)] int cut)
    {
        DicomFile file = Open([.. Meta(TransferSyntax.ExplicitLittle)[cut..], .. Identity]);

        Assert.That((file.SopInstanceUid, file.Warnings.Single()), Is.EqualTo(("2.25.7", "The file has no preamble.")));
    }

    [Test]
    public async Task Stray_bytes_before_a_bare_data_set_are_left_behind([Values(1, 3, 128)] int count, [Values(0, ' ')] int stray)
    {
        byte[] bytes = [.. Enumerable.Repeat((byte)stray, count), .. Identity];

        DicomFile file = Open(bytes);

        Assert.That((file.SopInstanceUid, FileHead.Read(bytes).DataSetOffset), Is.EqualTo(("2.25.7", count)));
        Assert.That(file.Warnings.Single(), Does.Contain("stray byte"));
        Assert.That(await SentAsync(file), Is.EqualTo(Identity));
    }

    [TestCase("")]
    [TestCase("PK\u0003\u0004\b\0\b\0 is how a zip file starts")]
    [TestCase("Dear colleague, the images follow.")]
    [TestCase("\b\0\u0001\0 looks like group 0008 but is not")]
    [TestCase("\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0")]
    public void Other_files_are_not_DICOM(string content) =>
        Assert.That(Refusal(() => DicomFile.Open(temp.Write("x.dcm", content))).Fault, Is.EqualTo(DicomFault.NotDicom));

    [Test]
    public void The_data_set_is_believed_over_the_meta_header()
    {
        DicomFile file = Open([.. new FileMeta("2.25.1", "2.25.2", TransferSyntax.ExplicitLittle).ToBytes(), .. Identity]);

        Assert.That((file.SopClassUid, file.SopInstanceUid), Is.EqualTo((Uids.CTImageStorage, "2.25.7")));
        Assert.That(file.Warnings, Has.Exactly(2).Contains("differs"));
    }

    [Test]
    public async Task The_bytes_sent_match_the_syntax_whatever_the_header_says(
        [ValueSource(nameof(Uncompressed))] TransferSyntax declared, [ValueSource(nameof(Uncompressed))] TransferSyntax real)
    {
        // Deflated bytes are tried only under their own name, since nothing in them shows what they are.
        TransferSyntax encoding = real.IsDeflated ? declared : real;

        DicomFile file = Open([.. Meta(declared), .. DataSetWriter.ToBytes(Read(Identity), encoding)]);

        Assert.That(file.TransferSyntax, Is.EqualTo(encoding));
        Assert.That(file.Warnings, file.TransferSyntax == declared ? Is.Empty : Has.Some.Contains("is declared as"));
        Assert.That(await SentAsync(file, TransferSyntax.ExplicitLittle), Is.EqualTo(Identity));
    }

    [Test]
    public void A_wrong_meta_group_length_is_not_trusted()
    {
        byte[] meta = Meta(TransferSyntax.ExplicitLittle);
        meta[140] += 20;

        Assert.That(Open([.. meta, .. Identity]).DataSetOffset, Is.EqualTo(meta.Length));
    }

    [Test]
    public async Task An_odd_value_is_padded_and_its_length_corrected()
    {
        DicomFile file = Open([.. Meta(TransferSyntax.ExplicitLittle), .. Identity, .. Long(Tags.PixelData, "OB", Pattern[..9])]);

        Assert.That(await SentAsync(file), Is.EqualTo((byte[])[.. Identity, .. Long(Tags.PixelData, "OB", [.. Pattern[..9], 0])]));
    }

    [Test]
    public async Task An_odd_fragment_is_padded_and_the_offsets_that_it_falsifies_are_dropped()
    {
        byte[] start = [.. Identity, .. Header(Tags.PixelData, "OB", Undefined)];
        byte[] items = [.. Item(0, 0, 0, 0, 11, 0, 0, 0), .. Item(1, 2, 3), .. Item(4, 5), .. SequenceEnd];

        DicomFile file = Open([.. Meta(TransferSyntax.FromUid(Uids.JPEG2000)), .. start, .. items]);

        Assert.That(await SentAsync(file), Is.EqualTo((byte[])[.. start, .. Item(), .. Item(1, 2, 3, 0), .. Item(4, 5), .. SequenceEnd]));
        Assert.That(
            Assert.ThrowsAsync<DicomFormatException>(() => SentAsync(file, TransferSyntax.ImplicitLittle)).Fault,
            Is.EqualTo(DicomFault.CannotConvert));
    }

    [Test]
    public async Task An_odd_deflated_stream_gains_one_zero_byte()
    {
        // One stored block: five bytes of header before an even payload.
        byte length = (byte)Identity.Length;
        byte[] stream = [1, length, 0, (byte)~length, 255, .. Identity];

        Assert.That(await SentAsync(Open([.. Meta(TransferSyntax.Deflated), .. stream])), Is.EqualTo((byte[])[.. stream, 0]));
    }

    [Test]
    public async Task A_deflated_data_set_is_a_raw_deflate_stream()
    {
        byte[] sent = await SentAsync(Open(Identity), TransferSyntax.Deflated);
        using var inflated = new MemoryStream();
        await new DeflateStream(new MemoryStream(sent), CompressionMode.Decompress).CopyToAsync(inflated);

        Assert.That(inflated.ToArray(), Is.EqualTo(Identity));
    }

    [Test]
    [Slow]
    public async Task A_value_above_2_GiB_is_streamed_in_flat_memory([Values] bool convert)
    {
        const uint Length = 0x80000002;
        byte[] head = [.. Identity, .. Header(Tags.PixelData, "OW", Length)];
        await using (FileStream sparse = File.Create(temp["huge"]))
        {
            await sparse.WriteAsync((byte[])[.. Meta(TransferSyntax.ExplicitLittle), .. head]);
            sparse.SetLength(sparse.Length + Length);
        }

        TransferSyntax syntax = convert ? TransferSyntax.ImplicitLittle : TransferSyntax.ExplicitLittle;
        await using var receiver = new ScanningSink(syntax);
        long before = GC.GetAllocatedBytesForCurrentThread();
        await DicomFile.Open(temp["huge"]).WriteDataSetAsync(receiver, syntax);

        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(10 << 20));
        Assert.That(receiver.Count, Is.EqualTo(Length + head.Length - (convert ? 4 : 0)));
        Assert.That(receiver.Scanner.Complete().GetString(Tags.SOPInstanceUID), Is.EqualTo("2.25.7"));
    }

    [TestCaseSource(nameof(Uncompressed))]
    public async Task A_large_value_is_read_from_disk_at_any_offset_in_any_order(TransferSyntax syntax)
    {
        await DicomFile.SaveAsync(temp["a"], Read(Identity).SetBytes(Tags.PixelData, Vr.OW, Pattern), syntax);

        using DicomContent content = DicomFile.Open(temp["a"]).OpenContent();
        BulkData pixels = content.DataSet[Tags.PixelData].Value;

        Assert.That(pixels, Is.InstanceOf<StoredValue>());
        foreach ((int offset, int count) in new[] { (200_001, 99_999), (3, 4), (100_000, 7), (0, 300_000) })
        {
            var part = new byte[count];
            pixels.Read(offset, part);
            Assert.That(part.AsSpan().SequenceEqual(Pattern.AsSpan(offset, count)), $"at {offset}");
        }
    }

    [TestCaseSource(nameof(Uncompressed))]
    public void Pixels_made_in_blocks_that_split_words_are_written_whole(TransferSyntax syntax)
    {
        IEnumerable<ReadOnlyMemory<byte>> blocks = Pattern.Chunk(9_999).Select(chunk => (ReadOnlyMemory<byte>)chunk);
        DataSet Declaring(long length) => new DataSet().Set(new Element(Tags.PixelData, Vr.OW, BulkData.FromBlocks(length, blocks)));

        DataSet read = DataSetReader.Read(DataSetWriter.ToBytes(Declaring(Pattern.Length), syntax), syntax);

        Assert.That(read.GetBytes(Tags.PixelData).Span.SequenceEqual(Pattern));
        Assert.That(Refusal(() => DataSetWriter.ToBytes(Declaring(Pattern.Length + 2), syntax)).Message, Does.Contain("came to"));
    }

    [Test]
    public async Task A_file_that_changed_since_it_was_opened_is_not_sent()
    {
        DicomFile file = Open(Identity);
        await File.AppendAllTextAsync(file.Path, "more");

        Assert.That(() => SentAsync(file), Throws.TypeOf<IOException>().With.Message.Contains("changed"));
    }

    [Test]
    [Peer]
    public async Task A_DICOMDIR_is_known_by_its_content()
    {
        File.Copy(Repo.SampleImage(1), temp["IM1"]);
        ProcessResult made = await ChildProcess.RunAsync(Tool.Require("dcmmkdir"), ["+D", "A", "IM1"], temp.Path);

        Assert.That(
            (DicomFile.Open(temp["A"]).IsDirectory, DicomFile.Open(temp["IM1"]).IsDirectory), Is.EqualTo((true, false)), made.Output);
    }

    private DicomFile Open(byte[] bytes) => DicomFile.Open(temp.Write("a b é.dcm", bytes));

    private sealed class ScanningSink(TransferSyntax syntax) : MemoryStream
    {
        public DataSetScanner Scanner { get; } = new(syntax, new HashSet<Tag> { Tags.SOPInstanceUID });

        public long Count { get; private set; }

        public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
        {
            Scanner.Feed(buffer.Span);
            Count += buffer.Length;
            return default;
        }
    }
}
