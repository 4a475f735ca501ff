using System.Net;
using System.Net.Sockets;
using MiniPacs.IO;
using MiniPacs.Network;

namespace MiniPacs.Dcmtk;

/// <summary>What storescp does after an object and after a study: <c>-xcr</c>, <c>-rns</c> and <c>-xcs</c>, in that order.</summary>
internal sealed class ExecHooks : IDisposable
{
    // While data arrives, the study's timer is restarted at most this often.
    private const int ActivityIntervalMs = 200;

    private static readonly TimeSpan HostLookupTimeout = TimeSpan.FromSeconds(5);

    private readonly Lock gate = new();
    private readonly DcmtkLog log;
    private readonly StudyFolders studies;
    private readonly ExecCommand? onReception;
    private readonly ExecCommand? onEndOfStudy;
    private readonly bool renames;
    private readonly bool looksUpHost;

    // A study is known by its folder. A null item only says that data is still arriving.
    private readonly StudyTracker<Reception?>? tracker;
    private volatile string? openFolder;
    private long lastActivityMs;
    private Task lastStep = Task.CompletedTask;

    public ExecHooks(DcmtkArguments given, StudyFolders studies, DcmtkLog log)
    {
        this.log = log;
        this.studies = studies;
        string? receptionCommand = given.Value("--exec-on-reception");
        string? endOfStudyCommand = given.Value("--exec-on-eostudy");
        bool hasCommand = receptionCommand is not null || endOfStudyCommand is not null;
        IsSynchronous = hasCommand && given.Has("--exec-sync");
        onReception = receptionCommand is null ? null : new ExecCommand(receptionCommand, IsSynchronous, log);
        onEndOfStudy = endOfStudyCommand is null ? null : new ExecCommand(endOfStudyCommand, IsSynchronous, log);
        renames = given.Has("--rename-on-eostudy");
        bool needsHostName = onReception is { NeedsHostName: true } || onEndOfStudy is { NeedsHostName: true };
        looksUpHost = !given.Has("--disable-host-lookup") && needsHostName;

        CheckEndOfStudyFlags(given, studies);
        int? quietSeconds = given.Number("--eostudy-timeout", 0);
        if (onEndOfStudy is not null || renames || quietSeconds is not null)
        {
            // Zero would mean no limit to ToTimeout, so the shortest pause is a second.
            TimeSpan quiet = NetworkFlags.ToTimeout(quietSeconds == 0 ? 1 : quietSeconds);
            tracker = new StudyTracker<Reception?>(quiet, EndStudy, TimeProvider.System, endAtNextStudy: true);
        }
    }

    /// <summary>Whether each command has to end before the next object is received.</summary>
    public bool IsSynchronous { get; }

    /// <summary>The value for <c>#r</c>: the host's name if a command needs it and DNS knows it, else the address.</summary>
    public async Task<string> HostNameAsync(IPAddress address, CancellationToken cancellationToken)
    {
        string numeric = (address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address).ToString();
        if (!looksUpHost)
        {
            return numeric;
        }

        try
        {
            IPHostEntry entry = await Dns.GetHostEntryAsync(numeric, cancellationToken).WaitAsync(HostLookupTimeout, cancellationToken);
            return entry.HostName;
        }
        catch (Exception e) when (e is SocketException or TimeoutException)
        {
            return numeric;
        }
    }

    /// <summary>Keeps the open study from timing out while a large object is on its way.</summary>
    public void NoteActivity()
    {
        string? folder = openFolder;
        if (folder is not null && Environment.TickCount64 - lastActivityMs > ActivityIntervalMs)
        {
            lastActivityMs = Environment.TickCount64;
            tracker!.Add(folder, null);
        }
    }

    /// <param name="file">Null under <c>--ignore</c>.</param>
    /// <param name="caller">The sender.</param>
    /// <returns>Completes when the commands have started, or with <c>-xs</c> when they have ended.</returns>
    public Task ReceivedAsync(ReceivedFile? file, StorescpCaller caller)
    {
        if (onReception is not null)
        {
            Enqueue(() => onReception.RunAsync(file?.Folder, file?.Name, caller));
        }

        if (tracker is not null && file is not null)
        {
            tracker.Add(file.Folder, new Reception(file, caller));
            openFolder = file.Folder;
        }

        return lastStep;
    }

    /// <summary>Ends the open study, as no more of it will come, and waits for what follows from that.</summary>
    public Task FinishAsync()
    {
        Dispose();
        return lastStep;
    }

    public void Dispose() => tracker?.Dispose();

    /// <summary>dcmtk sees the end of a study only when one process sorts all objects into studies.</summary>
    private static void CheckEndOfStudyFlags(DcmtkArguments given, StudyFolders studies)
    {
        string[] flags = ["--exec-on-eostudy", "--rename-on-eostudy", "--eostudy-timeout"];
        if (!studies.IsSorting)
        {
            given.Forbid("only allowed with --sort-conc-studies, --sort-on-study-uid or --sort-on-patientname", flags);
        }
        else if (given.Has("--fork"))
        {
            given.Forbid("not allowed with --fork", flags);
        }
    }

    private void EndStudy(string folder, IReadOnlyList<Reception?> items)
    {
        openFolder = null;
        Reception[] receptions = [.. items.OfType<Reception>()];
        if (receptions.Length > 0)
        {
            studies.EndStudy(folder);
            Enqueue(() => AfterStudyAsync(folder, receptions));
        }
    }

    private async Task AfterStudyAsync(string folder, Reception[] receptions)
    {
        if (renames)
        {
            NumberFiles(folder, receptions.Select(reception => reception.File).Distinct());
        }

        if (onEndOfStudy is not null)
        {
            await onEndOfStudy.RunAsync(folder, file: null, receptions[^1].Caller);
        }
    }

    /// <summary>
    /// Renames the files to CT000001, CT000002 and so on. Where dcmtk would overwrite the files of a study that was sent in two parts,
    /// the numbers go on instead.
    /// </summary>
    private void NumberFiles(string folder, IEnumerable<ReceivedFile> files)
    {
        int number = 0;
        foreach (ReceivedFile file in files)
        {
            string target;
            do
            {
                number++;
                target = Path.Combine(folder, $"{file.ClassPrefix[..2]}{number:D6}");
            }
            while (Path.Exists(target));

            try
            {
                File.Move(Path.Combine(folder, file.Name), target);
            }
            catch (Exception e) when (FileFailure.Is(e))
            {
                log.Warn($"cannot rename file '{file.Name}': {e.Message}");
            }
        }
    }

    /// <summary>Runs the step when all earlier ones have ended, whether or not they succeeded.</summary>
    private void Enqueue(Func<Task> step)
    {
        lock (gate)
        {
            lastStep = lastStep.ContinueWith(_ => step(), TaskScheduler.Default).Unwrap();
        }
    }

    private sealed record Reception(ReceivedFile File, StorescpCaller Caller);
}
