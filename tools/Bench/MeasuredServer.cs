using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Nodes;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary><c>minipacs serve</c> with default settings and mutual TLS.</summary>
internal sealed class MeasuredServer(ChildProcess process, string store, int port, double startSeconds) : IAsyncDisposable
{
    public ChildProcess Process => process;

    public int Port => port;

    /// <summary>From the program's start to its "Listening" line.</summary>
    public double StartSeconds => startSeconds;

    public static async Task<MeasuredServer> StartAsync(string store, params string[] flags)
    {
        var watch = Stopwatch.StartNew();
        string[] arguments = ["serve", .. BenchSetup.Tls.ServerFlags, "--bind", Loopback.Host, "--port", "0", "--store", store, .. flags];
        var process = ChildProcess.Start(BenchSetup.Program("minipacs"), arguments);

        // WaitForAsync looks too seldom for a time that is given in milliseconds.
        while (process.Stdout.Length == 0 && !process.HasExited)
        {
            Thread.Sleep(1);
        }

        double seconds = watch.Elapsed.TotalSeconds;
        string port = (await process.WaitForAsync(@"Listening on \S+:(\d+)\s")).Groups[1].Value;
        return new MeasuredServer(process, store, int.Parse(port, CultureInfo.InvariantCulture), seconds);
    }

    /// <summary>A rate counts only if everything arrived.</summary>
    public static void Expect(int count, int stored)
    {
        if (stored != count)
        {
            throw new InvalidOperationException($"{count} instances were sent, but {stored} arrived.");
        }
    }

    public async Task ExpectAsync(int count)
    {
        ProcessResult list = await ChildProcess.RunAsync(BenchSetup.Program("minipacs"), ["list", "instances", "--json", "--store", store]);
        Expect(count, JsonNode.Parse(list.Stdout)!.AsArray().Count);
    }

    public async ValueTask DisposeAsync()
    {
        await process.SignalAsync("TERM");
        await process.WaitForExitAsync();
        process.Dispose();
    }
}
