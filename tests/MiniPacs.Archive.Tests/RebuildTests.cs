using System.Text;
using MiniPacs.Dicom;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>What the model test does not reach: damage, lost records, and rebuilds that are stopped or must not run.</summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class RebuildTests(Database database) : ArchiveFixture(database)
{
    [Test]
    public async Task Damage_in_a_live_backup_is_still_reported_after_the_rebuild()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        Flip((await archive.StoreAsync(Image(2))).Instance.Path, ^1);
        var copy = new ArchiveOptions(Folder["copy"]);
        Answers.CopyArchive(Options.Store, copy.Store);

        await ArchiveMaintenance.ReindexAsync(copy);

        Assert.That(await (await OpenAsync(copy)).AnswersAsync(), Is.EqualTo(await archive.AnswersAsync()).And.Some.StartWith("Changed"));
    }

    [Test]
    public async Task Damaged_file_keeps_its_rows([Values("cut", "emptied", "patient", "name", "uid", "overwritten")] string damage)
    {
        DicomArchive archive = await OpenAsync();
        string intact = (await archive.StoreAsync(Image(1))).Instance.Path;
        DataSet image = Image(2).Set(Tags.StudyTime, "101112.5").Set(Tags.PatientWeight, "70.50");
        string damaged = (await archive.StoreAsync(image)).Instance.Path;
        await archive.StoreAsync(Image(3, study: 2).Set(Tags.PatientName, "Married^Anna"));
        Damage(damaged, damage, intact);
        List<string> answers = await archive.AnswersAsync();
        await archive.DisposeAsync();

        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That(await (await OpenAsync()).AnswersAsync(), Is.EqualTo(answers).And.Some.StartWith("Changed"));
        Assert.That(report.Problems.Select(p => (p.Kind, p.Path, p.SopInstanceUid)), Is.EqualTo([(ProblemKind.Changed, damaged, Uid(2))]));
    }

    [Test]
    public async Task Damaged_file_stays_with_its_patient_when_the_index_is_lost([Values("cut", "patient")] string damage)
    {
        DicomArchive archive = await OpenAsync();
        Damage((await archive.StoreAsync(Image(1))).Instance.Path, damage, other: null);
        await archive.StoreAsync(Image(2));
        var copy = new ArchiveOptions(Folder["copy"]);
        Answers.CopyArchive(Options.Store, copy.Store);

        await ArchiveMaintenance.ReindexAsync(copy);

        Assert.That(await (await OpenAsync(copy)).AnswersAsync(), Is.EqualTo(await archive.AnswersAsync()).And.Some.StartWith("Changed"));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public async Task Links_neither_trap_the_walk_nor_let_files_behind_them_be_removed()
    {
        DicomArchive archive = await OpenAsync();
        string stored = (await archive.StoreAsync(Image(1))).Instance.Path;
        await archive.DisposeAsync();
        Answers.CopyArchive(Options.Store, Folder["backup"]);
        Directory.CreateSymbolicLink(InStore("objects/up"), "..");
        Directory.CreateSymbolicLink(InStore("objects/here"), ".");
        Directory.CreateSymbolicLink(InStore("objects/backup"), Folder["backup/objects"]);
        Directory.CreateSymbolicLink(InStore("objects/latest"), Path.GetDirectoryName(stored));

        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That((report.Instances, report.Problems.Count), Is.EqualTo((1L, 2)));
        Assert.That(Directory.GetFiles(Folder["backup/objects"], "*.dcm", SearchOption.AllDirectories), Has.Length.EqualTo(1));
        IReadOnlyList<FileProblem> strays = (await (await OpenAsync()).VerifyAsync()).Problems;
        Assert.That(strays.Select(stray => stray.Detail.Contains("Remove the link")), Is.EqualTo([false, true]));
    }

    [Test]
    public async Task Correction_made_after_the_clock_went_back_outlasts_a_restore([Values] bool orderIsLost)
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1).Set(Tags.PatientName, "Wrong"));
        await archive.DisposeAsync();
        Answers.CopyArchive(Options.Store, Folder["backup"]);
        archive = await OpenAsync(Options with { Clock = new ShiftedClock(TimeSpan.FromDays(-2)) });
        await archive.StoreAsync(Image(1).Set(Tags.PatientName, "Corrected"));
        await archive.DisposeAsync();
        Answers.CopyArchive(Folder["backup"], Options.Store);
        if (orderIsLost)
        {
            Directory.Delete(InStore("order"), recursive: true);
            SqliteDatabase.Delete(InStore("index.db"));
        }

        await ArchiveMaintenance.ReindexAsync(Options with { Index = null });

        Assert.That((await (await OpenAsync(Options with { Index = null })).AllAsync()).Single().PatientName, Is.EqualTo("Corrected"));
    }

    [Test]
    public async Task Files_of_two_servers_whose_order_nothing_records_are_taken_by_their_times()
    {
        DicomArchive[] servers = [await OpenAsync(), await OpenAsync()];
        foreach (int i in Enumerable.Range(0, 6))
        {
            await servers[i % 2].StoreAsync(Image(i));
        }

        await Task.WhenAll(servers.Select(server => server.DisposeAsync().AsTask()));
        Directory.Delete(InStore("order"), recursive: true);
        SqliteDatabase.Delete(InStore("index.db"));

        await ArchiveMaintenance.ReindexAsync(Options with { Index = null });

        List<StoredInstance> rebuilt = await (await OpenAsync(Options with { Index = null })).AllAsync();
        Assert.That(rebuilt.Select(instance => instance.SopInstanceUid), Is.EqualTo(Enumerable.Range(0, 6).Select(Uid)));
    }

    [Test]
    public async Task Journal_keeps_its_numbers_and_never_gives_one_twice([Values] bool indexIsLost)
    {
        DicomArchive archive = await OpenAsync(Options with { JournalMaxEntries = 2 });
        await RecordAsync(archive, 5);
        await archive.DisposeAsync();
        ArchiveOptions after = indexIsLost ? Options with { Index = null } : Options;
        if (indexIsLost)
        {
            SqliteDatabase.Delete(InStore("index.db"));
        }

        await ArchiveMaintenance.ReindexAsync(after);
        archive = await OpenAsync(after);
        await RecordAsync(archive, 1);

        Assert.That(await archive.Journal.ReadAllAsync().Select(entry => entry.Number).ToListAsync(),
            Is.EqualTo(indexIsLost ? new long[] { 6 } : [4, 5, 6]));
    }

    [Test]
    public async Task Rebuild_that_is_stopped_leaves_the_old_index_in_service_and_no_file_behind()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        await archive.StoreAsync(Image(2));
        List<string> answers = await archive.AnswersAsync();
        await archive.DisposeAsync();
        string[] files = Files(".");
        using var stop = new CancellationTokenSource();

        Assert.That(() => ArchiveMaintenance.ReindexAsync(Options, null, new Stopper(stop), stop.Token),
            Throws.InstanceOf<OperationCanceledException>());

        Assert.That(Files("."), Is.EquivalentTo(files));
        await using DicomArchive tool = await DicomArchive.OpenExistingAsync(Options);
        Assert.That(await tool.AnswersAsync(), Is.EqualTo(answers));
    }

    [Test]
    public async Task Rebuild_that_dies_before_its_manifest_is_in_force_is_finished_by_the_next_opening()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        await archive.DisposeAsync();
        string before = File.ReadAllText(InStore("archive.json"));
        await ArchiveMaintenance.ReindexAsync(Options);
        File.Move(InStore("archive.json"), InStore("archive.json.part"));
        File.WriteAllText(InStore("archive.json"), before);

        await using DicomArchive tool = await DicomArchive.OpenExistingAsync(Options);

        Assert.That(await tool.AllAsync(), Has.Count.EqualTo(1));
    }

    [Test]
    [Platform(Exclude = "Win")]
    public async Task Rebuild_is_refused_beside_a_server_even_if_the_lock_file_was_removed()
    {
        await OpenAsync();
        File.Delete(InStore("archive.lock"));

        Assert.That(() => ArchiveMaintenance.ReindexAsync(Options with { Index = null }),
            Throws.InstanceOf<ArchiveException>().With.Message.Contains("Stop its servers"));
    }

    [Test]
    public async Task Line_that_is_torn_or_damaged_is_not_believed()
    {
        DicomArchive archive = await OpenAsync();
        await archive.StoreAsync(Image(1));
        await archive.StoreAsync(Image(2));
        await archive.DisposeAsync();
        string log = Files("order").Single(file => file.EndsWith(".txt", StringComparison.Ordinal));
        const int FirstCursorAt = 9;
        Flip(log, FirstCursorAt);
        File.AppendAllText(log, "12345678 3 1\0\0\0");

        Assert.That(ArrivalLog.Read(archive.Resources.Layout).Values.Select(arrival => arrival.Cursor), Is.EqualTo(new[] { 2L }));
    }

    private static void Damage(string path, string damage, string other)
    {
        byte[] bytes = File.ReadAllBytes(path);
        File.WriteAllBytes(path, damage switch
        {
            "cut" => bytes[..^10],
            "emptied" => [],
            "patient" => Changed("LO\u0002\0P1"),
            "name" => Changed("Phantom"),
            "uid" => Changed(Uid(2)),
            _ => File.ReadAllBytes(other),
        });

        byte[] Changed(string text)
        {
            bytes[bytes.AsSpan().LastIndexOf(Encoding.ASCII.GetBytes(text)) + text.Length - 1] ^= 4;
            return bytes;
        }
    }

    private static Task RecordAsync(DicomArchive archive, int count)
    {
        for (int i = 0; i < count; i++)
        {
            archive.Journal.Record(
                new AssociationRecord(Guid.NewGuid(), DateTimeOffset.UtcNow, "peer") { Outcome = AssociationOutcome.Failed });
        }

        return archive.Journal.FlushAsync();
    }

    private sealed class Stopper(CancellationTokenSource stop) : IProgress<long>
    {
        public void Report(long value) => stop.Cancel();
    }
}
