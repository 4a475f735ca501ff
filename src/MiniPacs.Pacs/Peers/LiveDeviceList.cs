using System.Net;
using Microsoft.Extensions.Logging;

namespace MiniPacs.Pacs;

/// <summary>
/// The device list of a running server, kept equal to its file. It compares the file's bytes, because sizes and times can stay the same
/// through an edit, and because network shares and swapped links deliver no events.
/// </summary>
public sealed partial class LiveDeviceList : IAsyncDisposable
{
    /// <summary>A changed file must stay the same for this long, as a program may still be writing it.</summary>
    private static readonly TimeSpan SettleTime = TimeSpan.FromMilliseconds(200);

    /// <summary>The same for a file that is missing, has mistakes or has lost devices, as one does in the middle of a save.</summary>
    private static readonly TimeSpan DoubtfulSettleTime = TimeSpan.FromMilliseconds(1500);

    /// <summary>The same for a file that has lost both devices and its last line break, so that it probably ends within a row.</summary>
    private static readonly TimeSpan CutOffSettleTime = TimeSpan.FromSeconds(10);

    private static readonly TimeSpan PollInterval = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan CallerPollInterval = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestCallerWait = TimeSpan.FromSeconds(2);

    private readonly Lock gate = new();
    private readonly PeerDirectory peers;
    private readonly ILogger logger;
    private readonly TimeProvider time;
    private PeriodicTimer? timer;
    private Task polling = Task.CompletedTask;
    private volatile DeviceList current;
    private volatile string? problem;
    private DeviceListFile inUse;
    private DeviceListFile lastHandled;
    private Change? change;

    /// <param name="path">The list's file.</param>
    /// <param name="peers">Gets each list before it is used, and may refuse it.</param>
    /// <param name="logger">Is told of each change.</param>
    /// <param name="time">The clock.</param>
    /// <exception cref="DeviceListException">The list cannot be used.</exception>
    internal LiveDeviceList(string path, PeerDirectory peers, ILogger logger, TimeProvider time)
    {
        this.peers = peers;
        this.logger = logger;
        this.time = time;
        Path = System.IO.Path.GetFullPath(path);
        Addresses = new HostAddresses(Dns.GetHostAddressesAsync, time);
        inUse = DeviceListFile.Read(Path);
        lastHandled = inUse;
        current = inUse.Parse();
        peers.Adopt(current, Path);
        WarnOfEncoding();
    }

    public string Path { get; }

    public DeviceList Current => current;

    /// <summary>Why the file's present content is not in use; null if it is.</summary>
    public string? Problem => problem;

    public HostAddresses Addresses { get; }

    /// <summary>The list to judge a caller by. If the file has just changed, this waits a moment for the change to count.</summary>
    public async ValueTask<DeviceList> RefreshAsync(CancellationToken cancellationToken)
    {
        long started = time.GetTimestamp();
        while (CheckFile() is { } unsettled && IsWorthWaiting(started) && IsWorthWaiting(unsettled.FirstSeen))
        {
            await Task.Delay(CallerPollInterval, time, cancellationToken);
        }

        return current;
    }

    public async ValueTask DisposeAsync()
    {
        timer?.Dispose();
        await polling;
    }

    /// <summary>From here on, a change is noticed even while nobody calls.</summary>
    internal void StartWatching()
    {
        timer = new PeriodicTimer(PollInterval, time);
        polling = PollAsync(timer);
    }

    [LoggerMessage(EventId = 5101, Level = LogLevel.Information, Message = "Reloaded the device list '{Path}'. Devices: {Count}")]
    private static partial void LogReloaded(ILogger logger, string path, int count);

    [LoggerMessage(EventId = 5102, Level = LogLevel.Error, Message = "The earlier device list stays in use. {Problem}")]
    private static partial void LogReloadFailed(ILogger logger, string problem);

    [LoggerMessage(EventId = 5103, Level = LogLevel.Warning, Message = "{Warning}")]
    private static partial void LogWarning(ILogger logger, string warning);

    [LoggerMessage(EventId = 5104, Level = LogLevel.Error, Message = "Reloading the device list failed")]
    private static partial void LogUnexpected(ILogger logger, Exception error);

    private bool IsWorthWaiting(long since) => time.GetElapsedTime(since) < LongestCallerWait;

    private async Task PollAsync(PeriodicTimer ticks)
    {
        while (await ticks.WaitForNextTickAsync())
        {
            try
            {
                _ = CheckFile();
            }
            catch (Exception e)
            {
                LogUnexpected(logger, e);
            }
        }
    }

    /// <summary>Acts on a change that has settled. Returns one that has not, or null.</summary>
    private Change? CheckFile()
    {
        DeviceListFile file = DeviceListFile.Read(Path);
        lock (gate)
        {
            if (file.IsSameAs(lastHandled))
            {
                change = null;
                return null;
            }

            if (change is null || !file.IsSameAs(change.File))
            {
                change = new Change(file, time.GetTimestamp(), SettleTimeOf(file));
            }

            if (time.GetElapsedTime(change.FirstSeen) < change.SettleTime)
            {
                return change;
            }

            change = null;
            lastHandled = file;
            Reload(file);
            return null;
        }
    }

    private TimeSpan SettleTimeOf(DeviceListFile file)
    {
        try
        {
            bool hasLostDevices = file.Parse().Devices.Count < current.Devices.Count;
            bool hasLostLineBreak = inUse.EndsWithLineBreak && !file.EndsWithLineBreak;
            if (hasLostDevices && hasLostLineBreak)
            {
                return CutOffSettleTime;
            }

            return hasLostDevices || hasLostLineBreak ? DoubtfulSettleTime : SettleTime;
        }
        catch (DeviceListException)
        {
            return DoubtfulSettleTime;
        }
    }

    private void Reload(DeviceListFile file)
    {
        try
        {
            DeviceList list = file.Parse();
            peers.Adopt(list, Path);
            current = list;
        }
        catch (DeviceListException e)
        {
            problem = e.Message;
            LogReloadFailed(logger, e.Message.ReplaceLineEndings(" "));
            return;
        }

        inUse = file;
        problem = null;
        LogReloaded(logger, Path, current.Devices.Count);
        WarnOfEncoding();
    }

    private void WarnOfEncoding()
    {
        if (current.Warning is { } warning)
        {
            LogWarning(logger, warning);
        }
    }

    private sealed record Change(DeviceListFile File, long FirstSeen, TimeSpan SettleTime);
}
