using System.ComponentModel;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text;
using MiniPacs.Archive;
using MiniPacs.Network;

namespace MiniPacs.Cli.Dcmtk;

/// <summary>Who sent an object, as the peer spells it.</summary>
internal sealed record Caller(string CallingAe, string CalledAe, string Host);

/// <summary>What storescp does after an object and after a study: <c>-xcr</c>, <c>-rns</c> and <c>-xcs</c>, in that order.</summary>
internal sealed class Hooks : IDisposable
{
    private const int ActivityStepMs = 200;

    private readonly DcmtkLog log;
    private readonly StudyFolders studies;
    private readonly string? onReception, onStudy;
    private readonly bool rename, lookUpHost;
    private readonly Lock gate = new();

    // Keyed by folder. A null item only says that data is still arriving.
    private readonly StudyTracker<(ReceivedFile File, Caller Caller)?>? tracker;
    private volatile string? openFolder;
    private long lastActivity;
    private Task commands = Task.CompletedTask;

    public Hooks(Arguments given, StudyFolders studies, DcmtkLog log)
    {
        (this.log, this.studies) = (log, studies);
        (onReception, onStudy, rename) =
            (given.Value("--exec-on-reception"), given.Value("--exec-on-eostudy"), given.Has("--rename-on-eostudy"));
        IsSynchronous = (onReception ?? onStudy) is not null && given.Has("--exec-sync");
        lookUpHost = !given.Has("--disable-host-lookup") && $"{onReception} {onStudy}".Contains("#r", StringComparison.Ordinal);
        if (!studies.IsSorting || given.Has("--fork"))
        {
            given.Forbid(
                studies.IsSorting
                    ? "not allowed with --fork"
                    : "only allowed with --sort-conc-studies, --sort-on-study-uid or --sort-on-patientname",
                "--exec-on-eostudy", "--rename-on-eostudy", "--eostudy-timeout");
        }

        int? quiet = given.Number("--eostudy-timeout", 0);
        if (onStudy is not null || rename || quiet is not null)
        {
            tracker =
                new(Connections.Seconds(quiet is null ? 0 : Math.Max(quiet.Value, 1)), EndStudy, TimeProvider.System, endAtNextStudy: true);
        }
    }

    public bool IsSynchronous { get; }

    /// <summary>Fills in the placeholders in one pass, so that no value is searched for further ones.</summary>
    public static string Expand(string command, string? folder, string? file, Caller caller)
    {
        var text = new StringBuilder();
        for (int i = 0; i < command.Length; i++)
        {
            string? value = command.AsSpan(i) switch
            {
                ['#', 'p', ..] => folder,
                ['#', 'f', ..] => file,
                ['#', 'a', ..] => PeerText.Quoted(caller.CallingAe),
                ['#', 'c', ..] => PeerText.Quoted(caller.CalledAe),
                ['#', 'r', ..] => PeerText.Quoted(caller.Host),
                _ => null,
            };
            text.Append(value ?? command[i].ToString());
            i += value is null ? 0 : 1;
        }

        return text.ToString();
    }

    public async Task<string> HostNameAsync(IPAddress address, CancellationToken stop)
    {
        string numeric = (address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address).ToString();
        try
        {
            return lookUpHost ? (await Dns.GetHostEntryAsync(numeric, stop).WaitAsync(TimeSpan.FromSeconds(5), stop)).HostName : numeric;
        }
        catch (Exception e) when (e is SocketException or TimeoutException)
        {
            return numeric;
        }
    }

    /// <summary>Keeps the open study from timing out while a large object is on its way.</summary>
    public void NoteActivity()
    {
        if (openFolder is { } folder && Environment.TickCount64 - lastActivity > ActivityStepMs)
        {
            lastActivity = Environment.TickCount64;
            tracker!.Add(folder, null);
        }
    }

    /// <param name="file">Null under <c>--ignore</c>.</param>
    /// <param name="caller">The sender.</param>
    /// <returns>Completes when the commands have started, or with <c>-xs</c> when they have ended.</returns>
    public Task ReceivedAsync(ReceivedFile? file, Caller caller)
    {
        if (onReception is not null)
        {
            Enqueue(() => RunAsync(Expand(onReception, file?.Folder, file?.Name, caller)));
        }

        if (tracker is not null && file is not null)
        {
            tracker.Add(file.Folder, (file, caller));
            openFolder = file.Folder;
        }

        return commands;
    }

    /// <summary>Ends the open study, as no more of it will come.</summary>
    public Task FinishAsync()
    {
        Dispose();
        return commands;
    }

    public void Dispose() => tracker?.Dispose();

    private static ProcessStartInfo ShellFor(string command)
    {
        if (!OperatingSystem.IsWindows())
        {
            return new ProcessStartInfo("/bin/sh", ["-c", command]);
        }

        // As in dcmtk, Windows gets no shell: the first word is the program.
        command = command.Trim() + " ";
        int end = command[0] == '"' ? Math.Max(command.IndexOf('"', 1), 0) + 1 : command.IndexOf(' ');
        return new ProcessStartInfo(command[..end].Trim('"'), command[end..]);
    }

    private void EndStudy(string folder, IReadOnlyList<(ReceivedFile File, Caller Caller)?> items)
    {
        openFolder = null;
        (ReceivedFile File, Caller Caller)[] received = [.. items.OfType<(ReceivedFile, Caller)>()];
        if (received.Length == 0)
        {
            return;
        }

        studies.Leave(folder);
        Enqueue(() =>
        {
            if (rename)
            {
                Number(folder, received.Select(item => item.File).Distinct());
            }

            return onStudy is null ? Task.CompletedTask : RunAsync(Expand(onStudy, folder, null, received[^1].Caller));
        });
    }

    /// <summary>Where dcmtk would overwrite the files of a study that was sent in two parts, the numbers go on instead.</summary>
    private void Number(string folder, IEnumerable<ReceivedFile> files)
    {
        int count = 0;
        foreach (ReceivedFile file in files)
        {
            try
            {
                string target;
                do
                {
                    target = Path.Combine(folder, $"{file.Prefix[..2]}{++count:D6}");
                }
                while (Path.Exists(target));

                File.Move(Path.Combine(folder, file.Name), target);
            }
            catch (Exception e) when (DurableFiles.IsFailure(e))
            {
                log.Warn($"cannot rename file '{file.Name}': {e.Message}");
            }
        }
    }

    private void Enqueue(Func<Task> step)
    {
        lock (gate)
        {
            commands = commands.ContinueWith(_ => step(), TaskScheduler.Default).Unwrap();
        }
    }

    private async Task RunAsync(string command)
    {
        try
        {
            using Process process = Process.Start(ShellFor(command))!;
            await (IsSynchronous ? process.WaitForExitAsync() : Task.CompletedTask);
        }
        catch (Exception e) when (e is Win32Exception or InvalidOperationException)
        {
            log.Error($"cannot execute command '{command}': {e.Message}");
        }
    }
}
