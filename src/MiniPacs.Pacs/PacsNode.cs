using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Dicom;

namespace MiniPacs.Pacs;

/// <summary>
/// A running PACS without its ports: an open archive, and the services that DIMSE, DICOMweb and the page call. A command that needs
/// only one service, such as <see cref="DeletionService"/>, opens the archive and constructs that service itself.
/// </summary>
public sealed class PacsNode : IAsyncDisposable
{
    private readonly EventRunner? events;
    private Task? stopping;

    private PacsNode(
        PacsOptions options, DicomArchive archive, PeerDirectory peers, ForwardingRules forwarding, EventRunner? events, ILogger logger)
    {
        this.events = events;
        Archive = archive;
        Peers = peers;
        Storage = options.Storage;
        ReadOptions = ReadOptions.WithFallback(options.Archive.FallbackCharacterSet);
        Forwarding = forwarding;
        Ingest = new IngestService(archive, Storage, forwarding);
        Queries = new QueryService(archive, ReadOptions);
        Steps = new ProcedureStepService(archive, ReadOptions, logger);
        Commitment = new CommitmentService(archive.Instances, Storage, logger);
        if (options.Workflow.WorklistFolder is { } folder)
        {
            Worklist = new WorklistService(folder, ReadOptions, logger);
        }

        if (events is not null)
        {
            archive.Stored += events.OnStored;
        }
    }

    public DicomArchive Archive { get; }

    public StoragePolicy Storage { get; }

    /// <summary>How to read what a device sends, which includes the character set to assume where it declares none.</summary>
    public ReadOptions ReadOptions { get; }

    public IngestService Ingest { get; }

    public ForwardingRules Forwarding { get; }

    public QueryService Queries { get; }

    public PeerDirectory Peers { get; }

    /// <summary>Null if there is no device list.</summary>
    public LiveDeviceList? Devices { get; private init; }

    /// <summary>Null if there is no worklist folder.</summary>
    public WorklistService? Worklist { get; }

    public ProcedureStepService Steps { get; }

    public CommitmentService Commitment { get; }

    /// <summary>Checks the event commands, the peers and the device list first, so that a mistake in them creates no archive.</summary>
    /// <exception cref="ServerSettingsException">An event command cannot be run, a peer lacks TLS settings, or the list is bad.</exception>
    /// <exception cref="ArchiveException">The archive cannot be opened.</exception>
    public static async Task<PacsNode> OpenAsync(PacsOptions options, ILoggerFactory loggers, CancellationToken cancellationToken)
    {
        EventRunner? events = EventRunner.Create(options.Events, loggers.CreateLogger(LogCategories.Events), options.Time);
        var peers = new PeerDirectory(options.Peers, options.PeerTls, loggers.CreateLogger(LogCategories.Tls));
        LiveDeviceList? devices = null;
        if (options.DeviceListFile is { } path)
        {
            devices = new LiveDeviceList(path, peers, loggers.CreateLogger(LogCategories.Serve), options.Time);
        }

        var forwarding = ForwardingRules.Parse(options.Forward, peers);
        ILogger archiveLogger = loggers.CreateLogger(LogCategories.Archive);
        DicomArchive archive = await DicomArchive.OpenAsync(options.Archive, archiveLogger, cancellationToken);
        try
        {
            ILogger logger = loggers.CreateLogger(LogCategories.Workflow);
            var pacs = new PacsNode(options, archive, peers, forwarding, events, logger) { Devices = devices };
            pacs.Worklist?.Preload();
            devices?.StartWatching();
            return pacs;
        }
        catch
        {
            await archive.DisposeAsync();
            throw;
        }
    }

    /// <summary>Runs the last event commands and closes the archive. Call it once no request is being served.</summary>
    /// <param name="cancellationToken">Kills the command that is running and drops those that wait. The archive is still closed.</param>
    public Task StopAsync(CancellationToken cancellationToken) => stopping ??= StopOnceAsync(cancellationToken);

    /// <summary>Stops without waiting for event commands.</summary>
    public async ValueTask DisposeAsync() => await StopAsync(new CancellationToken(canceled: true));

    private async Task StopOnceAsync(CancellationToken cancellationToken)
    {
        if (Devices is not null)
        {
            await Devices.DisposeAsync();
        }

        if (events is not null)
        {
            await events.StopAsync(cancellationToken);
        }

        Commitment.Dispose();
        await Archive.DisposeAsync();
    }
}
