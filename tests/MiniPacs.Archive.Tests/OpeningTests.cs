using NUnit.Framework.Constraints;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>A folder and an index that do not belong together are never used together.</summary>
public sealed class OpeningTests() : ArchiveFixture(Database.Sqlite)
{
    [Test]
    public void Wrong_path_is_an_error_and_never_a_new_archive()
    {
        Assert.That(() => DicomArchive.OpenExistingAsync(Options), Refused("There is no folder"));
        Assert.That(() => DicomArchive.OpenExistingAsync(new ArchiveOptions(Folder.Path)), Refused("holds no archive"));
        Assert.That(() => ArchiveMaintenance.ReindexAsync(new ArchiveOptions(Folder.Path)), Refused("holds no archive"));
        Assert.That(() => DicomArchive.OpenAsync(Options with { Index = "mysql://x" }), Refused("not a PostgreSQL URL"));
        Assert.That(Directory.GetFileSystemEntries(Folder.Path), Is.Empty);
        Assert.That(() => DicomArchive.OpenAsync(new ArchiveOptions(Folder.Write("file", ""))), Refused("is a file"));
        Assert.That(() => DicomArchive.OpenAsync(new ArchiveOptions(Folder["file/below"])), Refused("cannot be used"));
    }

    [Test]
    public async Task Newer_format_or_schema_is_refused_also_by_reindex()
    {
        DicomArchive archive = await OpenAsync();
        await archive.Resources.Index.WriteAsync(
            session => session.Execute("INSERT INTO __EFMigrationsHistory VALUES ('29990101000000_Later', '99')"));
        await archive.DisposeAsync();

        Assert.That(() => OpenAsync(), Refused("newer MiniPacs"));
        Assert.That(() => ArchiveMaintenance.ReindexAsync(Options), Refused("newer MiniPacs"));
        File.WriteAllText(InStore("archive.json"), """{"format": 2}""");
        Assert.That(() => OpenAsync(), Refused("has format 2"));
        Assert.That(() => ArchiveMaintenance.ReindexAsync(Options), Refused("has format 2"));
    }

    [Test]
    public async Task Index_that_is_missing_or_an_old_copy_is_rebuilt_by_a_server([Values("missing", "empty", "old")] string fault)
    {
        await StoreAndCloseAsync(1);
        byte[] old = File.ReadAllBytes(InStore("index.db"));
        await StoreAndCloseAsync(2);
        File.Delete(InStore("index.db"));
        if (fault != "missing")
        {
            File.WriteAllBytes(InStore("index.db"), fault == "old" ? old : []);
        }

        Assert.That(() => DicomArchive.OpenExistingAsync(Options), Refused("minipacs reindex --store '"));
        Assert.That(await (await OpenAsync()).AllAsync(), Has.Count.EqualTo(2));
    }

    [Test]
    public async Task Corrupt_index_is_named_and_reindex_replaces_it([Values(0, 4096)] int from)
    {
        await StoreAndCloseAsync(1);
        byte[] index = File.ReadAllBytes(InStore("index.db"));
        index.AsSpan(from).Fill(0x55);
        File.WriteAllBytes(InStore("index.db"), index);

        Assert.That(() => OpenAsync(), Refused("is damaged. Rebuild it"));
        Assert.That((await ArchiveMaintenance.ReindexAsync(Options)).JournalNote, Does.Contain("damaged"));
        Assert.That(await (await OpenAsync()).AllAsync(), Has.Count.EqualTo(1));
    }

    [Test]
    [Peer]
    public async Task Reindex_moves_an_archive_and_its_journal_to_postgres_and_back()
    {
        await StoreAndCloseAsync(1);
        ArchiveOptions postgres = Options with { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) };
        Assert.That(() => OpenAsync(postgres), Refused("has its index in SQLite"));

        await ArchiveMaintenance.ReindexAsync(postgres);
        Assert.That(() => OpenAsync(), Refused("has its index in PostgreSQL"));
        Assert.That(() => OpenAsync(postgres with { Store = Folder["another"] }), Refused("belongs to another archive"));
        await StoreAndCloseAsync(2, postgres);
        ReindexReport back = await ArchiveMaintenance.ReindexAsync(Options, postgres.Index);

        Assert.That((back.Instances, back.JournalEntries), Is.EqualTo((2L, 2L)));
        Assert.That(await (await OpenAsync()).AllAsync(), Has.Count.EqualTo(2));
    }

    [Test]
    public async Task Sqlite_on_a_network_share_is_warned_of_with_the_remedy()
    {
        await OpenAsync();
        Assert.That((Log.Text, NetworkShare.KindOf(Options.Store)), Is.EqualTo(("", (string)null)));
        Disk.Share = "NFS";

        await OpenAsync();

        Assert.That(Log.Text, Does.StartWith("Warning").And.Contain("network share (NFS)").And.Contain("--index URL"));
    }

    [Test]
    [Peer]
    public async Task Other_database_is_not_taken_for_the_index()
    {
        await StoreAndCloseAsync(1, Options with { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) });
        string empty = await SharedPostgres.NewIndexAsync(Database.Postgres);

        Assert.That(() => OpenAsync(Options with { Index = empty }), Refused("does not hold the current index"));
    }

    [Test]
    [Peer]
    public async Task No_message_shows_the_password()
    {
        string good = (await SharedPostgres.Cluster).UrlOf("absent");
        (string Url, string Says)[] cases =
        [
            (good, "Create the database"),
            (good.Replace("s3cret", "s3cret2"), "Check the user and the password"),
            (good.Replace("%2F", "/"), "percent-encoded"),
            (good.Replace("%23", "#"), "percent-encoded"),
            (good + "?pasword=s3cret", "unknown parameter"),
            (good + "?sslmode=s3cret", "wrong value"),
            (good + "?sslmode=verify-full", "cannot be used"),
            ($"postgres://pacs:s3cret@127.0.0.1:{Loopback.FreePort()}/x", "PostgreSQL is running"),
            ("Host=127.0.0.1;Password=s3cret", "not a PostgreSQL URL"),
        ];
        foreach ((string url, string says) in cases)
        {
            Assert.That(() => OpenAsync(Options with { Index = url }), Refused(says).And.Message.Not.Contains("s3cret"), url);
        }

        Assert.That((Options with { Index = good }).ToString(), Does.Not.Contain("s3cret"));
    }

    [Test]
    [Peer]
    public async Task Server_outlives_a_restart_of_its_database()
    {
        await using PostgresCluster cluster = await PostgresCluster.StartAsync();
        await using DicomArchive archive = await DicomArchive.OpenAsync(Options with { Index = await cluster.CreateDatabaseAsync() });
        await archive.StoreAsync(Image(1));
        await archive.CheckHealthAsync();

        await cluster.CrashAsync();
        IngestResult meanwhile = await archive.StoreAsync(Image(2));
        await cluster.ResumeAsync();

        Assert.That(meanwhile.Status, Is.EqualTo(0xA700));
        Assert.That(Files(), Has.Length.EqualTo(1));
        Assert.That((await archive.StoreAsync(Image(2))).Succeeded);
        Assert.That(await archive.AllAsync(), Has.Count.EqualTo(2));
    }

    private static ContainsConstraint Refused(string words) => Throws.InstanceOf<ArchiveException>().With.Message.Contains(words);

    private async Task StoreAndCloseAsync(int number, ArchiveOptions options = null)
    {
        await using DicomArchive archive = await DicomArchive.OpenAsync(options ?? Options);
        await archive.StoreAsync(Image(number));
        archive.Journal.Record(
            new AssociationRecord(Guid.NewGuid(), DateTimeOffset.UtcNow, "peer") { Outcome = AssociationOutcome.Released });
    }
}
