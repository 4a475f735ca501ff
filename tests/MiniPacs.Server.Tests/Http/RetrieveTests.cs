using System.IO.Compression;
using System.Text.Json.Nodes;
using System.Xml.Linq;
using MiniPacs.Dicom;
using static MiniPacs.Server.Tests.Http.WebServer;

namespace MiniPacs.Server.Tests.Http;

[Parallelizable(ParallelScope.All)]
[Peer]
public sealed class RetrieveTests
{
    private const string Implicit = "1.1.1.1";
    private const string Big = "1.1.1.2";
    private const string Jpeg = "1.1.2.1";
    private const string Video = "1.2.1.2";
    private const string Damaged = "1.3.1.1";
    private const string Document = "1.4.1.1";
    private const string Octets = "multipart/related; type=\"application/octet-stream\"";

    private static readonly byte[] Pdf = [.. "%PDF-1.4"u8, .. new byte[40_000]];

    private readonly Dictionary<string, string> sent = [];
    private WebServer web;

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        web = await WebServer.StartAsync();
        void Keep(DataSet dataSet, TransferSyntax syntax = null) =>
            sent[dataSet.GetString(Tags.SOPInstanceUID)] = Save(FileOf(dataSet, syntax));
        DataSet Encapsulated(string uid) => Image(uid).Set(
            Element.Encapsulated(Tags.PixelData, [BulkData.FromMemory("not "u8.ToArray()), BulkData.FromMemory("pixels"u8.ToArray())]));
        Keep(Image(Implicit, frames: 3).SetItems(Tags.IconImageSequence, new DataSet().SetBytes(Tags.PixelData, Vr.OW, Samples(50, 4))),
            TransferSyntax.ImplicitLittle);
        Keep(Image(Big, frames: 3), TransferSyntax.ExplicitBig);
        Keep(Image("1.2.1.1"));
        Keep(Encapsulated(Video), TransferSyntax.FromUid("1.2.840.10008.1.2.4.102"));
        Keep(Encapsulated(Damaged), TransferSyntax.FromUid(Uids.RLELossless));
        DataSet document =
            Image(Document).Set(Tags.SOPClassUID, Uids.EncapsulatedPDFStorage).SetBytes(Tags.EncapsulatedDocument, Vr.OB, Pdf)
            .Set(new Tag(0x0009, 0x0011), Vr.LO, "MAKER").SetBytes(new Tag(0x0009, 0x1102), Vr.OB, new byte[] { 1, 2 });
        document.Remove(Tags.PixelData);
        Keep(document);
        sent[Jpeg] = web.Folder["jpeg.dcm"];
        await Tool.SucceedAsync("dcmcjpeg", "+e1", Save(FileOf(Image(Jpeg, frames: 3))), sent[Jpeg]);
        await web.StoreAsync(sent.Values.Select(File.ReadAllBytes));
    }

    [OneTimeTearDown]
    public async Task StopAsync() => await web.DisposeAsync();

    [TestCase(DicomParts + "; transfer-syntax=*")]
    [TestCase("multipart/related;type=application/dicom;transfer-syntax=\"*\"")]
    [TestCase("Multipart/Related; type=\"application/dicom; transfer-syntax=*\"")]
    [TestCase(DicomParts + "; q=0.5, " + DicomParts + "; transfer-syntax=*")]
    public async Task Any_syntax_gives_the_data_sets_as_they_came(string? accept)
    {
        List<Part> parts = await (await web.GetAsync("/dicomweb/studies/1.1", accept)).PartsAsync();
        Assert.That(parts.Select(part => part.Location.Split('/')[^1]), Is.EquivalentTo([Implicit, Big, Jpeg]));
        foreach (Part part in parts)
        {
            string original = sent[part.Location.Split('/')[^1]];
            Assert.That(Part10Bytes.DataSetOf(Save(part.Bytes)), Is.EqualTo(Part10Bytes.DataSetOf(original)));
            Assert.That(part.ContentType, Is.EqualTo($"application/dicom; transfer-syntax={DicomFile.Open(original).TransferSyntax.Uid}"));
        }
    }

    [TestCase(null, Uids.ExplicitVRLittleEndian)]
    [TestCase("*/*", Uids.ExplicitVRLittleEndian)]
    [TestCase("multipart/related", Uids.ExplicitVRLittleEndian)]
    [TestCase(DicomParts + "; transfer-syntax=" + Uids.DeflatedExplicitVRLittleEndian, Uids.DeflatedExplicitVRLittleEndian)]
    [TestCase(DicomParts + "; transfer-syntax=" + Uids.JPEGBaseline8Bit + ", " + DicomParts + "; transfer-syntax=1.2.840.10008.1.2; q=0.1",
        Uids.ImplicitVRLittleEndian)]
    public async Task Study_is_converted_and_decompressed(string? accept, string syntax)
    {
        List<Part> parts = await (await web.GetAsync("/dicomweb/studies/1.1", accept)).PartsAsync();
        Assert.That(parts, Has.Count.EqualTo(3));
        foreach (string file in parts.Select(part => Save(part.Bytes)))
        {
            string dump = (await Tool.SucceedAsync("dcmdump", "-Un", "+L", file)).Stdout;
            Assert.That(dump, Does.Contain($"(0002,0010) UI [{syntax}]").And.Contain(
                string.Join('\\', Enumerable.Range(0, 24).Select(i => $"{i * 100:x4}"))));
        }
    }

    [TestCase("1.1", Uids.JPEGBaseline8Bit, "never compresses")]
    [TestCase("1.2", Uids.ExplicitVRLittleEndian, "H.264")]
    [TestCase("1.3", Uids.ExplicitVRLittleEndian, "RLE")]
    public async Task Syntax_that_cannot_be_made_gets_406_with_the_reason(string study, string syntax, string reason) =>
        (await web.GetAsync("/dicomweb/studies/" + study, $"{DicomParts}; transfer-syntax={syntax}")).Expect(406, reason);

    [Test]
    public async Task Unknown_parameter_is_ignored_with_a_warning([Values("", "/metadata", "/frames/1", "/rendered")] string resource)
    {
        Reply reply = await web.GetAsync($"{PathOf(Implicit)}{resource}?viewer=x&a%0D%0Ab=");

        reply.Expect(200);
        Assert.That(reply["Warning"], Does.EndWith("ignored: 'viewer', 'a??b'.\""));
    }

    [Test]
    public async Task What_cannot_be_decoded_comes_as_stored_by_default([Values(Video, Damaged)] string uid)
    {
        Part part = (await (await web.GetAsync(PathOf(uid), DicomParts)).PartsAsync()).Single();
        Assert.That(Part10Bytes.DataSetOf(Save(part.Bytes)), Is.EqualTo(Part10Bytes.DataSetOf(sent[uid])));
    }

    [Test]
    public async Task Link_downloads_one_file_or_a_zip()
    {
        Reply one = await web.GetAsync(PathOf(Jpeg) + "?accept=application/dicom;transfer-syntax=*", "text/html,*/*;q=0.8");
        Assert.That(one["Content-Disposition"], Is.EqualTo($"attachment; filename=\"{Jpeg}.dcm\""));
        Assert.That(Part10Bytes.DataSetOf(Save(one.Bytes)), Is.EqualTo(Part10Bytes.DataSetOf(sent[Jpeg])));

        using var zip = new ZipArchive(
            new MemoryStream((await web.GetAsync("/dicomweb/studies/1.1/series/1.1.1", "application/zip; transfer-syntax=*")).Bytes));
        await zip.ExtractToDirectoryAsync(web.Folder["zip"]);
        Assert.That(zip.Entries.Select(entry => entry.FullName), Is.EqualTo([$"1.1.1/{Implicit}.dcm", $"1.1.1/{Big}.dcm"]));
        Assert.That(Part10Bytes.DataSetOf(web.Folder[$"zip/1.1.1/{Big}.dcm"]), Is.EqualTo(Part10Bytes.DataSetOf(sent[Big])));
    }

    [Test]
    public async Task Frames_come_little_endian_in_the_order_asked(
        [Values(Implicit, Big, Jpeg)] string uid, [Values(null, Octets)] string? accept)
    {
        List<Part> parts = await (await web.GetAsync(PathOf(uid) + "/frames/3,1", accept)).PartsAsync();
        Assert.That(parts.Select(part => part.Bytes), Is.EqualTo([Samples(16, 8), Samples(0, 8)]));
        Assert.That(parts[0].ContentType, Is.EqualTo("application/octet-stream; transfer-syntax=" + Uids.ExplicitVRLittleEndian));
    }

    [TestCase("multipart/related; type=application/octet-stream; transfer-syntax=*", "application/octet-stream")]
    [TestCase("multipart/related; type=\"image/jpeg\"", "image/jpeg")]
    [TestCase("multipart/related; type=\"image/\"; transfer-syntax=*", "image/jpeg")]
    public async Task Compressed_frame_comes_as_stored(string? accept, string type)
    {
        Part part = (await (await web.GetAsync(PathOf(Jpeg) + "/frames/2", accept)).PartsAsync()).Single();
        Assert.That(part.ContentType, Is.EqualTo($"{type}; transfer-syntax=1.2.840.10008.1.2.4.70"));
        Assert.That(part.Bytes, Is.EqualTo(DicomFile.Open(sent[Jpeg]).ReadDataSet()[Tags.PixelData].Fragments[1].ToArray()));
    }

    [TestCase(Implicit, "/frames/1,4", null, 404, "frames 1 to 3")]
    [TestCase(Implicit, "/frames/0", null, 400, "'frames'")]
    [TestCase(Implicit, "/frames/1,x", null, 400, "'frames'")]
    [TestCase(Implicit, "/frames/1", "multipart/related; type=image/jpeg", 406, "never compresses")]
    [TestCase(Implicit, "/frames/1,2", "application/octet-stream", 406, "multipart/related")]
    [TestCase(Implicit, "/bulkdata/00420011", null, 404, "00420011")]
    [TestCase(Implicit, "/bulkdata/00880200/7/7FE00010", null, 404, "BulkDataURI")]
    [TestCase(Implicit, "", "application/dicom+json", 406, "/metadata")]
    [TestCase(Video, "/frames/1", Octets, 406, "H.264")]
    [TestCase(Damaged, "/frames/1", Octets, 406, "RLE")]
    [TestCase(Document, "/frames/1", null, 404, "not an image")]
    [TestCase("1.1.1.9", "/metadata", null, 404, "SOPInstanceUID '1.1.1.9'")]
    public async Task Wrong_request_is_explained(string uid, string rest, string? accept, int status, string text) =>
        (await web.GetAsync(PathOf(uid) + rest, accept)).Expect(status, text);

    [Test]
    public async Task Decoded_colours_that_differ_from_the_metadata_draw_a_warning([Values("/frames/1", "/bulkdata/7FE00010")] string rest)
    {
        DataSet colour =
            Image("1.5.1.1").Set(Tags.SamplesPerPixel, 3).Set(Tags.PhotometricInterpretation, "RGB").Set(Tags.PlanarConfiguration, 0)
            .Set(Tags.BitsAllocated, 8).Set(Tags.BitsStored, 8).Set(Tags.HighBit, 7).SetBytes(Tags.PixelData, Vr.OB, new byte[24]);
        string file = Save(FileOf(colour));
        await Tool.SucceedAsync("dcmcjpeg", "+eb", "--uid-never", file, file + ".jpeg");
        await web.StoreAsync([await File.ReadAllBytesAsync(file + ".jpeg")]);
        Assert.That((await web.GetAsync(PathOf("1.5.1.1") + rest))["Warning"], Does.Contain("are RGB"));
        Assert.That((await web.GetAsync(PathOf(Jpeg) + rest))["Warning"], Is.Null);
    }

    [Test]
    public async Task Instance_is_not_found_under_another_study() =>
        (await web.GetAsync($"/dicomweb/studies/1.2/series/1.1.1/instances/{Big}")).Expect(404);

    [Test]
    public async Task Metadata_links_to_the_pixels_of_each_instance()
    {
        JsonArray instances = (await web.GetAsync("/dicomweb/studies/1.1/metadata")).Json.AsArray();
        Assert.That(instances, Has.Count.EqualTo(3));
        foreach (JsonNode instance in instances)
        {
            Assert.That((await BulkAsync(instance["7FE00010"])).Single().Bytes, Is.EqualTo(Samples(0, 24)));
        }

        JsonNode icon = instances.Single(instance => instance["00880200"] is not null)["00880200"]["Value"][0];
        Assert.That((await BulkAsync(icon["7FE00010"])).Single().Bytes, Is.EqualTo(Samples(50, 4)));
    }

    [Test]
    public async Task Compressed_bulk_data_is_a_part_for_each_frame_and_video_is_one_stream()
    {
        Assert.That(await (await web.GetAsync(PathOf(Jpeg) + "/bulkdata/7FE00010", "multipart/related; type=image/jpeg"))
            .PartsAsync(), Has.Count.EqualTo(3));
        Assert.That((await web.GetAsync(PathOf(Video) + "/bulkdata/7FE00010", "video/mp4")).Text, Is.EqualTo("not pixels"));
    }

    [TestCase("bytes=1-3", 206, "bytes 1-3/40008", 3)]
    [TestCase("bytes=40000-99999", 206, "bytes 40000-40007/40008", 8)]
    [TestCase("bytes=-5", 206, "bytes 40003-40007/40008", 5)]
    [TestCase("bytes=0-1,4-5", 200, null, 40008)]
    [TestCase("bytes=40008-", 416, "bytes */40008", null)]
    public async Task Bulk_data_takes_a_range(string range, int status, string? given, int? length)
    {
        Reply reply = await web.SendAsync(
            HttpMethod.Get, PathOf(Document) + "/bulkdata/00420011", null, "Accept: application/pdf", "Range: " + range);
        Assert.That(
            (reply.Status, reply["Content-Range"], status == 416 ? null : (int?)reply.Bytes.Length), Is.EqualTo((status, given, length)));
        if (range == "bytes=1-3")
        {
            Assert.That(reply.Text, Is.EqualTo("PDF"));
        }
    }

    [Test]
    public async Task Xml_metadata_has_the_attributes_and_values_that_dcm2xml_finds()
    {
        static string[] Attributes(XDocument document) =>
            [.. document.Root.Elements().Where(e => e.Attribute("vr").Value != "OB")
                .Select(e => $"{e.Attribute("tag")} {e.Attribute("vr")} {e.Attribute("keyword")} {e.Value.Trim()}")];
        async Task<XDocument> OursAsync(string uid) =>
            XDocument.Load(new MemoryStream((await (await web.GetAsync(
                PathOf(uid) + "/metadata", "multipart/related; type=\"application/dicom+xml\"")).PartsAsync()).Single().Bytes));
        Assert.That(Attributes(await OursAsync(Big)),
            Is.EqualTo(Attributes(XDocument.Parse((await Tool.SucceedAsync("dcm2xml", "--native-format", sent[Big])).Stdout))));
        XElement own = (await OursAsync(Document)).Root.Elements().Single(e => e.Attribute("privateCreator")?.Value == "MAKER");
        Assert.That((own.Attribute("tag").Value, own.Value), Is.EqualTo(("00090002", "AQI=")));
    }

    [Test]
    public async Task Missing_file_is_an_error_and_never_a_shorter_study([Values(DicomParts, "application/zip")] string? accept)
    {
        await using WebServer server = await WebServer.StartAsync();
        await server.StoreAsync(Image("1.1.1.1", frames: 10_000), Image("1.1.1.2"));
        File.Delete((await server.Server.Archive.Instances.GetAsync("1.1.1.2")).Path);
        Reply alone = await server.GetAsync(PathOf("1.1.1.2"), accept);
        alone.Expect(500, "minipacs verify");
        Assert.That(alone.Text, Does.Not.Contain(server.Folder.Path));
        Assert.That(() => server.GetAsync("/dicomweb/studies/1.1", accept), Throws.InstanceOf<HttpRequestException>());
    }

    private string Save(byte[] bytes) => web.Folder.Write($"{Guid.NewGuid()}.dcm", bytes);

    private async Task<List<Part>> BulkAsync(JsonNode attribute) =>
        await (await web.GetAsync(attribute["BulkDataURI"].ToString(), Octets)).PartsAsync();
}
