using System.Text.Json.Nodes;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Pacs;

namespace MiniPacs.Server.Tests.QueryRetrieve;

[Parallelizable(ParallelScope.All)]
[Peer]
public class RetrieveInteropTests
{
    private static readonly object[][] Selections =
    [
        ["-P PATIENT PatientID=P2", "2.25.2.1.1 2.25.3.1.1"],
        ["-P STUDY PatientID=P2 StudyInstanceUID=2.25.3", "2.25.3.1.1"],
        ["-S STUDY StudyInstanceUID=2.25.1\\2.25.2", "2.25.1.1.1 2.25.1.1.2 2.25.1.2.1 2.25.2.1.1"],
        ["-S STUDY AccessionNumber=A3", "2.25.3.1.1"],
        ["-S SERIES StudyInstanceUID=2.25.1 SeriesInstanceUID=2.25.1.1", "2.25.1.1.1 2.25.1.1.2"],
        ["-S IMAGE StudyInstanceUID=2.25.1 SeriesInstanceUID=2.25.1.1 SOPInstanceUID=2.25.1.1.2", "2.25.1.1.2"],
    ];

    [TestCaseSource(nameof(Selections))]
    public async Task Movescu_has_the_stored_bytes_sent_to_storescp(string selection, string expected)
    {
        using Storescp viewer = await Storescp.StartAsync("+B");
        await using StockedPacs pacs = await StockedPacs.StartAsync(peers: new KnownPeer("VIEWER", Loopback.Host, viewer.Port));

        await Tool.SucceedAsync("movescu", ["-aem", "VIEWER", .. Flags(selection), .. pacs.Address]);

        await AssertHoldsAsync(viewer.Folder, pacs, expected);
    }

    [TestCaseSource(nameof(Selections))]
    public async Task Getscu_gets_the_stored_bytes(string selection, string expected)
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();

        await Tool.SucceedAsync("getscu", ["+B", "-od", pacs.Folder.CreateFolder("got"), .. Flags(selection), .. pacs.Address]);

        await AssertHoldsAsync(pacs.Folder["got"], pacs, expected);
    }

    [Test]
    public async Task Getscu_gets_uncompressed_objects_although_it_prefers_a_compressed_syntax([Values("+xs", "+xv")] string preference)
    {
        await using StockedPacs pacs = await StockedPacs.StartAsync();

        await Tool.SucceedAsync("getscu",
            [preference, "+B", "-od", pacs.Folder.CreateFolder("got"), .. Flags("-S STUDY StudyInstanceUID=2.25.2"), .. pacs.Address]);

        await AssertHoldsAsync(pacs.Folder["got"], pacs, "2.25.2.1.1");
    }

    [Test]
    public async Task A_compressed_object_is_decoded_only_for_a_peer_that_needs_it()
    {
        using Storescp picky = await Storescp.StartAsync();
        using Storescp easy = await Storescp.StartAsync("+xa");
        await using StockedPacs pacs =
            await StockedPacs.StartAsync(false, new("PICKY", Loopback.Host, picky.Port), new("EASY", Loopback.Host, easy.Port));
        await DicomFile.SaveAsync(pacs.Folder["in"], StockedPacs.Image("4.1.1"));
        await Tool.SucceedAsync("dcmcjpeg", "+e1", pacs.Folder["in"], pacs.Folder["jpeg"]);
        await pacs.StoreAsync(DicomFile.Open(pacs.Folder["jpeg"]).ReadDataSet(), TransferSyntax.FromUid(Uids.JPEGLosslessSV1));
        string[] study = [.. Flags("-S STUDY StudyInstanceUID=2.25.4"), .. pacs.Address];

        await Tool.SucceedAsync("movescu", ["-aem", "PICKY", .. study]);
        await Tool.SucceedAsync("movescu", ["-aem", "EASY", .. study]);
        await Tool.SucceedAsync("getscu", ["-od", pacs.Folder.CreateFolder("got"), .. study]);

        Assert.That(DicomFile.Open(easy.Files.Single()).TransferSyntax.Uid, Is.EqualTo(Uids.JPEGLosslessSV1));
        Assert.That(
            picky.Files.Concat(Directory.GetFiles(pacs.Folder["got"]))
                .Select(file => Convert.ToHexString(DicomFile.Open(file).ReadDataSet().GetBytes(Tags.PixelData).Span)),
            Is.EqualTo(new[] { "0102030405060708", "0102030405060708" }));
    }

    [Test]
    public async Task Orthanc_queries_and_retrieves_over_mutual_tls()
    {
        using Orthanc orthanc = await Orthanc.StartAsync(TestCertificates.Shared);
        await using StockedPacs pacs =
            await StockedPacs.StartAsync(tls: true, new KnownPeer("ORTHANC", Loopback.Host, orthanc.Port, UsesTls: true));
        await orthanc.AddModalityAsync("MINIPACS", pacs.Server.Endpoint.Port, tls: true);

        JsonNode query = await orthanc.SendAsync(
            HttpMethod.Post, "modalities/MINIPACS/query", new { Level = "Study", Query = new { PatientName = "prü*" } });
        JsonNode answers = await orthanc.GetAsync($"queries/{query["ID"]}/answers?expand&simplify");
        await orthanc.SendAsync(HttpMethod.Post, $"queries/{query["ID"]}/retrieve", new { TargetAet = "ORTHANC" });

        Assert.That(
            answers.AsArray().Select(answer => (string)answer["PatientName"]), Is.EqualTo(new[] { "Prüfung^Zwei", "Prüfung^Zwei" }));
        Assert.That((await orthanc.GetAsync("instances")).AsArray(), Has.Count.EqualTo(2));
    }

    /// <summary>A selection is the flag of an information model, a level, and keys.</summary>
    private static string[] Flags(string selection)
    {
        string[] words = selection.Split(' ');
        string[] keys = [.. words[2..], "QueryRetrieveLevel=" + words[1]];
        return [words[0], .. keys.SelectMany(key => new[] { "-k", key })];
    }

    private static async Task AssertHoldsAsync(string folder, StockedPacs pacs, string uids)
    {
        StoredInstance[] stored = await Task.WhenAll(uids.Split(' ').Select(uid => pacs.Server.Archive.Instances.GetAsync(uid)));
        Assert.That(
            Directory.GetFiles(folder).Order().Select(Part10Bytes.DataSetOf),
            Is.EqualTo(stored.Select(instance => Part10Bytes.DataSetOf(instance.Path))));
    }
}
