using MiniPacs.Pki;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>How long a single command takes, from start to exit.</summary>
internal static class Latency
{
    /// <summary>The exit code of a check. storescp accepts weak client certificates, so it fails.</summary>
    private const int FailedVerdict = 1;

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
        using Storescp storescp = await StartDeviceAsync(certificates);
        string[] arguments = ["check", "server", "--ca", certificates.CaDirectory, Loopback.Host, storescp.Port.Text()];
        double seconds = await setup.MedianOfRoundsAsync(
            () => BenchSetup.TimeAsync(() => ChildProcess.Start(BenchSetup.Program("minipacs"), arguments), FailedVerdict));
        ResultTable.PrintRow("`check server` against storescp", $"{seconds:0.0} s");
    }

    /// <summary>One round only, as it is long.</summary>
    public static async Task CheckSiteAsync(BenchSetup setup)
    {
        const int DeviceCount = 40;
        DefaultCertificates certificates = DefaultCertificates.In(setup.NewFolder());
        certificates.Ensure();
        var devices = new List<Storescp>();
        try
        {
            while (devices.Count < DeviceCount)
            {
                devices.Add(await StartDeviceAsync(certificates));
            }

            string list = Path.Combine(setup.NewFolder(), "devices.csv");
            IEnumerable<string> rows = devices.Select(device => $"ct-{device.Port},CT{device.Port},{Loopback.Host},{device.Port}");
            await File.WriteAllLinesAsync(list, ["name,aet,host,port", .. rows]);
            string[] arguments = ["site", "check", "--ca", certificates.CaDirectory, list];
            double seconds = await BenchSetup.TimeAsync(() => ChildProcess.Start(BenchSetup.Program("minipacs"), arguments), FailedVerdict);
            ResultTable.PrintRow("`site check` of 40 storescp", $"{seconds:0} s");
        }
        finally
        {
            devices.ForEach(device => device.Dispose());
        }
    }

    private static Task<Storescp> StartDeviceAsync(DefaultCertificates certificates) =>
        Storescp.StartAsync("+tls", certificates.ServerKey, certificates.ServerCertificate, "+cf", certificates.CaCertificate);

    private static async Task CompareSendersAsync(BenchSetup setup, string receiver, int port, Func<string> nextFile)
    {
        Comparison seconds = await setup.AlternateAsync(
            () => BenchSetup.TimeAsync(() => BenchSetup.Dicomsend(port, nextFile())),
            () => BenchSetup.TimeAsync(() => BenchSetup.Storescu(port, nextFile(), tuned: false)),
            Repeat);
        ResultTable.PrintTimes($"`dicomsend` of one CT file to {receiver}", "stock storescu", seconds);
    }
}
