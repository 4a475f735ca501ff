using System.Security.Cryptography;
using System.Text.Json.Nodes;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Network;

/// <summary>Our clients against Orthanc, over mutual TLS. It holds one study: an uncompressed image and a JPEG one.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public class QueryCommandTests
{
    private Orthanc orthanc;
    private DataSet image;

    private string Study => "StudyInstanceUID=" + image.GetString(Tags.StudyInstanceUID);

    [OneTimeSetUp]
    public async Task StartAsync()
    {
        using var folder = new TempFolder();
        orthanc = await Orthanc.StartAsync(TestCertificates.Shared);
        ProcessResult sent = await RunAsync("send", Repo.SampleImage(1));
        Assert.That(sent.ExitCode, Is.Zero, sent.ToString());
        await Tool.SucceedAsync("dcmcjpeg", "+e1", Repo.SampleImage(2), folder["jpeg"]);
        await orthanc.UploadAsync(folder["jpeg"]);
        image = DicomFile.Open(folder["jpeg"]).ReadHeader();
    }

    [OneTimeTearDown]
    public void Stop() => orthanc?.Dispose();

    [Test]
    public async Task Find_prints_a_table_with_the_keys_asked_for()
    {
        ProcessResult result = await RunAsync("find", "patientname=Fig*", "0010,0040");

        string[] lines = result.Stdout.TrimEnd().Split('\n');
        Assert.That((result.ExitCode, lines.Length), Is.EqualTo((0, 2)), result.ToString());
        Assert.That(lines[0], Does.Match("^StudyDate +PatientID +PatientName +Modalities +Instances .* PatientSex"));
        Assert.That(lines[1], Does.Contain(image.GetString(Tags.PatientName)).And.Match(" CT +2 "));
    }

    [Test]
    public async Task Find_prints_dicom_json_up_to_a_limit()
    {
        ProcessResult result = await RunAsync("find", "--json", "--level", "image", "--limit", "1", Study);

        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        Assert.That((string)JsonNode.Parse(result.Stdout).AsArray().Single()["00080016"]["Value"][0], Is.EqualTo(Uids.CTImageStorage));
    }

    [Test]
    public async Task Find_reads_the_worklist_of_wlmscpfs_by_a_key_of_the_step()
    {
        using var folder = new TempFolder();
        folder.Write("RIS/lockfile", "");
        foreach (string modality in new[] { "CT", "MR" })
        {
            DataSet step = new DataSet().Set(Tags.Modality, modality).Set(Tags.ScheduledStationAETitle, modality + "1");
            DataSet order = new DataSet().Set(Tags.PatientName, "Doe^" + modality).SetItems(Tags.ScheduledProcedureStepSequence, step);
            await DicomFile.SaveAsync(folder[$"RIS/{modality}.wl"], order);
        }

        int port = Loopback.FreePort();
        using var ris = ChildProcess.Start(Tool.Require("wlmscpfs"), ["-s", "-dfr", "-dfp", folder.Path, port.Text()]);
        await Loopback.WaitForListenerAsync(port, ris);

        ProcessResult result =
            await Programs.MinipacsAsync("find", "--worklist", "--call", "RIS", Loopback.Host, port.Text(), "Modality=MR");

        Assert.That(result.Output, Does.Match(@"MR +MR1 +Doe\^MR").And.Contain("1 match."));
    }

    [Test]
    public async Task Get_fetches_each_object_in_its_own_syntax_into_an_archive()
    {
        using var folder = new TempFolder();

        ProcessResult result = await RunAsync("get", "--json", "--store", folder["store"], Study);

        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        Assert.That(
            JsonNode.Parse(result.Stdout)["files"].AsArray().Select(file => DicomFile.Open((string)file["path"]).TransferSyntax.Uid),
            Is.EquivalentTo(new[] { Uids.ExplicitVRLittleEndian, Uids.JPEGLosslessSV1 }));
    }

    [Test]
    public async Task Get_of_a_named_class_has_the_peer_decompress()
    {
        using var folder = new TempFolder();

        ProcessResult result =
            await RunAsync("get", Study, "--class", "CTImageStorage", "--uncompressed", "--json", "--store", folder["store"]);

        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        DataSet[] files =
            [.. JsonNode.Parse(result.Stdout)["files"].AsArray().Select(file => DicomFile.Open((string)file["path"]).ReadDataSet())];
        Assert.That(files.Select(Pixels), Is.EquivalentTo(
            Enumerable.Range(1, 2).Select(number => Pixels(DicomFile.Open(Repo.SampleImage(number)).ReadDataSet()))));

        static string Pixels(DataSet file) => Convert.ToHexString(SHA256.HashData(file.GetBytes(Tags.PixelData).Span));
    }

    [Test]
    public async Task Get_looks_up_an_accession_number_and_takes_only_an_exact_match()
    {
        using var folder = new TempFolder();

        ProcessResult exact = await RunAsync("get", "--store", folder["a"], "AccessionNumber=" + image.GetString(Tags.AccessionNumber));
        ProcessResult loose = await RunAsync("get", "--store", folder["b"], "AccessionNumber=*");

        Assert.That(exact.Stdout, Does.Contain("2 fetched."), exact.ToString());
        Assert.That((loose.ExitCode, loose.Stdout), Is.EqualTo((1, "")));
        Assert.That(loose.Stderr, Does.Contain("No study on the peer has exactly this accession number"));
    }

    [Test]
    public async Task Find_says_how_to_write_a_malformed_date()
    {
        ProcessResult result = await RunAsync("find", "StudyDate=2024-01-02");

        Assert.That(result.Stderr, Does.Contain("Warning: StudyDate (0008,0020) is not a date or date range. Write YYYYMMDD"));
    }

    [TestCase("--fallback-charset=windows-1251", "Ив")]
    [TestCase("SpecificCharacterSet=ISO_IR 126", "Θβ")]
    public async Task Find_reads_an_answer_that_declares_no_character_set_in_the_best_one_known(string hint, string name)
    {
        await using DicomAcceptor peer = DicomAcceptor.Start(new()
        {
            Handle = async (request, _) =>
            {
                await request.ReadDataSetAsync();
                await request.SendPendingAsync(
                    request.ReplyWith(DimseStatus.Pending, new DataSet().SetBytes(Tags.PatientName, Vr.PN, new byte[] { 0xC8, 0xE2 })));
                return request.Reply(DimseStatus.Success);
            },
        });

        ProcessResult result = await Programs.MinipacsAsync("find", "--json", Loopback.Host, peer.Endpoint.Port.Text(), hint);

        Assert.That((string)JsonNode.Parse(result.Stdout)[0]["00100010"]["Value"][0]["Alphabetic"], Is.EqualTo(name));
        Assert.That(result.Stderr, Does.Contain("In the peer's answer").And.Contain(hint.Split('=')[1]));
    }

    [Test]
    public async Task Echo_prints_json_for_a_success_and_for_a_failure()
    {
        ProcessResult good = await RunAsync("echo", "--json");
        ProcessResult bad =
            await Programs.MinipacsAsync(["echo", "--json", .. TestCertificates.Stranger.ClientFlags, Loopback.Host, orthanc.Port.Text()]);

        (JsonNode answer, JsonNode failure) = (JsonNode.Parse(good.Stdout), JsonNode.Parse(bad.Stdout));
        Assert.That((good.ExitCode, (string)answer["status"], (string)answer["cause"]), Is.EqualTo((0, "0000", (string)null)));
        Assert.That((string)answer["cipherSuite"], Does.StartWith("TLS_"));
        Assert.That((bad.ExitCode, (string)failure["status"], (string)failure["cause"]), Is.EqualTo((3, (string)null, "unknown-issuer")));
    }

    [Test]
    public async Task Move_delivers_to_our_server()
    {
        using ServeProcess server = await ServeProcess.StartAsync(TestCertificates.Shared.ServerFlags);
        await orthanc.AddModalityAsync("VIEWER", server.Port, tls: true);

        ProcessResult moved = await RunAsync("move", "--to", "VIEWER", "PatientID=" + image.GetString(Tags.PatientID));
        ProcessResult onward =
            await Programs.MinipacsAsync(["move", .. TestCertificates.Shared.ClientFlags, "--to", "NOBODY", .. server.Address, Study]);
        ProcessResult all =
            await Programs.MinipacsAsync(["find", .. TestCertificates.Shared.ClientFlags, .. server.Address, "SeriesNumber=9"]);

        Assert.That((moved.ExitCode, moved.Stdout.Trim()), Is.EqualTo((0, "2 moved to VIEWER.")), moved.ToString());
        Assert.That(await server.ListAsync("instances"), Has.Count.EqualTo(2));
        Assert.That(all.Stderr, Does.Contain("ignored SeriesNumber (0020,0011) (status FF01)").And.Contain("needs --level"));
        Assert.That(onward.ExitCode, Is.EqualTo(1));
        Assert.That(onward.Stderr, Does.Contain("A801 (move destination unknown)").And.Contain("--peer NOBODY=HOST:PORT"));
    }

    [TestCase("find PatientNmae=x", "'PatientNmae' is not an attribute")]
    [TestCase("find Rows=many", "cannot have the value 'many'")]
    [TestCase("get PatientName=x", "cannot select by PatientName")]
    [TestCase("get AccessionNumber=1 SeriesInstanceUID=1", "but not both")]
    [TestCase("get PatientID=1 --class CTImage", "--class takes a UID or a keyword")]
    [TestCase("move --to X --level study SeriesInstanceUID=1", "must be StudyInstanceUID")]
    public async Task A_wrong_key_is_named_before_any_connection(string line, string words)
    {
        ProcessResult result = await RunAsync(line.Split(' ')[0], line.Split(' ')[1..]);

        Assert.That(result.ExitCode, Is.EqualTo(2), result.ToString());
        Assert.That(result.Stderr, Does.Contain(words));
    }

    private Task<ProcessResult> RunAsync(string command, params string[] more) =>
        Programs.MinipacsAsync(
            [command, .. TestCertificates.Shared.ClientFlags, "--call", "ORTHANC", Loopback.Host, orthanc.Port.Text(), .. more]);
}
