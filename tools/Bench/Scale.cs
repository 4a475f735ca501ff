using System.Diagnostics;
using MiniPacs.Dicom;
using MiniPacs.Modality;
using MiniPacs.Network;
using MiniPacs.TestSupport;

namespace MiniPacs.Bench;

/// <summary>An archive of 100,000 instances beside one of 10,000, and beside an Orthanc with the same 10,000.</summary>
internal static class Scale
{
    private const int Few = 10_000;
    private const int Many = 100_000;
    private const int PerStudy = 10;
    private const int StudiesPerDay = 5;

    public static async Task RunAsync(BenchSetup setup)
    {
        string small = setup.NewFolder();
        string large = setup.NewFolder();
        await FillAsync(small, Few);
        await FillAsync(large, Many);
        await QueriesAsync(setup, small, large);

        Comparison startUp = await setup.AlternateAsync(() => StartUpAsync(large), () => StartUpAsync(small), repeat: 3);
        ResultTable.PrintTimes("start-up with 100,000 instances", "with 10,000", startUp);
        await CompareIngestAsync(setup, small, large);
    }

    /// <summary>Each round makes new images, and sends them to both archives.</summary>
    private static async Task CompareIngestAsync(BenchSetup setup, string small, string large)
    {
        int seed = 1000;
        string images = "";
        Comparison rates = await setup.AlternateAsync(IngestNewImagesAsync, () => IngestAsync(small, images));
        ResultTable.PrintRates("storing files of 39 KB with 100,000 instances", "with 10,000", rates);

        async Task<double> IngestNewImagesAsync()
        {
            seed++;
            images = setup.NewFolder();
            var options = new SimulationOptions(SimulatedModality.CT) { Count = 1000, Size = BenchSetup.SmallSize, Seed = seed };
            await Simulator.WriteAsync(options, images);
            return await IngestAsync(large, images);
        }
    }

    /// <summary>Tiny images in studies of ten. Each study has its own patient, and each day five studies, however many there are.</summary>
    private static IEnumerable<DataSet> Instances(int count) => Enumerable.Range(0, count).Select(i => new DataSet()
        .Set(Tags.SOPClassUID, Uids.SecondaryCaptureImageStorage).Set(Tags.SOPInstanceUID, $"2.25.3{i}")
        .Set(Tags.StudyInstanceUID, $"2.25.1{i / PerStudy}").Set(Tags.SeriesInstanceUID, $"2.25.2{i / PerStudy}")
        .Set(Tags.PatientID, PatientId(i / PerStudy))
        .Set(Tags.PatientName, $"Phantom^{i / PerStudy}").Set(Tags.StudyDate, StudyDate(i / PerStudy))
        .Set(Tags.Modality, "OT").Set(Tags.InstanceNumber, i % PerStudy));

    private static string PatientId(int study) => $"P{study:D6}";

    private static string StudyDate(int study) => $"{new DateOnly(2015, 1, 1).AddDays(study / StudiesPerDay):yyyyMMdd}";

    private static async Task FillAsync(string store, int count)
    {
        await using MeasuredServer receiver = await MeasuredServer.StartAsync(store);
        await SendAsync(receiver.Port, count);
    }

    private static async Task SendAsync(int port, int count)
    {
        await using Association association = await InProcessClient.ConnectAsync(port, Uids.SecondaryCaptureImageStorage);
        var responses = new List<Task<DimseResponse>>();
        foreach (DataSet instance in Instances(count))
        {
            responses.Add((await InProcessClient.StoreAsync(association, instance)).Response);
        }

        MeasuredServer.Expect(count, (await Task.WhenAll(responses)).Count(response => response.Status.IsSuccess));
        await association.ReleaseAsync();
    }

    private static async Task QueriesAsync(BenchSetup setup, string small, string large)
    {
        using Orthanc orthanc = await Orthanc.StartAsync(
            BenchSetup.Tls, new Dictionary<string, object> { ["SyncStorageArea"] = false }, BenchSetup.NoDelay);
        await SendAsync(orthanc.Port, Few);
        await orthanc.AddModalityAsync("BENCH", 104, tls: true);
        await using MeasuredServer few = await MeasuredServer.StartAsync(small);
        await using MeasuredServer many = await MeasuredServer.StartAsync(large);
        await BenchSetup.SettleAsync();

        await CompareAsync("patient ID", Tags.PatientID, PatientId, matches: 1);
        await CompareAsync("date", Tags.StudyDate, StudyDate, matches: StudiesPerDay);

        async Task CompareAsync(string name, Tag key, Func<int, string> value, int matches)
        {
            Task<double> Ask(int port) => QueryAsync(port, key, value, matches);
            Comparison times = await setup.AlternateAsync(() => Ask(many.Port), () => Ask(orthanc.Port));
            ResultTable.PrintRow(
                $"study query by {name}, 100,000 instances",
                $"{times.Ours:0.00} ms",
                $"Orthanc with 10,000: {times.Other:0.00} ms",
                times.Ratio);
            double withFew = await setup.MedianOfRoundsAsync(() => Ask(few.Port));
            ResultTable.PrintRow($"study query by {name}, 10,000 instances", $"{withFew:0.00} ms");
        }
    }

    /// <summary>The median milliseconds of 200 different C-FINDs on one association.</summary>
    private static async Task<double> QueryAsync(int port, Tag key, Func<int, string> value, int matches)
    {
        await using Association association = await InProcessClient.ConnectAsync(port, Uids.StudyRootQueryRetrieveInformationModelFind);
        AcceptedContext context = association.Contexts[0];
        var times = new List<double>();
        for (int study = 0; study < Few / PerStudy; study += StudiesPerDay)
        {
            DataSet query = new DataSet().Set(Tags.QueryRetrieveLevel, "STUDY")
                .SetEmpty(Tags.StudyInstanceUID).SetEmpty(Tags.PatientName).SetEmpty(Tags.PatientID).SetEmpty(Tags.StudyDate)
                .Set(key, value(study));
            var command = new DimseCommand(DimseField.CFindRequest) { SopClassUid = context.AbstractSyntax };
            int found = 0;
            var watch = Stopwatch.StartNew();
            DimseOperation find = await association.StartAsync(context, command, context.Encode(query), _ =>
            {
                found++;
                return default;
            });
            await find.Response;
            times.Add(watch.Elapsed.TotalMilliseconds);
            MeasuredServer.Expect(matches, found);
        }

        await association.ReleaseAsync();
        return BenchSetup.Median(times);
    }

    private static async Task<double> StartUpAsync(string store)
    {
        await using MeasuredServer receiver = await MeasuredServer.StartAsync(store);
        return receiver.StartSeconds;
    }

    private static async Task<double> IngestAsync(string store, string images)
    {
        await using MeasuredServer receiver = await MeasuredServer.StartAsync(store);
        await BenchSetup.SettleAsync();
        return Directory.GetFiles(images).Length / await BenchSetup.TimeAsync(() => BenchSetup.Dicomsend(receiver.Port, images));
    }
}
