using System.Diagnostics;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>Files a second, each round into a receiver that was just started on an empty folder.</summary>
internal static class Throughput
{
    private delegate ChildProcess Send(int port, string images);

    public static Task LargeFilesAsync(BenchSetup setup) => AgainstTunedDcmtkAsync(setup, "1,000 CT files", 1000, BenchSetup.CtSize);

    public static Task SmallFilesAsync(BenchSetup setup) =>
        AgainstTunedDcmtkAsync(setup, "2,000 files of 39 KB", 2000, BenchSetup.SmallSize);

    public static async Task StockSenderAsync(BenchSetup setup)
    {
        string images = await setup.ImagesAsync(200, BenchSetup.CtSize);
        Comparison rates = await setup.AlternateAsync(
            () => OursAsync(setup, StockStorescu, images), () => DcmtkAsync(setup, tuned: false, images));
        ResultTable.PrintRates("stock storescu to `serve`, 200 CT files", "stock storescp", rates);
    }

    public static async Task AgainstOrthancAsync(BenchSetup setup)
    {
        string images = await setup.ImagesAsync(500, BenchSetup.CtSize);
        Comparison rates = await setup.AlternateAsync(() => OursAsync(setup, TunedStorescu, images), () => OrthancAsync(setup, images));
        ResultTable.PrintRates("tuned storescu to `serve`, 500 CT files", "Orthanc", rates);
    }

    public static async Task DestinationDownAsync(BenchSetup setup)
    {
        await CompareAsync("1,000 CT files", await setup.ImagesAsync(1000, BenchSetup.CtSize));
        await CompareAsync("2,000 files of 39 KB", await setup.ImagesAsync(2000, BenchSetup.SmallSize));

        async Task CompareAsync(string files, string images)
        {
            string[] forwarding = BenchSetup.ForwardTo(Loopback.FreePort());
            Comparison rates = await setup.AlternateAsync(
                () => OursAsync(setup, forwarding, Dicomsend, images), () => OursAsync(setup, Dicomsend, images));
            ResultTable.PrintRates($"`dicomsend` to `serve --forward`, destination down, {files}", "without forwarding", rates);
        }
    }

    private static ChildProcess Dicomsend(int port, string images) => BenchSetup.Dicomsend(port, images);

    private static ChildProcess StockStorescu(int port, string images) => BenchSetup.Storescu(port, images, tuned: false);

    private static ChildProcess TunedStorescu(int port, string images) => BenchSetup.Storescu(port, images, tuned: true);

    private static async Task AgainstTunedDcmtkAsync(BenchSetup setup, string files, int count, int size)
    {
        string images = await setup.ImagesAsync(count, size);
        string earlier = await setup.ImagesAsync(100, size);
        await CompareAsync($"`dicomsend` to `serve`, {files}", images);
        await CompareAsync($"`dicomsend` to `serve`, {files}, after 100 others", earlier, images);

        double alone = await DiskAsync(setup, images, threads: 1);
        double together = await DiskAsync(setup, images, threads: 32);
        ResultTable.PrintRow($"writing and flushing {files}, disk alone", "", $"{alone:N0}/s from one thread, {together:N0}/s from 32");

        async Task CompareAsync(string work, params string[] transfers)
        {
            Comparison rates = await setup.AlternateAsync(
                () => OursAsync(setup, Dicomsend, transfers), () => DcmtkAsync(setup, tuned: true, transfers));
            ResultTable.PrintRates(work, "tuned dcmtk pair", rates);
        }
    }

    private static int Count(params string[] folders) => folders.Sum(folder => Directory.GetFiles(folder).Length);

    /// <summary>Sends each folder in turn, and gives the rate of the last.</summary>
    private static async Task<double> RateAsync(Send send, int port, params string[] transfers)
    {
        double seconds = 0;
        foreach (string images in transfers)
        {
            await BenchSetup.SettleAsync();
            seconds = await BenchSetup.TimeAsync(() => send(port, images));
        }

        return Count(transfers[^1]) / seconds;
    }

    private static Task<double> OursAsync(BenchSetup setup, Send send, params string[] transfers) =>
        OursAsync(setup, serverFlags: [], send, transfers);

    private static async Task<double> OursAsync(BenchSetup setup, string[] serverFlags, Send send, params string[] transfers)
    {
        await using var store = new RoundFolder(setup);
        await using MeasuredServer receiver = await MeasuredServer.StartAsync(store.Path, serverFlags);
        double rate = await RateAsync(send, receiver.Port, transfers);
        await receiver.ExpectAsync(Count(transfers));
        return rate;
    }

    private static async Task<double> DcmtkAsync(BenchSetup setup, bool tuned, params string[] transfers)
    {
        await using var store = new RoundFolder(setup);
        int port = Loopback.FreePort();
        using ChildProcess storescp = await BenchSetup.StartStorescpAsync(port, store.Path, tuned);
        double rate = await RateAsync((to, images) => BenchSetup.Storescu(to, images, tuned), port, transfers);
        MeasuredServer.Expect(Count(transfers), Count(store.Path));
        return rate;
    }

    private static async Task<double> OrthancAsync(BenchSetup setup, string images)
    {
        await using var store = new RoundFolder(setup);
        var settings = new Dictionary<string, object>
        {
            ["MaximumPduLength"] = BenchSetup.TunedPduLength,
            ["StorageDirectory"] = store.Path,
        };
        using Orthanc orthanc = await Orthanc.StartAsync(BenchSetup.Tls, settings, BenchSetup.NoDelay);
        double rate = await RateAsync(TunedStorescu, orthanc.Port, images);
        MeasuredServer.Expect(Count(images), (int)(await orthanc.GetAsync("statistics"))!["CountInstances"]!);
        return rate;
    }

    private static async Task<double> DiskAsync(BenchSetup setup, string images, int threads)
    {
        string[] files = Directory.GetFiles(images);
        byte[] bytes = await File.ReadAllBytesAsync(files[0]);
        await using var folder = new RoundFolder(setup);
        await BenchSetup.SettleAsync();
        var watch = Stopwatch.StartNew();
        await Task.WhenAll(
            Enumerable.Range(0, threads).Select(thread => Task.Factory.StartNew(() => Write(thread), TaskCreationOptions.LongRunning)));
        return files.Length / watch.Elapsed.TotalSeconds;

        void Write(int first)
        {
            for (int i = first; i < files.Length; i += threads)
            {
                using var file = new FileStream(
                    Path.Combine(folder.Path, i.Text()), FileMode.CreateNew, FileAccess.Write, FileShare.None, bufferSize: 0);
                file.Write(bytes);
                file.Flush(flushToDisk: true);
            }
        }
    }
}
