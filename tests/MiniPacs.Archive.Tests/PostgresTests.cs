using Npgsql;
using static MiniPacs.Archive.Tests.Samples;

namespace MiniPacs.Archive.Tests;

/// <summary>PostgreSQL as it is run: late, frozen, replicated, and set up by others.</summary>
[Parallelizable(ParallelScope.All)]
public sealed class PostgresTests
{
    private const string LoseSecondInstance = "DELETE FROM instance WHERE id = 2; UPDATE archive_info SET flushes = 0";
    private const string Disconnect =
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";

    private static readonly TimeSpan ShortPatience = TimeSpan.FromSeconds(4);

    [TestCase("postgres://u@a:1,b,[::1]:3/db?target_session_attrs=read-write", "a:1 b:5432 ::1:3")]
    [TestCase("postgresql:///db?host=a,b&port=7", "a:7 b:7")]
    [TestCase("postgres://u:p%40ss@/db?host=/run/postgresql", "/run/postgresql:5432")]
    [TestCase("postgres://%2Frun%2Fpostgresql/db", "/run/postgresql:5432")]
    public void Url_names_its_hosts_as_libpq_reads_them(string url, string hosts)
    {
        NpgsqlConnectionStringBuilder[] settings = PostgresUrl.Parse(url, connectSeconds: 4);

        Assert.That(string.Join(' ', settings.Select(host => $"{host.Host}:{host.Port}")), Is.EqualTo(hosts));
        Assert.That(settings.Select(host => host.Database), Is.All.EqualTo("db"));
    }

    [Test]
    [Platform("Linux")]
    [Peer]
    public async Task Server_waits_for_a_database_that_is_late_and_answers_while_it_is_frozen()
    {
        using var folder = new TempFolder();
        await using PostgresCluster cluster = await PostgresCluster.StartAsync();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await cluster.CreateDatabaseAsync() + "?sslmode=disable" };
        await (await DicomArchive.OpenAsync(options)).DisposeAsync();
        await cluster.CrashAsync();
        var log = new NotedLog();

        Task<DicomArchive> opening = DicomArchive.OpenAsync(options with { WaitForIndex = true, IndexTimeout = ShortPatience }, log);
        await Eventually.TrueAsync(() => log.Text.Contains("Waiting for the index"));
        await cluster.ResumeAsync();
        await using DicomArchive archive = await opening;
        await Eventually.TrueAsync(async () => (await archive.StoreAsync(Image(1))).Succeeded);

        await using (await cluster.FreezeAsync())
        {
            Task<List<StoredInstance>> query = archive.AllAsync();
            Task journal = archive.Journal.ReadAsync(new JournalQuery());
            Task readiness = archive.CheckReadinessAsync();
            Assert.That((await archive.StoreAsync(Image(2))).Status, Is.EqualTo(0xA700));
            Assert.That(() => query, Throws.InstanceOf<ArchiveException>());
            Assert.That(() => journal, Throws.InstanceOf<ArchiveException>());
            Assert.That(() => readiness, Throws.InstanceOf<ArchiveException>());
            await Eventually.TrueAsync(() => log.Text.Contains("Stores are refused until the index is back"), () => log.Text);
        }

        await Eventually.TrueAsync(async () => (await archive.StoreAsync(Image(2))).Succeeded);
        Assert.That(log.Text, Does.Contain("is back"));
    }

    [Test]
    [Peer]
    public async Task Two_servers_follow_a_failover_to_a_standby_that_lags_and_change_no_answer()
    {
        using var folder = new TempFolder();
        await using PostgresCluster primary = await PostgresCluster.StartAsync();
        string url = await primary.CreateDatabaseAsync();
        await using PostgresCluster standby = await primary.StartStandbyAsync();
        var options = new ArchiveOptions(folder["pacs"])
        {
            Index = url.Replace(primary.Address, $"{standby.Address},{primary.Address}"),
            FilesPerSegment = 2,
        };
        var log = new NotedLog();
        await using DicomArchive first = await DicomArchive.OpenAsync(options, log);
        await using DicomArchive second = await DicomArchive.OpenAsync(options, log);
        await first.StoreAsync(Image(1));
        await first.StoreAsync(Image(2, study: 2));
        await standby.StopFollowingAsync(primary);
        foreach (int i in Enumerable.Range(3, 5))
        {
            await (i % 2 == 0 ? first : second).StoreAsync(Image(i));
        }

        await second.StoreAsync(Image(1, shade: 1));
        await first.DeleteStudyAsync("2.25.1.2", "P1");
        List<string> answers = await first.AnswersAsync();

        await primary.CrashAsync();
        IngestResult meanwhile = await first.StoreAsync(Image(9));
        Assert.That(() => second.AllAsync(), Throws.InstanceOf<ArchiveException>(), "The standby's old rows must not be shown.");
        await standby.PromoteAsync();

        Assert.That((meanwhile.Status, meanwhile.Reason.Contains("promote the standby")), Is.EqualTo((0xA700, true)), meanwhile.Reason);
        Assert.That(await second.AnswersAsync(), Is.EqualTo(answers));
        Assert.That(await first.AnswersAsync(), Is.EqualTo(answers));
        Assert.That(await first.Journal.ReadAsync(new JournalQuery { Outcome = AssociationOutcome.Deleted }), Has.Count.EqualTo(1));
        Assert.That((await first.StoreAsync(Image(9))).Instance.Cursor, Is.GreaterThan(8));
        Assert.That(log.Text, Does.Contain("It has caught up"));
    }

    [Test]
    [Peer]
    public async Task Copy_of_the_folder_can_neither_rebuild_nor_join_the_index_of_a_running_server()
    {
        using var folder = new TempFolder();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) };
        await using DicomArchive server = await DicomArchive.OpenAsync(options);
        Answers.CopyArchive(options.Store, folder["copy"]);
        await server.StoreAsync(Image(1));
        ArchiveOptions copy = options with { Store = folder["copy"], IndexTimeout = TimeSpan.FromSeconds(2), WaitForIndex = true };

        Assert.That(() => ArchiveMaintenance.ReindexAsync(copy), Throws.InstanceOf<ArchiveException>().With.Message.Contains("is in use"));
        Assert.That(() => DicomArchive.OpenAsync(copy), Throws.InstanceOf<ArchiveException>().With.Message.Contains("holds no lock"));

        Assert.That(await server.AllAsync(), Has.Count.EqualTo(1));
    }

    [Test]
    [Peer]
    public async Task Deletion_in_a_copy_of_the_folder_leaves_the_index_of_a_running_server_alone()
    {
        using var folder = new TempFolder();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) };
        await using DicomArchive server = await DicomArchive.OpenAsync(options);
        await server.StoreAsync(Image(1));
        Answers.CopyArchive(options.Store, folder["copy"]);
        await using DicomArchive copy =
            await DicomArchive.OpenExistingAsync(options with { Store = folder["copy"], IndexTimeout = TimeSpan.FromSeconds(2) });

        Assert.That(() => copy.DeleteStudyAsync("2.25.1.1", "P1"),
            Throws.InstanceOf<ArchiveException>().With.Message.Contains("holds no lock"));
        Assert.That(await server.AllAsync(), Has.Count.EqualTo(1));
    }

    [Test]
    [Peer]
    public async Task Index_that_lags_behind_an_archive_without_an_order_of_arrival_is_refused_until_it_is_rebuilt()
    {
        using var folder = new TempFolder();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) };
        await using (DicomArchive server = await DicomArchive.OpenAsync(options))
        {
            await server.StoreAsync(Image(1));
            await server.StoreAsync(Image(2));
        }

        Directory.Delete(folder["pacs/order"], recursive: true);
        await (await SharedPostgres.Cluster).ExecuteAsync(options.Index, LoseSecondInstance);

        Assert.That(() => DicomArchive.OpenAsync(options),
            Throws.InstanceOf<ArchiveException>().With.Message.Contains("is behind").And.Message.Contains("minipacs reindex"));
        Assert.That((await ArchiveMaintenance.ReindexAsync(options)).Instances, Is.EqualTo(2));
    }

    [Test]
    [Peer]
    public async Task Instance_whose_line_could_not_be_written_outlasts_a_failover([Values] bool serverStops)
    {
        using var folder = new TempFolder();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) };
        await using DicomArchive server = await DicomArchive.OpenAsync(options);

        // A folder in its place makes the log unwritable.
        Directory.CreateDirectory(folder[$"pacs/order/{server.Resources.RunId}.open"]);
        await server.StoreAsync(Image(1));
        await server.StoreAsync(Image(2));
        if (serverStops)
        {
            await server.DisposeAsync();
        }

        await (await SharedPostgres.Cluster).ExecuteAsync(options.Index, LoseSecondInstance);
        await (await SharedPostgres.Cluster).ExecuteAsync(options.Index, Disconnect);

        await using DicomArchive after = serverStops ? await DicomArchive.OpenAsync(options) : server;
        await after.StoreAsync(Image(3));
        await Eventually.TrueAsync(async () => (await after.AllAsync()).Count == 3);
    }

    [Test]
    [Peer]
    public async Task Server_stops_storing_in_a_database_that_has_become_another_index()
    {
        using var folder = new TempFolder();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await SharedPostgres.NewIndexAsync(Database.Postgres) };
        await using DicomArchive server = await DicomArchive.OpenAsync(options);

        await (await SharedPostgres.Cluster).ExecuteAsync(options.Index, "UPDATE archive_info SET index_id = 'other'");
        await (await SharedPostgres.Cluster).ExecuteAsync(options.Index, Disconnect);

        IngestResult refused = await server.StoreAsync(Image(1));
        Assert.That(refused.Status, Is.EqualTo(0xA700));
        Assert.That(refused.Reason, Does.Contain("no longer holds the current index").And.Contain("minipacs reindex"));
    }

    [Test]
    public async Task An_outage_is_logged_once_for_each_cause_whatever_its_words()
    {
        using var folder = new TempFolder();
        await using DicomArchive archive = await DicomArchive.OpenAsync(new ArchiveOptions(folder["pacs"]));
        var log = new NotedLog();
        StoreLayout layout = archive.Resources.Layout;
        await using var resources = new ArchiveResources(archive.Resources.Options, layout, IndexDatabase.For(layout, url: null), log);
        var watch = new PostgresWatch(resources, Manifest.Read(layout));

        watch.Report(null);
        watch.Report(new ArchiveException("Refused.") { Cause = ArchiveFailure.IndexRefused, Code = "57P03" });
        watch.Report(new ArchiveException("Refused, in other words.") { Cause = ArchiveFailure.IndexRefused, Code = "57P03" });
        watch.Report(new ArchiveException("Wrong password.") { Cause = ArchiveFailure.IndexRefused, Code = "28P01" });
        watch.Report(new ArchiveException("A standby.") { Cause = ArchiveFailure.IndexReadOnly });
        watch.Report(null);
        watch.Report(null);

        const string Lost = "Error: Stores are refused until the index is back.";
        string back = $"Information: The index {resources.Database.Description} is back.";
        Assert.That(log.Text.Split('\n'), Is.EqualTo(new[] { $"{Lost} Refused.", $"{Lost} Wrong password.", $"{Lost} A standby.", back }));
    }

    [Test]
    [Peer]
    public async Task Encoding_that_cannot_hold_every_name_is_refused_before_an_archive_is_made()
    {
        using var folder = new TempFolder();
        var options = new ArchiveOptions(folder["pacs"]) { Index = await (await SharedPostgres.Cluster).CreateDatabaseAsync("LATIN1") };

        Assert.That(() => DicomArchive.OpenAsync(options with { WaitForIndex = true }),
            Throws.InstanceOf<ArchiveException>().With.Message.Contains("LATIN1").And.Message.Contains("--encoding UTF8"));
        Assert.That(File.Exists(folder["pacs/archive.json"]), Is.False);
    }
}
