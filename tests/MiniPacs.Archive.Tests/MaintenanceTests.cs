using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class MaintenanceTests(Database database) : ArchiveFixture(database)
{
    [Test]
    public async Task Verify_finds_missing_changed_and_stray_files_but_not_a_transfer_under_way()
    {
        DicomArchive archive = await OpenAsync();
        string[] files =
            [.. (await Task.WhenAll(Enumerable.Range(0, 6).Select(i => archive.StoreAsync(Image(i))))).Select(r => r.Instance.Path)];
        await archive.StoreAsync(Image(5, shade: 1));
        using IncomingInstance arriving = archive.BeginIngest(Image(9).Request());
        arriving.Write(Image(9, pixels: 600_000).Bytes());
        Directory.CreateDirectory(InStore("mpps"));
        File.WriteAllText(InStore("mpps/step.dcm"), "");
        VerifyReport sound = await archive.VerifyAsync();

        File.Delete(files[0]);
        Flip(files[1], ^1);
        Flip(files[2], 5);
        File.Copy(files[4], files[3], overwrite: true);
        File.Copy(files[4], files[4] + ".copy.dcm");
        File.WriteAllText(InStore("notes.txt"), "");
        Flip(Files("aside")[0], ^1);
        VerifyReport damaged = await archive.VerifyAsync();

        Assert.That((sound.Instances, sound.AsideFiles, sound.Unsettled, sound.Problems.Count), Is.EqualTo((6L, 1L, 1L, 0)));
        Assert.That(damaged.Problems.Select(p => (p.Kind, p.Path)), Is.EquivalentTo(new[]
        {
            (ProblemKind.Missing, files[0]), (ProblemKind.Changed, files[1]), (ProblemKind.Changed, files[2]),
            (ProblemKind.Changed, files[3]),
            (ProblemKind.Stray, files[4] + ".copy.dcm"), (ProblemKind.Stray, InStore("notes.txt")),
            (ProblemKind.Changed, Files("aside")[0]),
        }));
    }

    [TestCase(DuplicatePolicy.Replace)]
    [TestCase(DuplicatePolicy.Keep)]
    public async Task Reindex_arrives_at_the_same_instances_and_keeps_the_journal(DuplicatePolicy policy)
    {
        DicomArchive archive =
            await OpenAsync(Options with { OnDuplicate = policy, FilesPerSegment = 2, FallbackCharacterSet = "ISO_IR 144" });
        await archive.StoreAsync(Image(1).SetBytes(Tags.PatientName, Vr.PN, new byte[] { 0xB8, 0xD2 }).SetEmpty(Tags.StudyInstanceUID));
        await archive.StoreAsync(Image(2).Request() with { AssociationId = Guid.NewGuid() }, Image(2).Bytes());
        foreach (byte shade in new byte[] { 1, 2, 1, 3 })
        {
            await archive.StoreAsync(Image(3, shade));
        }

        archive.Journal.Record(
            new AssociationRecord(Guid.NewGuid(), DateTimeOffset.UtcNow, "peer") { Outcome = AssociationOutcome.Released });
        List<StoredInstance> before = await archive.AllAsync();
        Assert.That(() =>
            ArchiveMaintenance.ReindexAsync(Options), Throws.InstanceOf<ArchiveException>().With.Message.Contains("Stop its servers"));
        await archive.DisposeAsync();

        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        archive = await OpenAsync();
        Assert.That(
            (report.Instances, report.JournalEntries, report.JournalNote, report.Problems.Count), Is.EqualTo((3L, 1L, (string)null, 0)));
        Assert.That((await archive.AllAsync()).Select(Facts), Is.EqualTo(before.Select(Facts)));
        Assert.That(before[0].PatientName, Is.EqualTo("Ив"));
        Assert.That((await archive.VerifyAsync()).Problems, Is.Empty);
    }

    [Test]
    public async Task Reindex_reports_damage_without_hiding_it_from_verify()
    {
        DicomArchive archive = await OpenAsync();
        string changed = (await archive.StoreAsync(Image(1))).Instance.Path;
        File.Delete((await archive.StoreAsync(Image(2))).Instance.Path);
        await archive.DisposeAsync();
        Flip(changed, ^1);
        File.WriteAllText(InStore("objects/foreign.dcm"), "not ours");
        File.WriteAllText(InStore("archive.json"), "{");

        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        (ProblemKind, string)[] expected = [(ProblemKind.Changed, changed), (ProblemKind.Stray, InStore("objects/foreign.dcm"))];
        Assert.That((report.Instances, report.Dropped.Single().SopInstanceUid), Is.EqualTo((1L, Uid(2))));
        Assert.That(report.Problems.Select(p => (p.Kind, p.Path)), Is.EquivalentTo(expected));
        Assert.That((await (await OpenAsync()).VerifyAsync()).Problems.Select(p => (p.Kind, p.Path)), Is.EquivalentTo(expected));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public async Task Reindex_removes_a_copy_but_never_the_only_file_seen_twice([Values("0-link", "link")] string name)
    {
        DicomArchive archive = await OpenAsync();
        string file = (await archive.StoreAsync(Image(1))).Instance.Path;
        await archive.DisposeAsync();
        File.Copy(file, InStore("objects/the-copy.dcm"));
        Directory.CreateSymbolicLink(InStore($"objects/{name}"), Path.GetDirectoryName(file));

        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That((File.Exists(file), File.Exists(InStore("objects/the-copy.dcm")), report.Instances), Is.EqualTo((true, false, 1L)));
        Assert.That(report.Problems.Single().Detail, Does.Contain("are one file"));
    }

    [Test]
    public async Task Deleting_a_study_removes_its_rows_files_and_earlier_versions_and_nothing_else()
    {
        DicomArchive server = await OpenAsync();
        await server.StoreAsync(Image(1).Set(Tags.PatientID, "mistyped"));
        await server.StoreAsync(Image(1));
        await server.StoreAsync(Image(2, series: 2));
        await server.StoreAsync(Image(3, study: 2));
        await server.StoreAsync(Image(4).Set(Tags.PatientID, "P2"));
        await server.StoreAsync(Image(4, shade: 1).Set(Tags.PatientID, "P2"));
        await using DicomArchive tool = await DicomArchive.OpenExistingAsync(Options);

        DeletionReport planned = (await tool.PlanDeletionAsync("2.25.1.1", "P1")).Totals;
        Assert.That(Files(), Has.Length.EqualTo(4));
        DeletionReport done = await tool.DeleteStudyAsync("2.25.1.1", "P1");

        Assert.That(done, Is.EqualTo(planned).And.Property("Instances").EqualTo(2).And.Property("AsideFiles").EqualTo(1));
        Assert.That((await server.AllAsync()).Select(i => i.SopInstanceUid), Is.EqualTo(new[] { Uid(3), Uid(4) }));
        Assert.That((Files().Length, Files("aside").Length), Is.EqualTo((2, 1)));
        Assert.That((await server.Instances.CountAsync()) with { Bytes = 0 }, Is.EqualTo(new ArchiveTotals(2, 2, 2, 2, 0)));
        Assert.That((await server.StoreAsync(Image(1))).Outcome, Is.EqualTo(IngestOutcome.Stored));
    }

    internal static StoredInstance Facts(StoredInstance instance) => instance with { Cursor = 0, Layout = null };
}
