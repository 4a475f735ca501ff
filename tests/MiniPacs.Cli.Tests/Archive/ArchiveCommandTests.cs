using System.Text.Json.Nodes;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Cli.Tests.Archive;

[Parallelizable(ParallelScope.All)]
public sealed class ArchiveCommandTests
{
    [Test]
    [Peer]
    public async Task List_shows_what_storescu_sent_while_the_server_runs()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        await Tool.SucceedAsync("storescu", ["-aet", "CT1", .. server.Address, Repo.SampleImage(1), Repo.SampleImage(2)]);

        JsonArray[] lists = await Task.WhenAll(
            server.ListAsync("studies"), server.ListAsync("series"), server.ListAsync("instances"), server.ListAsync("associations"));
        ProcessResult table =
            await Programs.MinipacsAsync("list", "studies", "--store", server.Store, "--patient-name", "FIGMENT*", "--modality", "CT");
        ProcessResult badDate = await Programs.MinipacsAsync("list", "series", "--store", server.Store, "--date", "2026-01-01");

        Assert.That(lists.Select(list => list.Count), Is.EqualTo(new[] { 1, 1, 2, 1 }));
        Assert.That(((int)lists[0][0]["instanceCount"], (string)lists[0][0]["modalities"][0], (string)lists[1][0]["modality"]),
            Is.EqualTo((2, "CT", "CT")));
        const string InstanceFields =
            "sopInstanceUid sopClassUid transferSyntaxUid studyInstanceUid seriesInstanceUid patientId patientName callingAe path";
        Assert.That(Names(lists[2][0]), Is.SupersetOf(InstanceFields.Split(' ')));
        Assert.That(Names(lists[3][0]),
            Is.SupersetOf("peer callingAe calledAe tlsVersion cipherSuite peerSubject outcome cause warnings".Split(' ')));
        Assert.That(
            ((string)lists[2][1]["callingAe"], (string)lists[2][1]["associationId"]), Is.EqualTo(("CT1", (string)lists[3][0]["id"])));
        Assert.That((await Tool.SucceedAsync("dcmdump", (string)lists[2][1]["path"])).Stdout, Does.Match(@"\(0020,0013\) IS \[2\]"));
        Assert.That(table.Stdout, Does.Match(@"^DATE .*\n\d{8} +SIM\d+ +Figment\^Ines +CT +1 +2 "));
        Assert.That((badDate.ExitCode, badDate.Stdout), Is.EqualTo((2, "")));
        Assert.That(badDate.Stderr, Does.Contain("YYYYMMDD"));

        static IEnumerable<string> Names(JsonNode item) => item.AsObject().Select(field => field.Key);
    }

    [Test]
    [Slow]
    public async Task Wrong_path_is_an_error_and_never_a_new_archive([Values("list instances", "reindex")] string command)
    {
        using var folder = new TempFolder();

        ProcessResult result = await Programs.MinipacsAsync([.. command.Split(' '), "--store", folder["typo"]]);

        Assert.That((result.ExitCode, result.Stdout), Is.EqualTo((2, "")));
        Assert.That(result.Stderr, Does.Contain("There is no folder").And.Contain("--store"));
        Assert.That(Directory.GetFileSystemEntries(folder.Path), Is.Empty);
    }

    [Test]
    [Peer]
    public async Task Verify_fails_on_a_lost_file_and_reindex_brings_the_index_into_line()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        await Tool.SucceedAsync("storescu", [.. server.Address, Repo.SampleImage(1), Repo.SampleImage(2)]);
        await server.Process.SignalAsync("TERM");
        await server.Process.WaitForExitAsync();
        string lost = Directory.GetFiles(server.Store, "*.dcm", SearchOption.AllDirectories)[0];
        File.Delete(lost);

        ProcessResult before = await Programs.MinipacsAsync("verify", "--store", server.Store);
        ProcessResult reindex = await Programs.MinipacsAsync("reindex", "--store", server.Store);
        ProcessResult after = await Programs.MinipacsAsync("verify", "--store", server.Store, "--json");

        Assert.That((before.ExitCode, reindex.ExitCode, after.ExitCode), Is.EqualTo((1, 0, 0)));
        Assert.That(before.Stdout, Does.Contain($"missing  {lost}").And.Contain("Checked 2 instances: 1 missing."));
        Assert.That(reindex.Stdout, Does.Contain("Indexed 1 instance ").And.Contain("has 1 entry"));
        Assert.That((int)JsonNode.Parse(after.Stdout)["instances"], Is.EqualTo(1));
    }

    [Test]
    [Slow]
    public async Task Version_set_aside_is_listed_and_restored_while_the_server_runs()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        await using ImageSender sender = await ImageSender.ConnectAsync(server.Port);
        await sender.SendAsync(new NumberedImage(1));
        await sender.SendAsync(new NumberedImage(1, Version: 1));
        JsonNode aside = (await server.ListAsync("aside")).Single();

        ProcessResult unknown = await Programs.MinipacsAsync("restore", "2.25.9", "--store", server.Store);
        ProcessResult restored = await Programs.MinipacsAsync("restore", ((string)aside["version"])[..12], "--store", server.Store);

        Assert.That((unknown.ExitCode, restored.ExitCode), Is.EqualTo((1, 0)), restored.ToString());
        JsonNode current = (await server.ListAsync("instances")).Single();
        Assert.That(Part10Bytes.DataSetOf((string)current["path"]), Is.EqualTo(new NumberedImage(1).Bytes()));
        Assert.That((await server.ListAsync("associations")).Select(entry => (string)entry["outcome"]), Does.Contain("restored"));
    }

    [Test]
    [Slow]
    public async Task Delete_tells_apart_patients_who_share_a_study_uid_and_have_no_id()
    {
        using var folder = new TempFolder();
        await using DicomArchive archive = await DicomArchive.OpenAsync(new ArchiveOptions(folder["pacs"]));
        foreach ((string name, string year) in new[] { ("Old^Olga", "2010"), ("New^Nina", "2026") })
        {
            DataSet image = new DataSet().Set(Tags.SOPClassUID, Uids.CTImageStorage).Set(Tags.SOPInstanceUID, $"2.25.{year}")
                .Set(Tags.StudyInstanceUID, "2.25.15").Set(Tags.PatientName, name).Set(Tags.StudyDate, year + "0101")
                .Set(Tags.SeriesInstanceUID, "2.25.16");
            using IncomingInstance incoming = archive.BeginIngest(new(Uids.CTImageStorage, $"2.25.{year}", Uids.ExplicitVRLittleEndian));
            incoming.Write(DataSetWriter.ToBytes(image, TransferSyntax.ExplicitLittle));
            await incoming.CommitAsync();
            await DicomFile.SaveAsync(
                Path.Combine(folder.CreateFolder("pacs/mpps"), $"2.25.{year}.dcm"),
                image.SetItems(Tags.ScheduledStepAttributesSequence, new DataSet().Set(Tags.StudyInstanceUID, "2.25.15")));
        }

        ProcessResult bySeries = await Programs.MinipacsAsync("list", "instances", "--series", "2.25.16", "--store", archive.Store);
        ProcessResult byUid = await Programs.MinipacsAsync("delete", "2.25.15", "--dry-run", "--store", archive.Store);
        ProcessResult byDate = await Programs.MinipacsAsync("delete", "--date=-20151231", "--yes", "--store", archive.Store);

        Assert.That(bySeries.Stderr, Does.Contain("2.25.16 is shared by 2 patients"));
        Assert.That(byUid.Stderr, Does.Contain("2.25.15 is shared by 2 patients"));
        Assert.That(byDate.Stdout, Does.Contain("Old^Olga").And.Not.Contain("Nina").And.Contain("1 procedure step"));
        Assert.That((await archive.Instances.ReadAsync().SingleAsync()).PatientName, Is.EqualTo("New^Nina"));
        Assert.That(Directory.GetFiles(folder["pacs/mpps"], "*.dcm").Select(Path.GetFileName), Is.EqualTo(new[] { "2.25.2026.dcm" }));
    }

    [Test]
    [Platform(Exclude = "Win")]
    [Slow]
    public async Task Nothing_that_stores_or_removes_runs_where_locks_do_not_work()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        await using ImageSender sender = await ImageSender.ConnectAsync(server.Port);
        await sender.SendAsync(new NumberedImage(1));
        var noLocks = new Dictionary<string, string> { ["DOTNET_SYSTEM_IO_DISABLEFILELOCKING"] = "1" };

        foreach (string command in new[] { $"serve --bind {Loopback.Host} --port 0", "reindex", "delete 2.25.1.0 --yes" })
        {
            using ChildProcess refused =
                ChildProcess.Start(Programs.Minipacs, [.. command.Split(' '), "--store", server.Store], null, noLocks);
            ProcessResult result = await refused.WaitForExitAsync();
            Assert.That((result.ExitCode, result.Stderr.Contains("File locks do not work")), Is.EqualTo((2, true)), result.ToString());
        }

        Assert.That(await server.ListAsync("instances"), Has.Count.EqualTo(1));
    }

    [Test]
    [Slow]
    public async Task Delete_removes_only_what_is_named_and_confirmed()
    {
        using ServeProcess server = await ServeProcess.StartAsync();
        await using ImageSender sender = await ImageSender.ConnectAsync(server.Port);
        await sender.SendAsync(new NumberedImage(1));
        await sender.SendAsync(new NumberedImage(100));
        Task<ProcessResult> DeleteAsync(params string[] args) => Programs.MinipacsAsync(["delete", "--store", server.Store, .. args]);

        ProcessResult[] harmless = await Task.WhenAll(
            DeleteAsync("2.25.1.0"), DeleteAsync("--patient-id", "", "--yes"), DeleteAsync("--patient-id", "P*", "--yes"),
            DeleteAsync("2.25.1.0", "2.25.9", "--yes"), DeleteAsync("2.25.1.0", "--dry-run", "--yes"));
        ProcessResult done = await DeleteAsync("--patient-id", "P0", "--yes");

        Assert.That(harmless.Select(result => result.ExitCode), Is.EqualTo(new[] { 2, 2, 0, 1, 0 }));
        Assert.That(done.Stdout, Does.Contain("Deleted 1 study: 1 instance"));
        Assert.That((await server.ListAsync("instances")).Select(instance => (string)instance["patientId"]), Is.EqualTo(new[] { "P1" }));
        Assert.That(Directory.GetFiles(server.Store, "*.dcm", SearchOption.AllDirectories), Has.Length.EqualTo(1));
    }
}
