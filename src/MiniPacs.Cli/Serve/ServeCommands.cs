using System.CommandLine;
using System.Runtime.InteropServices;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.CommandLine;
using MiniPacs.Pacs;
using MiniPacs.Server;

namespace MiniPacs.Cli.Serve;

/// <summary><c>minipacs serve</c>.</summary>
internal sealed class ServeCommands
{
    private const string DefaultStore = "pacs";

    private readonly Option<string?> config =
        Flag.One("--config", "FILE", "Read settings from a JSON file whose keys are these flags. A flag that is typed wins.");

    private readonly ListenerFlags listener = new();
    private readonly LogFlags log = new();
    private readonly IServeFlags[] groups;

    private ServeCommands()
    {
        groups =
        [
            listener, new StoreFlags(), new AcceptanceFlags(), new WorkflowFlags(),
            new ForwardFlags(), new HttpFlags(), new EventFlags(), new LimitFlags(), new FaultFlags(),
        ];
    }

    public static IEnumerable<Command> Create() => [new ServeCommands().CreateCommand()];

    /// <summary>Null if the start was cancelled. A start may wait long for its database, and a stop in that time is no failure.</summary>
    private static async Task<PacsServer?> StartUnlessStoppedAsync(
        ServerOptions options, HostingOptions hosting, CancellationToken cancellationToken)
    {
        try
        {
            return await PacsServer.StartAsync(options, hosting, cancellationToken);
        }
        catch (OperationCanceledException) when (cancellationToken.IsCancellationRequested)
        {
            return null;
        }
    }

    // logrotate and administrators send SIGHUP for a reload, and systemd would not restart a server that died of it.
    private static PosixSignalRegistration? SurviveHangUp(ILogger logger)
    {
        if (OperatingSystem.IsWindows())
        {
            // There it stands for a console window that is being closed.
            return null;
        }

        return PosixSignalRegistration.Create(PosixSignal.SIGHUP, signal =>
        {
            signal.Cancel = true;
            logger.HangUpIgnored();
        });
    }

    private Command CreateCommand()
    {
        var command = new Command("serve", "Run the PACS: store, query and retrieve over DICOM, and with --http over DICOMweb too.");
        foreach (IServeFlags group in groups)
        {
            group.AddTo(command);
        }

        command.AddAll(config);
        log.AddTo(command);
        command.SetAction(RunAsync);
        return command.WithExamples(
            "minipacs serve --tls",
            "minipacs serve --tls --http 8080 --peer VIEWER=tls://viewer.example.org:2762",
            "minipacs serve --tls --cert pacs.pem --key pacs.key --trust hospital-ca.pem --store /srv/pacs",
            "minipacs serve --tls --devices devices.csv --plain-port 11112",
            "minipacs serve --port 10400 --accept-syntax explicit,implicit",
            "minipacs serve --config minipacs.json");
    }

    private async Task<int> RunAsync(ParseResult typed, CancellationToken cancellationToken)
    {
        ParseResult parsed = AddSettingsFile(typed);
        Func<string, ILogger> createLogger = log.ReadLoggers(parsed);
        ILogger logger = createLogger(LogCategories.Serve);
        using PosixSignalRegistration? hangUp = SurviveHangUp(logger);

        ServerOptions options = ReadOptions(parsed);
        options.Validate();
        bool createdCertificates = listener.EnsureCertificates(options, parsed);

        var hosting = new HostingOptions(createLogger) { AddServices = services => SystemdNotices.AddIfWanted(services, logger) };
        await using PacsServer? server = await StartUnlessStoppedAsync(options, hosting, cancellationToken);
        if (server is not null)
        {
            StartupBanner.Print(server, options, createdCertificates);
            await server.RunUntilStoppedAsync(cancellationToken);
        }

        return ExitCode.Success;
    }

    /// <summary>The log's format takes effect as soon as it is known, so that it also holds for what is wrong with the file.</summary>
    private ParseResult AddSettingsFile(ParseResult typed)
    {
        string? typedFormat = typed.GetValue(log.Format);
        LogFlags.RedirectTerminalFor(typedFormat);
        if (typed.GetValue(config) is not { } path)
        {
            return typed;
        }

        var file = SettingsFile.Read(path);
        if (typedFormat is null)
        {
            LogFlags.RedirectTerminalFor(file.ValueOf(log.Format));
        }

        return file.MergeInto(typed, config);
    }

    private ServerOptions ReadOptions(ParseResult parsed)
    {
        var options = new ServerOptions(new ArchiveOptions(DefaultStore));
        foreach (IServeFlags group in groups)
        {
            options = group.Apply(options, parsed);
        }

        return log.Apply(options, parsed);
    }
}
