using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs.Tests;

/// <summary>A PACS without ports in a temporary folder, and its log.</summary>
internal sealed class PacsRig : ILoggerFactory, ILogger, IAsyncDisposable
{
    public const string Study = "2.25.10";

    private readonly TempFolder folder = new();
    private readonly ConcurrentQueue<string> log = new();

    public PacsNode Pacs { get; private set; }

    public string[] Log => [.. log];

    public static async Task<PacsRig> OpenAsync(Func<PacsOptions, PacsOptions> change = null)
    {
        var rig = new PacsRig();
        var options = new PacsOptions(new ArchiveOptions(rig.folder["pacs"]) { Fsync = false });
        rig.Pacs = await PacsNode.OpenAsync(change?.Invoke(options) ?? options, rig, CancellationToken.None);
        return rig;
    }

    public static DataSet Image(string uid, string study = Study, string patientId = "P1") => new DataSet()
        .Set(Tags.SOPClassUID, Uids.CTImageStorage)
        .Set(Tags.SOPInstanceUID, uid)
        .Set(Tags.PatientID, patientId)
        .Set(Tags.StudyInstanceUID, study)
        .Set(Tags.SeriesInstanceUID, study + ".1");

    public static IngestRequest Announce(DataSet dataSet, string syntax = Uids.ExplicitVRLittleEndian) =>
        new(dataSet.GetString(Tags.SOPClassUID), dataSet.GetString(Tags.SOPInstanceUID), syntax);

    public static byte[] Encode(DataSet dataSet) => DataSetWriter.ToBytes(dataSet, TransferSyntax.ExplicitLittle);

    public async Task StoreAsync(params DataSet[] dataSets)
    {
        foreach (DataSet dataSet in dataSets)
        {
            using var stream = new MemoryStream(Encode(dataSet));
            PendingCommit commit = await Pacs.Ingest.ReceiveAsync(Announce(dataSet), stream, CancellationToken.None);
            IngestResult result = await commit.Result;
            Assert.That(result.Succeeded, result.Reason);
        }
    }

    public async Task<List<string>> StoredUidsAsync() =>
        await Pacs.Archive.Instances.ReadAsync().Select(instance => instance.SopInstanceUid).ToListAsync();

    public async ValueTask DisposeAsync()
    {
        await Pacs.DisposeAsync();
        folder.Dispose();
    }

    ILogger ILoggerFactory.CreateLogger(string categoryName) => this;

    void ILoggerFactory.AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    void IDisposable.Dispose() => throw new NotSupportedException("Dispose the rig asynchronously.");

    IDisposable ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => logLevel >= LogLevel.Warning;

    void ILogger.Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception exception, Func<TState, Exception, string> formatter) =>
        log.Enqueue(formatter(state, exception));
}
