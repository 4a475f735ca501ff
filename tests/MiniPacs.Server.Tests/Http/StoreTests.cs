using System.Text.Json.Nodes;
using System.Xml.Linq;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
public sealed class StoreTests
{
    private const string Private = "1.3.46.670589.11.0.0.12.2";

    private WebServer web;

    [OneTimeSetUp]
    public async Task StartAsync() => web = await WebServer.StartAsync();

    [OneTimeTearDown]
    public async Task StopAsync() => await web.DisposeAsync();

    [Test]
    public async Task Files_are_stored_byte_for_byte_and_journalled()
    {
        string[] files = Directory.GetFiles(Repo.SampleImages, "IM*");
        Reply reply = await web.PostAsync(Multipart(files.Select(File.ReadAllBytes)));
        reply.Expect(200);
        JsonArray stored = reply.Json["00081199"]["Value"].AsArray();
        Assert.That(stored, Has.Count.EqualTo(files.Length));
        StoredInstance instance = null;
        foreach ((string file, JsonNode item) in files.Zip(stored))
        {
            instance = await web.Server.Archive.Instances.GetAsync(item["00081155"]["Value"][0].ToString());
            Assert.That(Part10Bytes.DataSetOf(instance.Path), Is.EqualTo(Part10Bytes.DataSetOf(file)));
        }

        (await web.GetAsync(stored[0]["00081190"]["Value"][0].ToString())).Expect(200);
        Assert.That(reply.Json["00081190"]["Value"][0].ToString(), Does.EndWith("/studies/" + instance.StudyInstanceUid));
        AssociationRecord entry = await web.Server.Archive.Journal.GetAsync(instance.AssociationId.Value);
        Assert.That((entry.Protocol, entry.Outcome, entry.Counts.Stored, entry.Counts.Bytes),
            Is.EqualTo(("dicomweb", "released", 9, files.Sum(f => Part10Bytes.DataSetOf(f).Length))));
    }

    [Test]
    public async Task Many_parts_and_a_large_one_all_arrive()
    {
        byte[] large = FileOf(Image("2.1.1.0", frames: 100_000));
        await web.StoreAsync([large, .. Enumerable.Range(1, 80).Select(number => FileOf(Image($"2.1.1.{number}")))]);
        Assert.That((await web.GetAsync("/dicomweb/studies/2.1/instances")).Json.AsArray(), Has.Count.EqualTo(81));
        Assert.That((await web.GetAsync(PathOf("2.1.1.0"), "application/dicom")).Bytes.SequenceEqual(large));
    }

    [TestCase("multipart/related; type=application/dicom; boundary=edge")]
    [TestCase("Multipart/Related;Boundary=\"edge\";Type=\"Application/DICOM\";")]
    [TestCase("multipart/related; type='application/dicom'; boundary='edge'")]
    [TestCase("multipart/related; boundary=edge")]
    [TestCase("multipart/form-data; boundary=edge")]
    public async Task Content_types_of_real_clients_are_taken(string type) =>
        (await web.PostAsync(Multipart(FileOf(Image("2.2.1.1"))), type)).Expect(200, "2.2.1.1");

    [Test]
    public async Task Part_needs_no_headers_and_a_boundary_may_hold_separators() => (await web.PostAsync(
        [.. "preamble\r\n--a=b;c, d\r\n\r\n"u8, .. FileOf(Image("2.3.1.1")),
            .. "\r\n--a=b;c, d--"u8], "multipart/related; boundary=\"a=b;c, d\"")).Expect(200, "2.3.1.1");

    [TestCase("text/plain", 415, "Content-Type")]
    [TestCase("multipart/related; type=\"application/dicom+json\"; boundary=edge", 415, "application/dicom")]
    [TestCase(DicomParts, 400, "'boundary'")]
    [TestCase(DicomParts + "; boundary=other", 400, "'boundary'")]
    public async Task Wrong_content_type_is_explained(string type, int status, string text) =>
        (await web.PostAsync(Multipart(FileOf(Image("2.4.1.1"))), type)).Expect(status, text);

    [Test]
    public async Task Body_without_parts_is_refused() => (await web.PostAsync(Multipart())).Expect(400, "no part");

    [Test]
    public async Task Each_bad_part_has_its_reason_and_the_good_one_is_stored()
    {
        byte[][] bad = [FileOf(Image("2.5.1.2"))[..^4], FileOf(Image("2.6.1.1")), FileOf(Image("2.5.1.3").Set(Tags.SOPClassUID, Private)),
            "plain text, not DICOM"u8.ToArray(), []];
        Reply reply = await web.PostAsync(Multipart([.. bad, FileOf(Image("2.5.1.1"))]), path: "/dicomweb/studies/2.5");
        reply.Expect(202);
        string[] Failures(string tag) => [.. reply.Json[tag]["Value"].AsArray()
            .Select(item => $"{item["00081155"]?["Value"][0]} {(int)item["00081197"]["Value"][0]:X4}")];
        Assert.That(Failures("00081198"), Is.EqualTo(["2.5.1.2 C000", "2.6.1.1 A900", "2.5.1.3 0122"]));
        Assert.That(Failures("0008119A"), Is.EqualTo([" C000", " C000"]));
        Assert.That(
            (await web.GetAsync("/dicomweb/instances?StudyInstanceUID=2.5,2.6")).Values(Tags.SOPInstanceUID), Is.EqualTo(["2.5.1.1"]));
        (await web.PostAsync(Multipart(bad), path: "/dicomweb/studies/2.5")).Expect(409, "00081198");
    }

    [Test]
    public async Task Broken_body_is_answered_with_what_was_stored()
    {
        Reply reply = await web.PostAsync(Multipart(FileOf(Image("2.7.1.1")), FileOf(Image("2.7.1.2")))[..^12]);
        reply.Expect(202, "0008119A");
        Assert.That(reply["Warning"], Does.Contain("closing boundary"));
        Assert.That((await web.GetAsync("/dicomweb/studies/2.7/instances")).Values(Tags.SOPInstanceUID), Is.EqualTo(["2.7.1.1"]));
    }

    [TestCase("2.8.1.1", "no meta header")]
    [TestCase("2.8.1.2", "MediaStorageSOPInstanceUID")]
    [TestCase("2.8.1.3", "real encoding")]
    public async Task Data_set_is_believed_over_the_meta_header(string uid, string warning)
    {
        byte[] meta = uid[^1] switch
        {
            '1' => [],
            '2' => new FileMeta(Uids.SecondaryCaptureImageStorage, "2.25.1", TransferSyntax.ImplicitLittle).ToBytes(),
            _ => new FileMeta(Uids.SecondaryCaptureImageStorage, uid, TransferSyntax.ExplicitLittle).ToBytes(),
        };
        await web.StoreAsync([[.. meta, .. DataSetWriter.ToBytes(Image(uid), TransferSyntax.ImplicitLittle)]]);
        StoredInstance instance = await web.Server.Archive.Instances.GetAsync(uid);
        Assert.That(instance.TransferSyntaxUid, Is.EqualTo(Uids.ImplicitVRLittleEndian));
        Assert.That((await web.Server.Archive.Journal.GetAsync(instance.AssociationId.Value)).Warnings, Has.One.Contain(warning));
    }

    [Test]
    public async Task Uid_that_breaks_the_rules_stays_text_in_urls_and_names()
    {
        Reply stored = await web.PostAsync(FileOf(Image("2.9.1.1").Set(Tags.SOPInstanceUID, "../a \"b\";#%")), "application/dicom");
        Reply fetched = await web.GetAsync(stored.Json["00081199"]["Value"][0]["00081190"]["Value"][0].ToString(), "application/dicom");
        fetched.Expect(200);
        Assert.That(fetched["Content-Disposition"], Does.Match("^attachment; filename=\"[0-9A-F]+.dcm\"$"));
    }

    [Test]
    public async Task Answer_comes_as_xml_on_request_and_nothing_is_stored_without_an_acceptable_one()
    {
        Task<Reply> PostAsync(string accept) => web.SendAsync(
            HttpMethod.Post, "/dicomweb/studies", FileOf(Image("2.10.1.1")), "Content-Type: application/dicom", "Accept: " + accept);
        (await PostAsync("image/png")).Expect(406, "application/dicom+json");
        Assert.That(await web.Server.Archive.Instances.GetAsync("2.10.1.1"), Is.Null);
        Assert.That(XDocument.Parse((await PostAsync("application/dicom+xml")).Text).Descendants()
            .Select(e => e.Value), Has.Some.EqualTo("2.10.1.1"));
    }

    [Test]
    public async Task Rules_of_the_dicom_port_hold()
    {
        await using WebServer server = await WebServer.StartAsync(change: options => options with
        {
            AcceptUnknown = true,
            AcceptedSyntaxes = [TransferSyntax.ExplicitLittle],
            Archive = options.Archive with { OnDuplicate = DuplicatePolicy.Refuse },
        });
        await server.StoreAsync(Image("1.1.1.1").Set(Tags.SOPClassUID, Private));
        (await server.PostAsync(Multipart(FileOf(Image("1.1.1.2"), TransferSyntax.ImplicitLittle)))).Expect(409, $"[{0xC122}]");
        (await server.PostAsync(Multipart(FileOf(Image("1.1.1.1"))))).Expect(409, $"[{0x0111}]");
    }
}
