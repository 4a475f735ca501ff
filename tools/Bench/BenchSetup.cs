using System.Diagnostics;
using MiniPacs.Modality;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>The files, certificates and programs that all parts share.</summary>
internal sealed class BenchSetup(int rounds) : IDisposable
{
    /// <summary>The rows and columns of a usual CT image, whose file has about 525 KB.</summary>
    public const int CtSize = 512;

    /// <summary>The rows and columns that give a file of 39 KB.</summary>
    public const int SmallSize = 136;

    /// <summary>The largest PDU that dcmtk allows.</summary>
    public const int TunedPduLength = 131072;

    private const int StockPduLength = 16384;

    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(20);
    private readonly TempFolder folder = new();
    private int folderCount;

    /// <summary>Makes dcmtk, and Orthanc which is built on it, turn Nagle's algorithm off.</summary>
    public static Dictionary<string, string> NoDelay { get; } = new() { ["TCP_NODELAY"] = "1" };

    public static TestCertificates Tls => TestCertificates.Shared;

    public int Rounds => rounds;

    public static string Program(string name)
    {
        string installed = Environment.GetEnvironmentVariable("MINIPACS_BIN") ?? throw new InvalidOperationException("Run tools/bench.sh.");
        return Path.Combine(installed, name);
    }

    public static ChildProcess Dicomsend(int port, params string[] what) =>
        ChildProcess.Start(Program("dicomsend"), [.. Tls.ClientFlags, Loopback.Host, port.Text(), .. what]);

    public static ChildProcess Storescu(int port, string path, bool tuned)
    {
        int pduLength = tuned ? TunedPduLength : StockPduLength;
        string[] flags = [.. Tls.DcmtkClientFlags, "-pdu", pduLength.Text(), "-aec", "ORTHANC", "+sd"];
        return ChildProcess.Start(
            Tool.Require("storescu"), [.. flags, Loopback.Host, port.Text(), path], environment: tuned ? NoDelay : null);
    }

    public static async Task<ChildProcess> StartStorescpAsync(int port, string store, bool tuned)
    {
        string[] tuning = tuned ? ["+B", "--fork", "-pdu", TunedPduLength.Text()] : [];
        string[] arguments = [.. Tls.DcmtkServerFlags, .. tuning, "-dhl", "-od", store, port.Text()];
        var storescp = ChildProcess.Start(Tool.Require("storescp"), arguments, environment: tuned ? NoDelay : null);
        await Loopback.WaitForListenerAsync(port, storescp);
        return storescp;
    }

    /// <summary>The flags that make <c>serve</c> forward everything to this port, over TLS.</summary>
    public static string[] ForwardTo(int port) => ["--peer", $"MAIN=tls://{Loopback.Host}:{port}", "--forward", "MAIN"];

    /// <summary>Seconds from a program's start to its exit.</summary>
    public static async Task<double> TimeAsync(Func<ChildProcess> start, int exitCode = 0)
    {
        var watch = Stopwatch.StartNew();
        using ChildProcess process = start();
        ProcessResult result = await process.WaitForExitAsync(Patience);
        if (result.ExitCode != exitCode)
        {
            throw new InvalidOperationException($"A measured program failed: {result}");
        }

        return watch.Elapsed.TotalSeconds;
    }

    /// <summary>Writes out what earlier work left in the page cache, so that nobody pays for another's writes.</summary>
    public static Task SettleAsync() => Tool.SucceedAsync("sync");

    public static double Median(IEnumerable<double> values)
    {
        double[] sorted = [.. values.Order()];
        return (sorted[sorted.Length / 2] + sorted[(sorted.Length - 1) / 2]) / 2;
    }

    /// <summary>Runs both in turn, so that a change in the machine's speed affects both alike.</summary>
    public async Task<Comparison> AlternateAsync(Func<Task<double>> ours, Func<Task<double>> other, int repeat = 1)
    {
        var pairs = new List<(double Ours, double Other)>();
        for (int round = 0; round < rounds * repeat; round++)
        {
            pairs.Add((await ours(), await other()));
        }

        return new Comparison(
            Median(pairs.Select(pair => pair.Ours)),
            Median(pairs.Select(pair => pair.Other)),
            Median(pairs.Select(pair => pair.Ours / pair.Other)));
    }

    public async Task<double> MedianOfRoundsAsync(Func<Task<double>> measure)
    {
        var results = new List<double>();
        for (int round = 0; round < rounds; round++)
        {
            results.Add(await measure());
        }

        return Median(results);
    }

    public string NewFolder()
    {
        folderCount++;
        return folder.CreateFolder(folderCount.Text());
    }

    /// <summary>A folder of simulated CT images with this many rows and columns.</summary>
    public async Task<string> ImagesAsync(int count, int size)
    {
        string images = folder[$"ct-{count}-{size}"];
        if (!Directory.Exists(images))
        {
            await Simulator.WriteAsync(new SimulationOptions(SimulatedModality.CT) { Count = count, Size = size, Seed = size }, images);
        }

        return images;
    }

    public void Dispose() => folder.Dispose();
}
