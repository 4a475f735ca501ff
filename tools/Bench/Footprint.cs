using MiniPacs.Dicom;
using MiniPacs.Modality;
using MiniPacs.Network;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>Resident memory and open files, read from /proc.</summary>
internal static class Footprint
{
    private const int Senders = 200;
    private const int FramesInOneGigabyte = 2048;

    public static async Task HugeObjectAsync(BenchSetup setup)
    {
        string file = Path.Combine(setup.NewFolder(), "huge");
        DataSet image = Simulator.Plan(new SimulationOptions(SimulatedModality.CT) { Seed = 1 })[0].Create();
        ReadOnlyMemory<byte> frame = image[Tags.PixelData]!.Value.ToArray();
        BulkData pixels = BulkData.FromBlocks((long)FramesInOneGigabyte * frame.Length, Enumerable.Repeat(frame, FramesInOneGigabyte));
        image.Set(Tags.NumberOfFrames, FramesInOneGigabyte).Set(new Element(Tags.PixelData, Vr.OW, pixels));
        await DicomFile.SaveAsync(file, image);

        await using MeasuredServer receiver = await MeasuredServer.StartAsync(setup.NewFolder());
        using ChildProcess sender = BenchSetup.Dicomsend(receiver.Port, file);
        double sending = 0;
        while (!sender.HasExited)
        {
            sending = Math.Max(sending, ProcessMemory.PeakMegabytes(sender));
            await Task.Delay(10);
        }

        await receiver.ExpectAsync(1);
        double receiving = ProcessMemory.PeakMegabytes(receiver.Process);
        ResultTable.PrintRow("one 1 GB object, peak memory", $"sender {sending:0} MB, server {receiving:0} MB");
    }

    public static async Task ManyAssociationsAsync(BenchSetup setup)
    {
        await using MeasuredServer receiver = await MeasuredServer.StartAsync(setup.NewFolder(), "--log-level", "warning");
        IReadOnlyList<SimulatedInstance> instances = Simulator.Plan(
            new SimulationOptions(SimulatedModality.CT) { Count = 10_000, Size = 16, Seed = 2 });
        var samples = new List<Usage>();

        foreach (SimulatedInstance[] wave in instances.Chunk(Senders))
        {
            Association[] open = await Task.WhenAll(wave.Select(_ => InProcessClient.ConnectAsync(receiver.Port, Uids.CTImageStorage)));
            await Task.WhenAll(open.Zip(wave, StoreAsync));

            // The server closes its side of each connection a moment after the release.
            await Task.Delay(100);
            int openFiles = Directory.GetFileSystemEntries($"/proc/{receiver.Process.Id}/fd").Length;
            samples.Add(new Usage(ProcessMemory.CurrentMegabytes(receiver.Process), openFiles));
        }

        await receiver.ExpectAsync(instances.Count);
        Usage early = Summarize(samples[10..20]);
        Usage late = Summarize(samples[^10..]);
        ResultTable.PrintRow(
            "server after 10,000 associations, 200 at once", late.ToString(), $"after 4,000: {early}", late.Megabytes / early.Megabytes);
    }

    /// <summary>Memory rises and falls with garbage collection, and files that are still closing add to a count.</summary>
    private static Usage Summarize(List<Usage> samples) =>
        new(samples.Max(sample => sample.Megabytes), samples.Min(sample => sample.OpenFiles));

    private static async Task StoreAsync(Association association, SimulatedInstance instance)
    {
        await using (association)
        {
            DimseOperation store = await InProcessClient.StoreAsync(association, instance.Create());
            await store.Response;
            await association.ReleaseAsync();
        }
    }

    private sealed record Usage(double Megabytes, int OpenFiles)
    {
        public override string ToString() => $"{Megabytes:0} MB, {OpenFiles} open files";
    }
}
