using System.Diagnostics;
using MiniPacs.Archive;

namespace MiniPacs.Cli.Tests.Archive;

/// <summary>Kills the real server while it stores. tools/soak.sh runs these with many more rounds.</summary>
[Parallelizable]
public sealed class KillTests
{
    private SendingDevices devices;

    private static int Rounds => SoakSetting.Read("MINIPACS_SOAK_ROUNDS", 3);

    private static int Seed => SoakSetting.Read("MINIPACS_SOAK_SEED", 1);

    [SetUp]
    public void Forget() => devices = new SendingDevices();

    [Test]
    [Slow]
    public async Task Whatever_was_acknowledged_before_a_kill_is_whole_and_indexed()
    {
        using var folder = new TempFolder();
        var archive = new ArchiveOptions(folder["pacs"]);
        var random = new Random(Seed);
        int checkedUpTo = devices.LastNumber;
        int killsInRecovery = 0;
        for (int round = 1; round <= Rounds; round++)
        {
            using (ServeProcess server = await ServeProcess.StartAsync("--store", archive.Store))
            {
                await CheckAsync(archive, checkedUpTo, $"before round {round} of seed {Seed}");
                checkedUpTo = devices.LastNumber;
                await devices.StoreUntilKilledAsync(server, random);
            }

            if (round % 5 == 1)
            {
                await KillWhileRecoveringAsync(archive.Store, random);
                killsInRecovery++;
            }
        }

        using ServeProcess last = await ServeProcess.StartAsync("--store", archive.Store);
        await CheckAsync(archive, from: 0, $"at the end of seed {Seed}");
        await TestContext.Progress.WriteLineAsync(
            $"SQLite: {Rounds} kills while storing, {killsInRecovery} while recovering, "
            + $"{devices.Acknowledged.Count} acknowledged versions, none lost.");
    }

    [Test]
    [Peer]
    public async Task Of_two_servers_on_postgres_one_is_killed_and_the_other_has_everything()
    {
        using var folder = new TempFolder();
        await using PostgresCluster cluster = await PostgresCluster.StartAsync();
        var archive = new ArchiveOptions(folder["pacs"]) { Index = await cluster.CreateDatabaseAsync() };
        string[] flags = ["--store", archive.Store, "--index", archive.Index];
        var random = new Random(Seed);
        int rounds = Math.Max(1, Rounds / 5);
        Task<ServeProcess> starting = ServeProcess.StartAsync(flags);
        using ServeProcess survivor = await ServeProcess.StartAsync(flags);
        for (int round = 1; round <= rounds; round++)
        {
            using ServeProcess victim = await (round == 1 ? starting : ServeProcess.StartAsync(flags));
            using var stop = new CancellationTokenSource();
            int seed = random.Next();
            Task beside = Task.Run(() => devices.SendAsync(survivor.Port, new Random(seed), () => { }, stop.Token));
            await devices.StoreUntilKilledAsync(victim, random);
            await stop.CancelAsync();
            await beside;
            Assert.That(victim.Process.Output + survivor.Process.Output, Does.Not.Contain("s3cret"));
        }

        ProcessResult found = await Tool.SucceedAsync(
            "findscu", ["-v", "-S", "-k", "QueryRetrieveLevel=IMAGE", "-k", "StudyInstanceUID", "-k", "SeriesInstanceUID", "-k",
                "SOPInstanceUID", .. survivor.Address]);
        string[] listed = found.Output.Split(['[', ']', '\0']);
        Assert.That(devices.Acknowledged.Select(image => image.Uid).Except(listed), Is.Empty, "The survivor's C-FIND lacks these.");

        using ServeProcess restarted = await ServeProcess.StartAsync(flags);
        await CheckAsync(archive, from: 0, $"at the end of seed {Seed}");
        await TestContext.Progress.WriteLineAsync(
            $"PostgreSQL: {rounds} kills of one of two servers, {devices.Acknowledged.Count} acknowledged versions, none lost.");
    }

    /// <summary>
    /// Recovery removes unfinished files one by one, in the order of their names. A few thousand are added to the dead server's
    /// folder, and the kill comes when a seeded one of them has gone. Where the recovery still outruns it, that is done again.
    /// </summary>
    private async Task KillWhileRecoveringAsync(string store, Random random)
    {
        while (true)
        {
            string[] unfinished = AddUnfinishedFiles(store);
            string watched = unfinished[random.Next(unfinished.Length / 10)];
            using ChildProcess starting =
                ChildProcess.Start(Programs.Minipacs, ["serve", "--bind", Loopback.Host, "--port", "0", "--store", store]);
            using Process process = Process.GetProcessById(starting.Id);
            await Task.Factory.StartNew(() =>
            {
                SpinWait.SpinUntil(() => !File.Exists(watched) || starting.HasExited, ChildProcess.Patience);
                process.Kill();
            }, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
            await starting.WaitForExitAsync();
            Assert.That(File.Exists(watched), Is.False, $"The recovery did not begin: {starting.Output}");
            if (File.Exists(unfinished[^1]))
            {
                return;
            }

            using ServeProcess server = await ServeProcess.StartAsync("--store", store);
            await devices.StoreUntilKilledAsync(server, random);
        }
    }

    private static string[] AddUnfinishedFiles(string store)
    {
        // A marker is named RUN.DAY.TIME.NUMBER, and its folder DAY/TIME-RUN-NUMBER.
        string[] marker = Directory.GetFiles(Path.Combine(store, "running")).Select(path => Path.GetFileName(path).Split('.'))
            .First(parts => parts.Length == 4);
        string folder = Path.Combine(store, "objects", marker[1], $"{marker[2]}-{marker[0]}-{marker[3]}");
        string[] files = [.. Enumerable.Range(2000, 4000).Select(number => Path.Combine(folder, $"{number}.part"))];
        foreach (string file in files)
        {
            File.WriteAllBytes(file, []);
        }

        return files;
    }

    /// <summary>Holds the instances numbered above <paramref name="from"/> against what was sent, byte for byte.</summary>
    private async Task CheckAsync(ArchiveOptions options, int from, string when)
    {
        await using DicomArchive archive = await DicomArchive.OpenExistingAsync(options);
        List<StoredInstance> indexed = await archive.Instances.ReadAsync().ToListAsync();
        Assert.That(
            FilesIn("objects").Order(), Is.EqualTo(indexed.Select(instance => instance.Path).Order()), $"Files and index differ {when}.");
        Assert.That(FilesIn("damaged"), Is.Empty, when);

        Dictionary<int, NumberedImage> current = indexed
            .Where(instance => NumberedImage.NumberOf(instance.SopInstanceUid) > from)
            .Select(instance => Whole(instance.SopInstanceUid, instance.Path))
            .ToDictionary(image => image.Number);
        NumberedImage[] expected = [.. devices.Acknowledged.Where(image => image.Number > from)];
        foreach (NumberedImage image in expected)
        {
            int currentVersion = current.GetValueOrDefault(image.Number)?.Version ?? -1;
            Assert.That(currentVersion, Is.AtLeast(image.Version), $"{image} is not indexed {when}.");
        }

        // Reading every file takes long, so it is done only when the whole archive is checked.
        if (from == 0)
        {
            IEnumerable<NumberedImage> aside = FilesIn("aside").Select(file => Whole(Dicom.DicomFile.Open(file).SopInstanceUid, file));
            Assert.That(expected.Except(current.Values).Except(aside), Is.Empty, $"These were replaced and not kept {when}.");
            Assert.That((await archive.VerifyAsync()).Problems, Is.Empty, when);
        }

        Assert.That(
            await archive.Journal.ReadAsync(new JournalQuery { Outcome = AssociationOutcome.Open, CallingAe = "CT" }), Is.Empty, when);

        string[] FilesIn(string name)
        {
            string path = Path.Combine(options.Store, name);
            return Directory.Exists(path) ? Directory.GetFiles(path, "*", SearchOption.AllDirectories) : [];
        }

        NumberedImage Whole(string uid, string file)
        {
            var image = NumberedImage.Of(uid, file);
            Assert.That(Part10Bytes.DataSetOf(file).AsSpan().SequenceEqual(image.Bytes()), $"{file} is not what was sent {when}.");
            return image;
        }
    }
}
