using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;
using MiniPacs.Network;

namespace MiniPacs.Server.Tests.Workflow;

/// <summary>A server with a worklist folder, and its log.</summary>
internal sealed class WorkflowRig : ILogger, IAsyncDisposable
{
    private readonly ConcurrentQueue<string> log = new();
    private ServerOptions options;

    public TempFolder Folder { get; } = new();

    public PacsServer Server { get; private set; }

    public DicomEndpoint Endpoint => new(Loopback.Host, Server.Endpoint.Port);

    public string Log => string.Join('\n', log);

    public static async Task<WorkflowRig> StartAsync(Func<ServerOptions, ServerOptions>? change = null)
    {
        var rig = new WorkflowRig();
        rig.options = new ServerOptions(new ArchiveOptions(rig.Folder["pacs"]))
        {
            Workflow = new() { WorklistFolder = rig.Folder.CreateFolder("wl") },
        };
        rig.options = change?.Invoke(rig.options) ?? rig.options;
        rig.Server = await PacsServer.StartAsync(rig.options, rig);
        return rig;
    }

    public static DataSet Json(string json) => DicomJson.Parse(json)[0];

    public async Task RestartAsync()
    {
        await Server.DisposeAsync();
        Server = await PacsServer.StartAsync(options, this);
    }

    public Task<Association> ConnectAsync(
        string sopClass, DimseHandler? handler = null, string calling = "CT1", string called = "MINIPACS") =>
        DicomClient.ConnectAsync(Endpoint,
            new AssociateRequest(calling, called, [new ProposedContext(1, sopClass, [Uids.ImplicitVRLittleEndian])]), null, handler);

    public async Task<StoredInstance> StoreAsync(int sample)
    {
        var file = DicomFile.Open(Repo.SampleImage(sample));
        using IncomingInstance incoming =
            Server.Archive.BeginIngest(new IngestRequest(file.SopClassUid, file.SopInstanceUid, file.TransferSyntax.Uid));
        incoming.Write(Part10Bytes.DataSetOf(file.Path));
        return (await incoming.CommitAsync()).Instance;
    }

    public async ValueTask DisposeAsync()
    {
        await Server.DisposeAsync();
        Folder.Dispose();
    }

    IDisposable ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter) =>
        log.Enqueue(formatter(state, exception));
}
