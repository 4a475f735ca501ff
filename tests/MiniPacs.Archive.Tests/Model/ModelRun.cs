using MiniPacs.Dicom;

namespace MiniPacs.Archive.Tests.Model;

/// <summary>One seeded history of an archive with two servers. After every step, what a server answers is held against the model.</summary>
/// <param name="seed">Decides every choice.</param>
/// <param name="postgres">Null for SQLite.</param>
internal sealed class ModelRun(int seed, ModelSchema postgres) : IAsyncDisposable
{
    private const int Steps = 30;

    private readonly Random random = new(seed);
    private readonly TempFolder folder = new();
    private readonly TaskCompletionSource over = new();
    private readonly ModelServer[] servers = new ModelServer[2];
    private ArchiveModel model = new();
    private (ArchiveModel Model, List<string> Answers)? backup;
    private ArchiveOptions options;

    /// <summary>The steps so far, for the message of a failure.</summary>
    public List<string> History { get; } = [];

    private ModelServer AnyServer => random.GetItems([.. servers.OfType<ModelServer>()], 1)[0];

    private bool BothRun => servers.All(server => server is not null);

    public async Task RunAsync()
    {
        options = new ArchiveOptions(folder["pacs"]) { Index = postgres?.Url, Disk = new WatchedDisk() };
        await StartAsync();
        for (int step = 0; step < Steps; step++)
        {
            await (random.Next(100) switch
            {
                < 35 => StoreAsync(),
                < 42 => DeliverAsync(limit: random.Next(1, 6)),
                < 52 => StoreOnBothAsync(),
                < 59 => DeleteAsync(),
                < 63 => RestoreVersionAsync(),
                < 71 => KillAsync(),
                < 73 => StartAsync(),
                < 79 => BackUpAsync(),
                < 83 => RestoreBackupAsync(),
                < 85 => RebuildAsync(),
                < 87 => FailToRebuildAsync(),
                _ => FailOverAsync(),
            });
            await CompareAsync(withFiles: step % 3 == 0);
        }

        await RebuildAsync();
        await CompareAsync(withFiles: true);
        await DeliverAsync(limit: 1000);
        Assert.That(model.Owed, Is.Empty);
        Assert.That(await JobsAsync(AnyServer.Archive), Is.Empty);
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        folder.Dispose();
        over.SetResult();
    }

    private static async Task<List<string>> FindAsync(DicomArchive archive, QueryLevel level, params Tag[] tags)
    {
        DataSet keys = tags.Aggregate(new DataSet(), (set, tag) => set.SetEmpty(tag));
        return await archive.Matcher.Find(new ArchiveQuery(level, keys))
            .Select(match => string.Join('|', tags.Select(tag => match.Attributes.GetString(tag)))).ToListAsync();
    }

    private static async Task<List<string>> JobsAsync(DicomArchive archive) =>
        await archive.Outbox.ReadAsync().Select(job => job.SopInstanceUid).ToListAsync();

    private ModelInstance NextVersion()
    {
        ModelInstance fresh = ModelInstance.Any(random);
        ModelInstance held = model.Current.GetValueOrDefault(fresh.Uid).Version ?? fresh;
        return random.Next(6) switch
        {
            0 => held,
            1 => held.Edited(random),
            2 => held with { Patient = fresh.Patient },
            3 => held with { Study = fresh.Study, Series = fresh.Series },
            4 when model.Current.Count > 0 => AnyOf(model.InOrder).Edited(random) with { Instance = fresh.Instance },
            _ => fresh,
        };
    }

    private ModelInstance AnyOf(List<ModelInstance> versions) => versions[random.Next(versions.Count)];

    private void Apply(ModelInstance version, DuplicatePolicy policy, IngestResult result)
    {
        Assert.That(result.Outcome, Is.EqualTo(model.OutcomeOf(version, policy)), result.Reason);
        if (result.Outcome is IngestOutcome.Stored or IngestOutcome.Replaced)
        {
            model.MakeCurrent(version, result.Instance.Cursor);
        }
        else if (result.Outcome == IngestOutcome.SetAside)
        {
            model.Aside.Add(version);
        }

        if (result.Request.Routes.Count > 0)
        {
            model.Forward(version, result.Outcome);
        }
    }

    private async Task DeliverAsync(int limit)
    {
        ArchiveOutbox outbox = AnyServer.Archive.Outbox;
        History.Add($"deliver up to {limit}");
        await outbox.RetryAsync(destination: null);
        await using OutboxClaim claim = await outbox.ClaimAsync(new QueueKey(JobKind.Instance, ModelInstance.Destination), limit);
        foreach (ClaimedJob job in claim.Jobs)
        {
            Assert.That(job.Instance, Is.Not.Null, "A job has outlived its instance.");
            bool isAside = job.Instance.Cursor == 0;
            model.Owed.RemoveWhere(owed => owed.Version.Checksum == job.Instance.Checksum && owed.IsAside == isAside);
            model.Delivered.Add(job.Instance.Checksum);
            claim.Delivered(job);
        }
    }

    private async Task StoreAsync()
    {
        ModelServer server = AnyServer;
        ModelInstance version = NextVersion();
        IReadOnlyList<ForwardRoute> routes = ModelInstance.AnyRoutes(random);
        History.Add($"store {server.Policy} {version} with {routes.Count} routes");
        Apply(version, server.Policy, await version.StoreAsync(server.Archive, routes));
    }

    private async Task StoreOnBothAsync()
    {
        (ModelServer Server, ModelInstance Version)[] stores =
            [.. Enumerable.Range(0, 4).Select(_ => (Server: AnyServer, Version: NextVersion())).DistinctBy(store => store.Version.Uid)];
        History.Add($"store-at-once {string.Join(", ", stores.Select(store => $"{store.Server.Policy} {store.Version}"))}");
        IngestResult[] results =
            await Task.WhenAll(stores.Select(store => store.Version.StoreAsync(store.Server.Archive, ModelInstance.AnyRoutes(random))));
        foreach (int i in Enumerable.Range(0, stores.Length).OrderBy(i => results[i].Instance?.Cursor))
        {
            Apply(stores[i].Version, stores[i].Server.Policy, results[i]);
        }
    }

    private async Task DeleteAsync()
    {
        await StartAsync();
        if (model.Current.Count == 0)
        {
            return;
        }

        ModelInstance version = AnyOf(model.InOrder);
        History.Add($"delete the study of {version}");
        await using DicomArchive tool = await DicomArchive.OpenExistingAsync(options);
        StoredStudy study = (await tool.Studies.WithUidAsync(version.StudyUid)).Single(found => found.PatientName == version.Name);
        DeletionPlan plan = await tool.PlanDeletionAsync([study], await tool.Instances.LatestCursorAsync());
        DeletionReport report = await tool.DeleteAsync(plan);
        Assert.That(report, Is.EqualTo(plan.Totals));
        Assert.That((report.Instances, report.AsideFiles), Is.EqualTo(model.Delete(version)));
    }

    private async Task RestoreVersionAsync()
    {
        await StartAsync();
        if (model.Aside.Count == 0)
        {
            return;
        }

        DicomArchive archive = AnyServer.Archive;
        ModelInstance version = AnyOf([.. model.Aside.OrderBy(aside => aside.Checksum)]);
        History.Add($"restore-version {version}");
        IngestResult result =
            await archive.RestoreAsync((await archive.ListAsideAsync(file => file.Checksum == version.Checksum)).Single());
        if (model.Current.GetValueOrDefault(version.Uid).Version != version)
        {
            model.MakeCurrent(version, result.Instance.Cursor);
        }
    }

    /// <summary>The other server goes on alone until a later step starts this one again.</summary>
    private async Task KillAsync()
    {
        await StartAsync();
        int which = random.Next(2);
        ModelInstance version = NextVersion();
        int step = random.Next(6);
        ModelServer victim = servers[which];
        servers[which] = null;
        History.Add($"kill before step {step} of {victim.Policy} {version}");
        if (await victim.KillWhileStoringAsync(version, ModelInstance.AnyRoutes(random), step) is { } answered)
        {
            Apply(version, victim.Policy, answered);
            return;
        }

        model.Unanswered.Add(version);
        if (await AnyServer.Archive.Instances.GetAsync(version.Uid) is { } now && now.Cursor > model.HighestCursor)
        {
            Assert.That(model.OutcomeOf(version, victim.Policy), Is.AnyOf(IngestOutcome.Stored, IngestOutcome.Replaced));
            model.MakeCurrent(version, now.Cursor);
        }
    }

    /// <summary>
    /// Starts the servers that do not run, and takes into the model what their recovery has made of unanswered transfers.
    /// </summary>
    private async Task StartAsync()
    {
        for (int i = 0; i < servers.Length; i++)
        {
            servers[i] ??= await ModelServer.StartAsync(options, random, over.Task);
        }

        foreach (ModelInstance version in model.Unanswered)
        {
            History.Add("recover");
            DicomArchive archive = servers[0].Archive;
            if (!model.Current.ContainsKey(version.Uid) && await archive.Instances.GetAsync(version.Uid) is { } found)
            {
                model.MakeCurrent(version, found.Cursor);
            }

            if ((await archive.ListAsideAsync(file => file.Checksum == version.Checksum)).Count > 0)
            {
                model.Aside.Add(version);
            }
        }

        model.Unanswered.Clear();
    }

    private async Task StopAsync()
    {
        await Task.WhenAll(servers.OfType<ModelServer>().Select(server => server.Archive.DisposeAsync().AsTask()));
        Array.Clear(servers);
    }

    private async Task BackUpAsync()
    {
        await StartAsync();
        History.Add("back-up");
        if (backup is not null)
        {
            Directory.Delete(folder["backup"], recursive: true);
        }

        backup = (model.Copy(), await AnyServer.Archive.AnswersAsync());
        Answers.CopyArchive(options.Store, folder["backup"]);
    }

    private async Task RestoreBackupAsync()
    {
        if (backup is not var (earlier, answers))
        {
            return;
        }

        await StartAsync();
        await StopAsync();
        bool afterTotalLoss = random.Next(2) == 0;
        History.Add(afterTotalLoss ? "restore-backup in a new folder" : "restore-backup over the folder");
        if (afterTotalLoss)
        {
            options = options with { Store = folder[$"pacs{History.Count}"] };

            // The journal in PostgreSQL has outlived the folder, and so has its record of deliveries.
            HashSet<string> delivered = model.Delivered;
            model = earlier.Copy() with { Deletions = postgres is null ? earlier.Deletions : model.Deletions };
            model.Owed.RemoveWhere(job => postgres is not null && delivered.Contains(job.Version.Checksum));
        }
        else
        {
            model.Merge(earlier);
        }

        Answers.CopyArchive(folder["backup"], options.Store);
        await ReindexAsync(options);
        await StartAsync();
        if (afterTotalLoss)
        {
            Assert.That(await AnyServer.Archive.AnswersAsync(), Is.EqualTo(answers));
        }
    }

    private async Task RebuildAsync()
    {
        if (random.Next(2) == 0)
        {
            await StartAsync();
        }

        // A server that is dead may have left files, which the rebuild will rightly add to the answers.
        List<string> before = null;
        if (BothRun)
        {
            before = await AnyServer.Archive.AnswersAsync();
        }

        await StopAsync();
        bool drastic = random.Next(2) == 0;
        History.Add(drastic ? "rebuild without the old index, or through SQLite" : "rebuild");
        if (drastic && postgres is null)
        {
            SqliteDatabase.Delete(Path.Combine(options.Store, "index.db"));
        }
        else if (drastic)
        {
            await ReindexAsync(options with { Index = null }, from: options.Index);
        }

        await ReindexAsync(options);
        await StartAsync();
        if (before is not null)
        {
            Assert.That(await AnyServer.Archive.AnswersAsync(), Is.EqualTo(before));
        }
    }

    private async Task ReindexAsync(ArchiveOptions to, string from = null)
    {
        postgres?.ForgetStandby();
        Assert.That((await ArchiveMaintenance.ReindexAsync(to, from)).Problems, Is.Empty);
    }

    private async Task FailToRebuildAsync()
    {
        await StartAsync();
        List<string> before = await AnyServer.Archive.AnswersAsync();
        await StopAsync();
        int flushesLeft = random.Next(4);
        History.Add($"fail-to-rebuild at flush {flushesLeft}");
        postgres?.ForgetStandby();
        try
        {
            await ArchiveMaintenance.ReindexAsync(options with { Disk = new WatchedDisk { BeforeFlush = _ => FailAfterLastFlush() } });
        }
        catch (ArchiveException)
        {
            // It may also succeed, if it needs no more flushes than it is allowed. The answers must be the same either way.
        }

        // Unlike a server, this would refuse an index that is not in service, instead of rebuilding it.
        await using (DicomArchive tool = await DicomArchive.OpenExistingAsync(options))
        {
            Assert.That(await tool.AnswersAsync(), Is.EqualTo(before));
        }

        await StartAsync();

        void FailAfterLastFlush()
        {
            flushesLeft--;
            if (flushesLeft < 0)
            {
                throw new IOException("Input/output error");
            }
        }
    }

    private async Task FailOverAsync()
    {
        if (postgres is null)
        {
            await StoreAsync();
        }
        else if (postgres.HasStandby)
        {
            History.Add("fail-over");
            await postgres.FailOverAsync();
            postgres.ForgetStandby();
        }
        else
        {
            History.Add("take-standby");
            await postgres.TakeStandbyAsync();
        }
    }

    private async Task CompareAsync(bool withFiles)
    {
        DicomArchive archive = AnyServer.Archive;
        Assert.That(
            (await archive.AllAsync()).Select(i => (i.Cursor, i.Checksum)),
            Is.EqualTo(model.Current.Values.Select(held => (held.Cursor, held.Version.Checksum)).Order()));
        Assert.That(
            await FindAsync(archive, QueryLevel.Patient, Tags.PatientName, Tags.PatientSex, Tags.NumberOfPatientRelatedInstances),
            Is.EquivalentTo(model.Patients));
        Assert.That(
            await FindAsync(archive, QueryLevel.Study,
                Tags.PatientName, Tags.StudyInstanceUID, Tags.PatientSex, Tags.StudyDescription, Tags.NumberOfStudyRelatedInstances),
            Is.EquivalentTo(model.Studies));
        Assert.That(
            await FindAsync(archive, QueryLevel.Series,
                Tags.PatientName, Tags.StudyInstanceUID, Tags.SeriesInstanceUID, Tags.ProtocolName, Tags.NumberOfSeriesRelatedInstances),
            Is.EquivalentTo(model.Series));
        Assert.That(await JobsAsync(archive), Is.SupersetOf(model.Owed.Select(job => job.Version.Uid)), "A job has been lost.");
        var deletions = new JournalQuery { Outcome = AssociationOutcome.Deleted };
        Assert.That(await archive.Journal.ReadAsync(deletions), Has.Count.EqualTo(model.Deletions));
        if (withFiles && BothRun)
        {
            Assert.That(
                (await archive.ListAsideAsync()).Select(aside => aside.Version.Checksum),
                Is.EquivalentTo(model.Aside.Select(p => p.Checksum)));
            Assert.That(await archive.VerifyAsync(), Has.Property("Problems").Empty.And.Property("Unsettled").Zero);
        }
    }
}
