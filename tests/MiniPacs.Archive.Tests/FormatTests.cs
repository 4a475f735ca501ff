using MiniPacs.Dicom;

namespace MiniPacs.Archive.Tests;

/// <summary>
/// Format1 holds an archive of simulated images as the first release wrote it, with a dump of its index in each database.
/// Every release must read it, so it is never regenerated. One instance has replaced another, one has no study UID and a
/// name in the fallback character set, and the last was stored by a server that died before its index was flushed.
/// </summary>
[TestFixture(Database.Sqlite)]
[TestFixture(Database.Postgres, Category = "Peer")]
public sealed class FormatTests(Database database) : ArchiveFixture(database)
{
    private const string Study = "2.25.78608198271886954051217755939466919210";
    private const string DerivedStudy = "2.25.233314009245716488203436004786542804405";

    private static readonly (string Instance, string Study, string Name, string CallingAe)[] Expected =
    [
        ("2.25.306463302062109492268239101179151364589", Study, "Figment^Ines", "CT1"),
        ("2.25.17437247740125915832636706936720867393", Study, "Figment^Ines", "CT1"),
        ("2.25.7", DerivedStudy, "Ив", "CT1"),
        ("2.25.100344131632421767051883350554066363099", Study, "Figment^Ines", "CT1"),
    ];

    [Test]
    public async Task Archive_of_format_1_is_recovered_read_and_reindexed()
    {
        Restore();

        DicomArchive archive = await OpenAsync();

        List<StoredInstance> instances = await archive.AllAsync();
        Assert.That(instances.Select(i => (i.SopInstanceUid, i.StudyInstanceUid, i.PatientName, i.CallingAe)), Is.EqualTo(Expected));
        Assert.That(instances[0].ReceivedAt, Is.EqualTo(new DateTimeOffset(2026, 12, 19, 20, 42, 34, 448, 609, TimeSpan.Zero)));
        Assert.That((await archive.Instances.CountAsync()) with { Bytes = 0 }, Is.EqualTo(new ArchiveTotals(2, 2, 2, 4, 0)));
        Assert.That(await archive.VerifyAsync(), Has.Property("AsideFiles").EqualTo(1).And.Property("Problems").Empty);
        Matches named = archive.Matcher.Find(new ArchiveQuery(QueryLevel.Study, new DataSet().Set(Tags.PatientName, "FIG*")));
        Assert.That(await named.ToListAsync(), Has.Count.EqualTo(1));
        AssociationRecord entry = await archive.Journal.GetAsync(instances[0].AssociationId.Value);
        Assert.That((entry.CalledAe, entry.Outcome, entry.Counts.Stored, entry.Warnings.Count), Is.EqualTo(("ANY-SCP", "released", 3, 4)));
        Assert.That(entry.Contexts.Select(context => context.Accepted), Does.Contain(Uids.ExplicitVRLittleEndian));

        List<string> answers = await archive.AnswersAsync();
        await archive.DisposeAsync();
        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That((report.Problems.Count, report.JournalEntries), Is.EqualTo((0, 2L)));
        Assert.That(await (await OpenAsync()).AnswersAsync(), Is.EqualTo(answers));
    }

    [Test]
    public async Task Archive_of_format_1_keeps_its_cursors_when_its_index_is_lost_later()
    {
        Restore();
        DicomArchive archive = await OpenAsync();
        List<string> answers = await archive.AnswersAsync();
        await archive.DisposeAsync();
        SqliteDatabase.Delete(InStore("index.db"));

        await ArchiveMaintenance.ReindexAsync(Options with { Index = null });

        Assert.That(await (await OpenAsync(Options with { Index = null })).AnswersAsync(), Is.EqualTo(answers));
    }

    [Test]
    public async Task Archive_of_format_1_is_reindexed_before_any_server_has_opened_it()
    {
        Restore();

        ReindexReport report = await ArchiveMaintenance.ReindexAsync(Options);

        Assert.That((report.Problems.Count, report.JournalEntries), Is.EqualTo((0, 2L)));
        List<StoredInstance> instances = await (await OpenAsync()).AllAsync();
        Assert.That(instances.Select(i => (i.SopInstanceUid, i.StudyInstanceUid, i.PatientName, i.CallingAe)), Is.EqualTo(Expected));
    }

    private void Restore()
    {
        string kind = Options.Index is null ? IndexDatabase.Sqlite : IndexDatabase.Postgres;
        string fixture = Repo.PathOf("tests/MiniPacs.Archive.Tests/Format1");
        string folder = Path.Combine(fixture, "folder");
        foreach (string file in Directory.GetFiles(folder, "*", SearchOption.AllDirectories))
        {
            string copy = InStore(Path.GetRelativePath(folder, file));
            Directory.CreateDirectory(Path.GetDirectoryName(copy));
            File.Copy(file, copy);
        }

        File.Copy(Path.Combine(fixture, kind + ".json"), InStore("archive.json"));
        using IndexDatabase index = IndexDatabase.For(new StoreLayout(Options.Store), Options.Index);
        using var session = new IndexSession(index);
        session.ExecuteOnce(File.ReadAllText(Path.Combine(fixture, kind + ".sql")));
    }
}
