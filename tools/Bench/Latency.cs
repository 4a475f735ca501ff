using MiniPacs.Pki;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>How long a single command takes, from start to exit.</summary>
internal static class Latency
{
    private const int Repeat = 3;

    public static async Task OneFileAsync(BenchSetup setup)
    {
        // Both senders need a new file in each run against our server, which would take a repeated one for a duplicate.
        string[] files = Directory.GetFiles(await setup.ImagesAsync(setup.Rounds * Repeat * 2, BenchSetup.CtSize));
        var unsent = new Queue<string>(files);
        await using MeasuredServer receiver = await MeasuredServer.StartAsync(setup.NewFolder());
        using Storescp storescp = await Storescp.StartAsync(BenchSetup.Tls.DcmtkServerFlags);
        await BenchSetup.SettleAsync();

        await CompareSendersAsync(setup, "stock storescp", storescp.Port, () => files[0]);
        await CompareSendersAsync(setup, "`serve`", receiver.Port, unsent.Dequeue);
    }

    public static async Task CheckServerAsync(BenchSetup setup)
    {
        DefaultCertificates certificates = DefaultCertificates.In(setup.NewFolder());
        certificates.Ensure();
        using Storescp storescp = await Storescp.StartAsync(
            "+tls", certificates.ServerKey, certificates.ServerCertificate, "+cf", certificates.CaCertificate);
        string[] arguments = ["check", "server", "--ca", certificates.CaDirectory, Loopback.Host, storescp.Port.Text()];

        // storescp accepts weak client certificates, so the verdict is a failure.
        double seconds = await setup.MedianOfRoundsAsync(
            () => BenchSetup.TimeAsync(() => ChildProcess.Start(BenchSetup.Program("minipacs"), arguments), exitCode: 1));
        ResultTable.PrintRow("`check server` against storescp", $"{seconds:0.0} s");
    }

    private static async Task CompareSendersAsync(BenchSetup setup, string receiver, int port, Func<string> nextFile)
    {
        Comparison seconds = await setup.AlternateAsync(
            () => BenchSetup.TimeAsync(() => BenchSetup.Dicomsend(port, nextFile())),
            () => BenchSetup.TimeAsync(() => BenchSetup.Storescu(port, nextFile(), tuned: false)),
            Repeat);
        ResultTable.PrintTimes($"`dicomsend` of one CT file to {receiver}", "stock storescu", seconds);
    }
}
