using Microsoft.Extensions.Time.Testing;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Serve;

[Parallelizable(ParallelScope.All)]
public class GatewayFlagTests
{
    private const string Header = "name,aet,host,port,tls\n";

    [TestCase("--tls --plain-port 0", "Name the list with --devices FILE")]
    [TestCase("--devices good.csv --plain-port 0", "Add --tls")]
    [TestCase("--tls --devices good.csv --port 11150 --plain-port 11150", "are both 11150")]
    [TestCase("--tls --devices good.csv --plain-port 70000", "--plain-port")]
    [TestCase("--tls --devices absent.csv", "There is no such file")]
    [TestCase("--tls --devices bad.csv", "row 2")]
    [TestCase("--keep-days 0", "--keep-days")]
    [TestCase("--keep-days=-3", "--keep-days")]
    [TestCase("--keep-days 0.5", "--keep-days")]
    [TestCase("--keep-days 99999999999", "--keep-days")]
    public async Task A_mistake_stops_the_start_before_anything_is_created(string flags, string message)
    {
        using var folder = new TempFolder();
        folder.Write("good.csv", Header + "us,US,127.0.0.1,,no\n");
        folder.Write("bad.csv", Header + "us,US,127.0.0.1,,perhaps\n");

        ProcessResult result =
            await ChildProcess.RunAsync(Programs.Minipacs, ["serve", "--bind", Loopback.Host, .. flags.Split(' ')], folder.Path);

        Assert.That(result.ExitCode, Is.EqualTo(2), result.ToString());
        Assert.That(result.Stderr, Does.Contain(message));
        Assert.That(Directory.GetDirectories(folder.Path), Is.Empty);
    }

    [Test]
    public async Task The_settings_file_names_a_list_beside_it_and_the_banner_shows_the_plain_port()
    {
        using var folder = new TempFolder();
        folder.Write("devices.csv", Header + "us,US,127.0.0.1,,no\nct,CT,127.0.0.1,,yes\n");
        string settings = folder.Write("minipacs.json", """{ "devices": "devices.csv", "plain-port": 0 }""");
        using ServeProcess server = await ServeProcess.StartAsync([.. TestCertificates.Shared.ServerFlags, "--config", settings]);
        string[] address = [Loopback.Host, await server.PlainPortAsync()];

        ProcessResult plain = await Programs.DicomsendAsync(["--aet", "US", .. address, Repo.SampleImage(1)]);
        ProcessResult moved = await Programs.DicomsendAsync(["--aet", "CT", .. address, Repo.SampleImage(2)]);

        Assert.That(plain.ExitCode, Is.Zero, plain.ToString());
        Assert.That(moved.Output, Does.Contain("calling AE title not recognized"));
        Assert.That(server.Process.Stdout, Does.Contain("devices.csv: 1 on TLS, 1 plain"));
        await server.Process.WaitForAsync(@"CT at \S+ \[tls-required\]");
    }

    [Test]
    public async Task A_server_removes_old_studies_when_it_starts_and_the_journal_lists_them()
    {
        using var folder = new TempFolder();
        var longAgo = new FakeTimeProvider(DateTimeOffset.UtcNow.AddDays(-31));
        await using (DicomArchive archive = await DicomArchive.OpenAsync(new ArchiveOptions(folder["pacs"]) { Clock = longAgo }))
        {
            var file = DicomFile.Open(Repo.SampleImage(1));
            var request = new IngestRequest(file.SopClassUid, file.SopInstanceUid, file.TransferSyntax.Uid);
            using IncomingInstance incoming = archive.BeginIngest(request);
            incoming.Write(Part10Bytes.DataSetOf(file.Path));
            await incoming.CommitAsync();
        }

        string settings = folder.Write("minipacs.json", """{ "keep-days": 30 }""");
        using ServeProcess server = await ServeProcess.StartAsync("--store", folder["pacs"], "--config", settings);
        await server.Process.WaitForAsync("older than --keep-days 30. Studies: 1, instances: 1");

        ProcessResult journal = await Programs.MinipacsAsync("list", "associations", "--store", server.Store, "--cause", "keep-days");
        Assert.That(journal.Stdout, Does.Contain("Deleted the study"));
        Assert.That(await server.ListAsync("studies"), Is.Empty);
    }

    [Test]
    public async Task A_server_without_TLS_takes_a_list_and_says_that_it_keeps_nobody_out()
    {
        using var folder = new TempFolder();
        string list = folder.Write("devices.csv", Header + "us,US,127.0.0.1,104,no");
        using ServeProcess server = await ServeProcess.StartAsync("--devices", list);

        await server.Process.WaitForAsync("the device list keeps nobody out");

        Assert.That(server.Folder["certs"], Does.Not.Exist);
    }
}
