using System.Net;
using MiniPacs.Archive;

namespace MiniPacs.Pacs;

/// <summary>A running server's board, for its current list. Pages and scrapes share one reading while nothing changes.</summary>
public sealed class LiveBoard
{
    // The connections of other servers on the archive show after this time at the latest.
    private static readonly TimeSpan MaxAge = TimeSpan.FromSeconds(2);

    private readonly BoardService service;
    private readonly LiveDeviceList? devices;
    private readonly TimeProvider time;
    private readonly Lock gate = new();
    private long journalChanges;
    private Reading? last;

    public LiveBoard(AssociationJournal journal, LiveDeviceList? devices, TimeProvider time)
    {
        this.devices = devices;
        this.time = time;
        service = new BoardService(journal, devices?.Addresses ?? new HostAddresses(Dns.GetHostAddressesAsync, time), time);
        journal.Changed += _ => Interlocked.Increment(ref journalChanges);
    }

    public Task<DeviceBoard> ReadAsync(CancellationToken cancellationToken)
    {
        lock (gate)
        {
            DeviceList? list = devices?.Current;
            long changes = Interlocked.Read(ref journalChanges);
            if (last is null || last.List != list || last.JournalChanges != changes || time.GetElapsedTime(last.Started) >= MaxAge)
            {
                // Others may share the reading, so one who gives up does not cancel it.
                last = new Reading(list, changes, time.GetTimestamp(), Task.Run(() => service.ReadAsync(list, CancellationToken.None)));
            }

            return last.Board.WaitAsync(cancellationToken);
        }
    }

    private sealed record Reading(DeviceList? List, long JournalChanges, long Started, Task<DeviceBoard> Board);
}
