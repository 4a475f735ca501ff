using System.Text;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Cli.Tests.Files;

/// <summary>What odd devices write, on its way through the programs to dcmtk.</summary>
[Parallelizable(ParallelScope.All)]
[Peer]
public class OddDeviceTests
{
    private const string Name = "Пробный^Иван";

    private static readonly byte[] Pixels = [.. Enumerable.Range(0, 128).Select(i => (byte)i)];

    [Test]
    public async Task The_sender_declares_the_code_page_that_it_is_told_as_UTF8_and_otherwise_leaves_the_text_alone([Values] bool isTold)
    {
        using var temp = new TempFolder();
        using Storescp peer = await Storescp.StartAsync("+B");
        await DicomFile.SaveAsync(temp["a"], Image());

        string[] flags = isTold ? ["--fallback-charset", "cp1251"] : [];
        ProcessResult sent = await Programs.DicomsendAsync([.. flags, Loopback.Host, peer.Port.Text(), temp["a"]]);

        Assert.That(sent.Stderr, Does.Contain(isTold ? "read as windows-1251" : "As a guess"));
        Assert.That(
            (await Tool.SucceedAsync("dcmdump", peer.Files.Single())).Stdout,
            isTold ? Does.Contain("[ISO_IR 192]").And.Contain(Name) : Does.Not.Contain("SpecificCharacterSet"));
    }

    [Test]
    public async Task An_odd_object_is_stored_as_it_came_and_is_sound_when_it_is_retrieved([Values("GE", "explicit")] string syntaxName)
    {
        Assert.That(TransferSyntax.TryParse(syntaxName, out TransferSyntax syntax));
        byte[] bytes = [.. DataSetWriter.ToBytes(Image(), syntax), 0xFE, 0xFF, 0xDD, 0xE0, 0, 0, 0, 0];
        using ServeProcess pacs = await ServeProcess.StartAsync("--http", "0", "--fallback-charset", "windows-1251");
        using var temp = new TempFolder();
        using var http = new HttpClient { BaseAddress = await pacs.HttpAddressAsync() };
        http.DefaultRequestHeaders.Accept.ParseAdd("application/dicom");

        await StoreAsync(pacs, syntax, bytes);
        await Tool.SucceedAsync(
            "getscu", ["+B", "-S", "-od", temp.Path, "-k", "QueryRetrieveLevel=STUDY", "-k", "StudyInstanceUID=2.25.1", .. pacs.Address]);
        var instance = new Uri("dicomweb/studies/2.25.1/series/2.25.2/instances/2.25.3", UriKind.Relative);
        temp.Write("web", await http.GetByteArrayAsync(instance));

        Assert.That(Part10Bytes.DataSetOf((string)(await pacs.ListAsync("instances")).Single()["path"]), Is.EqualTo(bytes));
        Assert.That(Directory.GetFiles(temp.Path), Has.Length.EqualTo(2));
        foreach (string path in Directory.GetFiles(temp.Path))
        {
            ProcessResult dump = await Tool.SucceedAsync("dcmdump", path);
            Assert.That(dump.Stdout, Does.Contain("[ISO_IR 192]").And.Contain(Name).And.Contain(@"OW 0100\0302"));
            Assert.That(dump.Stderr, Is.Empty);
        }

        await pacs.Process.WaitForAsync("stands where it is not expected");
        await pacs.Process.WaitForAsync("repaired as it was sent");
    }

    [Test]
    public async Task The_dcmtk_commands_take_host_and_port_as_one_word()
    {
        using Storescp peer = await Storescp.StartAsync();

        ProcessResult echo = await Programs.MinipacsAsync("echoscu", $"{Loopback.Host}:{peer.Port}");
        ProcessResult store = await Programs.MinipacsAsync("storescu", $"{Loopback.Host}:{peer.Port}", Repo.SampleImage(1));

        Assert.That((echo.ExitCode, store.ExitCode, peer.Files.Length), Is.EqualTo((0, 0, 1)), echo.Output + store.Output);
    }

    private static DataSet Image() => new DataSet()
        .Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, "2.25.3")
        .Set(Tags.StudyInstanceUID, "2.25.1").Set(Tags.SeriesInstanceUID, "2.25.2").Set(Tags.PatientID, "1")
        .SetBytes(Tags.PatientName, Vr.PN, CodePagesEncodingProvider.Instance.GetEncoding(1251).GetBytes(Name))
        .Set(Tags.Rows, 8).Set(Tags.Columns, 8).Set(Tags.BitsAllocated, 16).SetBytes(Tags.PixelData, Vr.OW, Pixels);

    /// <summary>Sends the bytes as they are, which neither dicomsend nor storescu would do.</summary>
    private static async Task StoreAsync(ServeProcess pacs, TransferSyntax syntax, byte[] bytes)
    {
        var request = new AssociateRequest("DEVICE", "MINIPACS", [new ProposedContext(1, Uids.CTImageStorage, [syntax.Uid])]);
        await using Association association = await DicomClient.ConnectAsync(new DicomEndpoint(Loopback.Host, pacs.Port), request);
        var command = new DimseCommand(DimseField.CStoreRequest) { SopClassUid = Uids.CTImageStorage, SopInstanceUid = "2.25.3" };

        DimseResponse response = await association.RequestAsync(association.Contexts.Single(), command, OutgoingDataSet.From(bytes));

        Assert.That(response.Status, Is.EqualTo(DimseStatus.Success));
        await association.ReleaseAsync();
    }
}
