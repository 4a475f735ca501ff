using System.IO.Pipelines;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using static MiniPacs.Pacs.Tests.PacsRig;

namespace MiniPacs.Pacs.Tests;

[Parallelizable(ParallelScope.All)]
public class IngestServiceTests
{
    private const string PrivateClass = "1.3.46.670589.11.0.0.12.2";
    private const string PrivateSyntax = "1.3.46.670589.33.1.4.1";
    private const int Stored = 0x0000;
    private const int ClassRefused = 0x0122;
    private const int SyntaxRefused = 0xC122;

    [TestCase(Uids.CTImageStorage, Uids.ExplicitVRLittleEndian, false, Stored)]
    [TestCase(PrivateClass, Uids.ExplicitVRLittleEndian, false, ClassRefused)]
    [TestCase(PrivateClass, Uids.ExplicitVRLittleEndian, true, Stored)]
    [TestCase(Uids.BasicFilmSession, Uids.ExplicitVRLittleEndian, true, ClassRefused)]
    [TestCase(Uids.CTImageStorage, PrivateSyntax, false, SyntaxRefused)]
    [TestCase(Uids.CTImageStorage, PrivateSyntax, true, Stored)]
    public async Task What_is_private_is_admitted_only_on_request_and_another_service_never(
        string sopClass, string syntax, bool acceptUnknown, int status)
    {
        await using PacsRig rig = await OpenAsync(options => options with { Storage = new() { AcceptUnknown = acceptUnknown } });
        DataSet image = Image("2.25.1").Set(Tags.SOPClassUID, sopClass);

        IngestResult result = await ReceiveAsync(rig, Announce(image, syntax), new MemoryStream(Encode(image)));

        Assert.That(result.Status, Is.EqualTo(status));
        Assert.That(await rig.StoredUidsAsync(), Has.Count.EqualTo(status == Stored ? 1 : 0));
    }

    [Test]
    public async Task A_list_of_syntaxes_admits_only_those_and_a_refused_object_is_not_read()
    {
        var policy = new StoragePolicy { AcceptedSyntaxes = [TransferSyntax.ExplicitLittle], AcceptUnknown = true };
        await using PacsRig rig = await OpenAsync(options => options with { Storage = policy });
        DataSet image = Image("2.25.1");
        using var implicitVr = new MemoryStream(DataSetWriter.ToBytes(image, TransferSyntax.ImplicitLittle));

        IngestResult refused = await ReceiveAsync(rig, Announce(image, Uids.ImplicitVRLittleEndian), implicitVr);
        await rig.StoreAsync(Image("2.25.2"));

        Assert.That(refused.Status, Is.EqualTo(SyntaxRefused));
        Assert.That(refused.Reason, Does.Contain("Implicit VR Little Endian").And.Contain("--accept-syntax"));
        Assert.That(implicitVr.Position, Is.Zero);
        Assert.That(await rig.StoredUidsAsync(), Is.EqualTo(new[] { "2.25.2" }));
    }

    [Test]
    public async Task The_reason_for_a_refusal_quotes_the_senders_class_on_one_short_line()
    {
        await using PacsRig rig = await OpenAsync();
        var announced = new IngestRequest("1.2\n3" + new string('4', 500), "2.25.1", Uids.ExplicitVRLittleEndian);

        IngestResult result = await ReceiveAsync(rig, announced, Stream.Null);

        Assert.That(result.Reason, Does.StartWith("'1.2?34").And.EndWith("needs --accept-unknown.").And.Length.LessThan(200));
    }

    [Test]
    public async Task The_bytes_that_the_caller_has_read_are_stored_before_the_rest()
    {
        await using PacsRig rig = await OpenAsync();
        DataSet image = Image("2.25.1");
        byte[] bytes = Encode(image);
        using var rest = new MemoryStream(bytes[11..]);

        PendingCommit commit = await rig.Pacs.Ingest.ReceiveAsync(Announce(image), bytes.AsMemory(..11), rest, CancellationToken.None);
        IngestResult result = await commit.Result;

        Assert.That(commit.Bytes, Is.EqualTo(bytes.Length));
        Assert.That(Part10Bytes.DataSetOf(result.Instance.Path), Is.EqualTo(bytes));
    }

    [Test]
    public async Task A_stream_that_breaks_is_thrown_and_leaves_no_file()
    {
        await using PacsRig rig = await OpenAsync();

        // It is large, so that a file has been begun when the stream breaks.
        DataSet image = Image("2.25.1").SetBytes(Tags.PixelData, Vr.OW, new byte[4_000_000]);
        var broken = new Pipe();
        await broken.Writer.CompleteAsync(new IOException("The peer has gone."));

        Assert.That(
            async () => await rig.Pacs.Ingest.ReceiveAsync(Announce(image), Encode(image), broken.Reader.AsStream(), default),
            Throws.TypeOf<IOException>());

        Assert.That(await rig.StoredUidsAsync(), Is.Empty);
        Assert.That(Directory.GetFiles(Path.Combine(rig.Pacs.Archive.Store, "objects"), "*", SearchOption.AllDirectories), Is.Empty);
    }

    private static async Task<IngestResult> ReceiveAsync(PacsRig rig, IngestRequest announced, Stream dataSet)
    {
        PendingCommit commit = await rig.Pacs.Ingest.ReceiveAsync(announced, dataSet, CancellationToken.None);
        return await commit.Result;
    }
}
