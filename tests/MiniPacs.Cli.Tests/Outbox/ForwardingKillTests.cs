using System.Text.Json.Nodes;
using MiniPacs.Cli.Tests.Archive;

namespace MiniPacs.Cli.Tests.Outbox;

/// <summary>Kills the real gateway and its destination. tools/soak.sh runs these with many more rounds.</summary>
[Parallelizable(ParallelScope.All)]
[FixtureLifeCycle(LifeCycle.InstancePerTestCase)]
[Peer]
[Slow]
public sealed class ForwardingKillTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly SendingDevices devices = new();
    private readonly Random random = new(Seed);
    private readonly HashSet<int> resentNumbers = [];
    private readonly RestartingStorescp destination;
    private string[] archive;

    public ForwardingKillTests()
    {
        destination = new RestartingStorescp(devices);
        archive = ["--store", Store];
    }

    private enum Kill
    {
        WhileStoring,
        WhileDelivering,
        DuringOutage,
        AfterKillOfDestination,
    }

    private enum IndexFate
    {
        Kept,
        Rebuilt,
        DeletedAndRebuilt,
        LostTail,
    }

    private static int Rounds => SoakSetting.Read("MINIPACS_SOAK_ROUNDS", 3);

    private static int Seed => SoakSetting.Read("MINIPACS_SOAK_SEED", 1);

    private string Store => folder["pacs"];

    public void Dispose()
    {
        destination.Dispose();
        folder.Dispose();
    }

    [Test]
    public async Task Whatever_was_acknowledged_is_delivered_despite_kills_outages_and_losses_of_the_index()
    {
        int rounds = Math.Max(Enum.GetValues<Kill>().Length, Rounds / 2);
        int round = 0;
        foreach ((Kill kill, IndexFate fate) in Shuffled<Kill>().Zip(Shuffled<IndexFate>()).Take(rounds))
        {
            round++;
            NumberedImage lost = LoseOneAtDestination();
            using (ServeProcess gateway = await StartGatewayAsync())
            {
                await SaveIndexAsync(gateway);
                await ResendAsync(gateway, lost);
                await KillAsync(gateway, kill);
            }

            await ApplyAsync(fate);
            await CheckAsync($"after round {round} of seed {Seed} ({kill}, {fate})");
        }

        using ServeProcess last = await StartGatewayAsync();
        await DrainAsync($"SQLite: {rounds} kills of the gateway");
    }

    [Test]
    public async Task Of_two_gateways_on_postgres_one_is_killed_and_the_other_delivers_everything()
    {
        await using PostgresCluster cluster = await PostgresCluster.StartAsync();
        archive = [.. archive, "--index", await cluster.CreateDatabaseAsync()];
        int rounds = Math.Max(1, Rounds / 5);
        using ServeProcess survivor = await StartGatewayAsync();
        Kill[] kills = [Kill.WhileDelivering, .. Shuffled<Kill>().Take(rounds - 1)];
        foreach (Kill kill in kills)
        {
            using ServeProcess victim = await StartGatewayAsync();
            await Task.WhenAll(StoreAsync(survivor), KillAsync(victim, kill));
            await CheckAsync($"after a kill {kill} with seed {Seed}");
        }

        await DrainAsync($"PostgreSQL: {rounds} kills of one of two gateways");
    }

    /// <summary>All values in a seeded order, again and again, so that even a short run meets each.</summary>
    private IEnumerable<T> Shuffled<T>()
        where T : struct, Enum
    {
        while (true)
        {
            T[] values = Enum.GetValues<T>();
            random.Shuffle(values);
            foreach (T value in values)
            {
                yield return value;
            }
        }
    }

    private Task<ServeProcess> StartGatewayAsync() => ServeProcess.StartAsync([.. archive, .. destination.ForwardFlags]);

    private async Task KillAsync(ServeProcess gateway, Kill kill)
    {
        if (kill == Kill.DuringOutage)
        {
            destination.Kill();
        }
        else
        {
            await destination.EnsureRunningAsync();
        }

        if (kill == Kill.WhileDelivering)
        {
            await StoreAndAwaitDeliveryAsync(gateway);
            gateway.Process.Kill();
            return;
        }

        if (kill == Kill.AfterKillOfDestination)
        {
            // The same gateway has to notice the broken association, and to come back.
            await StoreAndAwaitDeliveryAsync(gateway);
            destination.Kill();
            await destination.EnsureRunningAsync();
            await StoreAndAwaitDeliveryAsync(gateway);
        }

        await devices.StoreUntilKilledAsync(gateway, random);
    }

    /// <summary>Stores on one association, until a seeded number of instances from 20 to 59 is acknowledged.</summary>
    private async Task StoreAsync(ServeProcess gateway)
    {
        int left = random.Next(20, 60);
        using var stop = new CancellationTokenSource();
        await devices.SendAsync(gateway.Port, new Random(random.Next()), Answered, stop.Token);

        void Answered()
        {
            left--;
            if (left == 0)
            {
                stop.Cancel();
            }
        }
    }

    /// <summary>Returns when the first files have arrived, so that a batch is most likely under way.</summary>
    private async Task StoreAndAwaitDeliveryAsync(ServeProcess gateway)
    {
        int wanted = destination.FileCount + random.Next(1, 5);
        await StoreAsync(gateway);
        await Eventually.TrueAsync(() => destination.FileCount >= wanted, () => $"a delivery by the gateway:\n{gateway.Process.Output}");
    }

    /// <summary>A resend has a job that no stored file records. Each instance is resent only once, which the loop guard allows.</summary>
    private NumberedImage LoseOneAtDestination()
    {
        int[] numbers = [.. destination.ReadWholeFiles().Select(copy => copy.Image.Number).Except(resentNumbers).Order()];
        if (numbers.Length == 0)
        {
            return null;
        }

        int number = numbers[random.Next(numbers.Length)];
        resentNumbers.Add(number);
        destination.Lose(number);
        return devices.Sent.Where(image => image.Number == number).MaxBy(image => image.Version);
    }

    private async Task ResendAsync(ServeProcess gateway, NumberedImage image)
    {
        if (image is not null)
        {
            await using ImageSender sender = await ImageSender.ConnectAsync(gateway.Port);
            await devices.SendAsync(sender, image);
        }
    }

    /// <summary>Copies the index of a stopped process, which is a state that a power cut could leave.</summary>
    private async Task SaveIndexAsync(ServeProcess gateway)
    {
        await gateway.Process.SignalAsync("STOP");
        await Tool.SucceedAsync("cp", Path.Combine(Store, "index.db"), Path.Combine(Store, "index.db-wal"), folder.Path);
        await gateway.Process.SignalAsync("CONT");
    }

    private async Task ApplyAsync(IndexFate fate)
    {
        if (fate is IndexFate.DeletedAndRebuilt or IndexFate.LostTail)
        {
            Array.ForEach(Directory.GetFiles(Store, "index.db*"), File.Delete);
        }

        if (fate is IndexFate.Rebuilt or IndexFate.DeletedAndRebuilt)
        {
            ProcessResult result = await Programs.MinipacsAsync(["reindex", .. archive]);
            Assert.That(result.ExitCode, Is.Zero, result.ToString());
        }

        if (fate == IndexFate.LostTail)
        {
            foreach (string saved in Directory.GetFiles(folder.Path, "index.db*"))
            {
                File.Copy(saved, Path.Combine(Store, Path.GetFileName(saved)));
            }

            CutNewestDeliveryLog();
        }
    }

    /// <summary>That log is never flushed, so a power cut takes its end too.</summary>
    private void CutNewestDeliveryLog()
    {
        var logs = new DirectoryInfo(Path.Combine(Store, "outbox", "done"));
        if (logs.Exists && logs.GetFiles().MaxBy(file => file.LastWriteTimeUtc) is { } newest)
        {
            using FileStream log = newest.OpenWrite();
            log.SetLength(random.NextInt64(log.Length + 1));
        }
    }

    private async Task<JsonArray> ListOutboxAsync()
    {
        ProcessResult result = await Programs.MinipacsAsync(["list", "outbox", "--json", .. archive]);
        Assert.That(result.ExitCode, Is.Zero, result.ToString());
        return JsonNode.Parse(result.Stdout)!.AsArray();
    }

    /// <summary>
    /// Each acknowledged image must be listed as waiting, or else the last copy of its instance that arrived must be that version or a
    /// later one. The list is read first, because a job may be delivered in between. Returns how many jobs wait.
    /// </summary>
    private async Task<int> CheckAsync(string when)
    {
        JsonArray jobs = await ListOutboxAsync();
        Assert.That(jobs.Where(job => (string)job["state"] != "waiting").Select(job => job.ToJsonString()), Is.Empty, $"Parked {when}.");
        HashSet<string> waiting = [.. jobs.Select(job => (string)job["sopInstanceUid"])];
        Dictionary<int, int> lastVersions = destination.ReadWholeFiles()
            .GroupBy(copy => copy.Image.Number)
            .ToDictionary(copies => copies.Key, copies => copies.Max(copy => (copy.ReceivedAt, copy.Image.Version)).Version);
        IEnumerable<NumberedImage> missing = devices.Acknowledged
            .Where(image => !waiting.Contains(image.Uid) && lastVersions.GetValueOrDefault(image.Number, -1) < image.Version);
        Assert.That(missing, Is.Empty, $"These were acknowledged, but are neither delivered nor waiting {when}.");
        return jobs.Count;
    }

    private async Task DrainAsync(string summary)
    {
        await destination.EnsureRunningAsync();
        await Eventually.TrueAsync(
            async () =>
            {
                await Task.Delay(TimeSpan.FromSeconds(1));
                return await CheckAsync($"at the end of seed {Seed}") == 0;
            },
            () => $"an empty outbox with seed {Seed}.");

        IReadOnlyCollection<ReceivedImage> whole = destination.ReadWholeFiles();
        int duplicates = whole.Count - whole.DistinctBy(copy => copy.Image).Count();
        Assert.That(destination.FileCount - whole.Count, Is.AtMost(destination.Kills), "Files arrived with bytes that nobody has sent.");
        await TestContext.Progress.WriteLineAsync(
            $"{summary} and {destination.Kills} of the destination, {devices.Acknowledged.Count} acknowledged versions, none lost, "
            + $"{whole.Count} deliveries, of which {duplicates} were duplicates.");
    }
}
