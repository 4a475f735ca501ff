using System.Diagnostics;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>How fast, and in how much memory, a gateway delivers what it took while its destination was down.</summary>
internal static class Backlog
{
    private const int Count = 10_000;

    public static async Task DrainAsync(BenchSetup setup)
    {
        string images = await setup.ImagesAsync(Count, BenchSetup.SmallSize);
        var memory = new List<Memory>();
        Comparison rates = await setup.AlternateAsync(() => ForwardAsync(setup, images, memory), () => SendDirectlyAsync(setup, images));
        ResultTable.PrintRates("a backlog of 10,000 files of 39 KB to tuned storescp", "`dicomsend`", rates);

        // The gateway uses one association, where dicomsend by default uses four.
        double single = await setup.MedianOfRoundsAsync(() => SendDirectlyAsync(setup, images, "--parallel", "1"));
        ResultTable.PrintRow("the same backlog", $"{rates.Ours:N0}/s", $"`dicomsend --parallel 1`: {single:N0}/s", rates.Ours / single);

        double halfway = BenchSetup.Median(memory.Select(round => round.Halfway));
        double atEnd = BenchSetup.Median(memory.Select(round => round.AtEnd));
        ResultTable.PrintRow("the server's peak memory after that backlog", $"{atEnd:0} MB", $"halfway: {halfway:0} MB", atEnd / halfway);
    }

    private static async Task<double> ForwardAsync(BenchSetup setup, string images, List<Memory> memory)
    {
        await using var store = new RoundFolder(setup);
        await using var delivered = new RoundFolder(setup);
        int port = Loopback.FreePort();
        await using (MeasuredServer filling = await MeasuredServer.StartAsync(store.Path, BenchSetup.ForwardTo(port)))
        {
            await BenchSetup.TimeAsync(() => BenchSetup.Dicomsend(filling.Port, images));
        }

        // The retry ends the back-off. The server is a new one, so that its memory is that of delivering alone.
        await BenchSetup.TimeAsync(() => ChildProcess.Start(BenchSetup.Program("minipacs"), ["retry", "--store", store.Path]));
        using ChildProcess storescp = await BenchSetup.StartStorescpAsync(port, delivered.Path, tuned: true);
        await BenchSetup.SettleAsync();

        var watch = Stopwatch.StartNew();
        await using MeasuredServer gateway = await MeasuredServer.StartAsync(store.Path, BenchSetup.ForwardTo(port));
        await WaitForFilesAsync(delivered.Path, Count / 2, gateway);
        double halfway = ProcessMemory.PeakMegabytes(gateway.Process);
        await WaitForFilesAsync(delivered.Path, Count, gateway);
        double seconds = watch.Elapsed.TotalSeconds;
        memory.Add(new Memory(halfway, ProcessMemory.PeakMegabytes(gateway.Process)));
        return Count / seconds;
    }

    private static async Task<double> SendDirectlyAsync(BenchSetup setup, string images, params string[] flags)
    {
        await using var delivered = new RoundFolder(setup);
        int port = Loopback.FreePort();
        using ChildProcess storescp = await BenchSetup.StartStorescpAsync(port, delivered.Path, tuned: true);
        await BenchSetup.SettleAsync();
        double seconds = await BenchSetup.TimeAsync(() => BenchSetup.Dicomsend(port, [.. flags, images]));
        MeasuredServer.Expect(Count, Directory.GetFiles(delivered.Path).Length);
        return Count / seconds;
    }

    private static Task WaitForFilesAsync(string folder, int count, MeasuredServer gateway) => Eventually.TrueAsync(
        async () =>
        {
            // Listing thousands of files more often would take processor time from the transfer.
            await Task.Delay(100);
            return Directory.EnumerateFiles(folder).Count() >= count;
        },
        () => $"{count} delivered files. The server printed:\n{gateway.Process.Stderr}");

    private sealed record Memory(double Halfway, double AtEnd);
}
