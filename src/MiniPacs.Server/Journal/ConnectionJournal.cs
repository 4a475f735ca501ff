using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using MiniPacs.Archive;
using MiniPacs.Network;
using MiniPacs.Tls;

namespace MiniPacs.Server;

/// <summary>Puts each DICOM connection, incoming or outgoing, into the archive's journal and the log.</summary>
internal sealed class ConnectionJournal(AssociationJournal journal, ILogger logger, TimeProvider time) : IConnectionObserver
{
    // The entry of a busy association is written again this often, so that its counts can be watched.
    private static readonly TimeSpan RefreshInterval = TimeSpan.FromSeconds(1);

    private readonly ConcurrentDictionary<Guid, OpenAssociation> open = new();

    public ValueTask AcceptedAsync(ConnectionRecord record)
    {
        open[record.Id] = new OpenAssociation { LastWritten = time.GetTimestamp() };
        AssociationRecord entry = JournalEntries.From(record);
        journal.Record(entry);
        if (logger.IsEnabled(LogLevel.Debug))
        {
            string peer = DescribePeer(entry);
            int accepted = entry.Contexts.Count(context => context.Accepted is not null);
            logger.Accepted(peer, accepted, entry.Contexts.Count);
        }

        return ValueTask.CompletedTask;
    }

    public ValueTask EndedAsync(ConnectionRecord record)
    {
        AssociationRecord entry = JournalEntries.From(record);
        if (open.TryRemove(record.Id, out OpenAssociation? association))
        {
            entry = WithCounts(entry, association.Counts);
        }

        if (IsPortProbe(record))
        {
            Log(entry, JournalEntries.ToleratedIn(record), LogLevel.Debug);
        }
        else
        {
            End(entry, JournalEntries.ToleratedIn(record));
        }

        return ValueTask.CompletedTask;
    }

    /// <summary>Counts an object that was acknowledged on an incoming association.</summary>
    public void CountStored(Association association, long bytes, bool isDuplicate) => Count(association, counts => counts with
    {
        Stored = counts.Stored + 1,
        Duplicates = counts.Duplicates + (isDuplicate ? 1 : 0),
        Bytes = counts.Bytes + bytes,
    });

    /// <summary>Counts the objects that a C-GET sent back on an incoming association.</summary>
    public void CountSent(Association association, int sent) => Count(association, counts => counts with { Sent = counts.Sent + sent });

    /// <summary>Records an association that the server opened, once it has ended.</summary>
    public void Outgoing(ConnectionRecord record, int sent = 0)
    {
        AssociationRecord entry = JournalEntries.From(record) with { Outgoing = true, Counts = new JournalCounts { Sent = sent } };
        End(entry, JournalEntries.ToleratedIn(record));
    }

    /// <summary>Records an association that the server could not open.</summary>
    public void OutgoingFailed(DicomEndpoint peer, string callingAe, string calledAe, Exception error)
    {
        AssociationRecord entry = JournalEntries.FromFailure(peer.ToString(), error, time.GetUtcNow());
        End(entry with { Outgoing = true, CallingAe = callingAe, CalledAe = calledAe }, tolerated: []);
    }

    /// <summary>
    /// Whether the peer connected and left without a word. A load balancer does that every few seconds, and would crowd all else out
    /// of the journal.
    /// </summary>
    private static bool IsPortProbe(ConnectionRecord record) =>
        record is { Outcome: ConnectionOutcome.NoRequest, Tls: null } or { Cause: Causes.RefusedByPeer, Tls.Step: TlsStep.Connected };

    // The network layer counts the requests and refusals, and this class counts the rest.
    private static AssociationRecord WithCounts(AssociationRecord entry, JournalCounts counts) =>
        entry with { Counts = counts with { Requests = entry.Counts.Requests, Refused = entry.Counts.Refused } };

    private static string DescribePeer(AssociationRecord entry) => entry switch
    {
        { Outgoing: true } => $"To {entry.CalledAe} at {entry.Peer}",
        { CallingAe: null } => entry.Peer,
        _ => $"{entry.CallingAe} at {entry.Peer}",
    };

    /// <summary>Such as "12 stored, 1 refused". Null if no object came or went.</summary>
    private static string? DescribeObjects(JournalCounts counts)
    {
        (int Count, string Verb)[] kinds = [(counts.Stored, "stored"), (counts.Refused, "refused"), (counts.Sent, "sent")];
        string[] phrases = [.. kinds.Where(kind => kind.Count > 0).Select(kind => $"{kind.Count} {kind.Verb}")];
        return phrases.Length == 0 ? null : string.Join(", ", phrases);
    }

    private static string DescribeRelease(AssociationRecord entry)
    {
        string requests = entry.Counts.Requests == 1 ? "1 request" : $"{entry.Counts.Requests} requests";
        string certificate = entry.PeerSubject ?? "no certificate";
        string security = entry.TlsVersion is null ? "no TLS" : $"TLS {entry.TlsVersion}, {entry.CipherSuite}, {certificate}";
        return $"{DescribeObjects(entry.Counts) ?? requests}, released ({security})";
    }

    private static string DescribeFailure(AssociationRecord entry)
    {
        string? objects = DescribeObjects(entry.Counts);
        string?[] sentences =
        [
            objects is null ? null : $"{objects}.",
            entry.Cause is null ? null : $"[{entry.Cause}]",
            entry.Message,
            entry.Remedy,
        ];
        return string.Join(' ', sentences.OfType<string>());
    }

    private void Count(Association association, Func<JournalCounts, JournalCounts> change)
    {
        if (!open.TryGetValue(association.Id, out OpenAssociation? state))
        {
            return;
        }

        lock (state)
        {
            state.Counts = change(state.Counts);
            if (time.GetElapsedTime(state.LastWritten) >= RefreshInterval)
            {
                state.LastWritten = time.GetTimestamp();
                journal.Record(WithCounts(JournalEntries.From(association.Record), state.Counts));
            }
        }
    }

    private void End(AssociationRecord entry, IEnumerable<string> tolerated)
    {
        journal.Record(entry);
        Log(entry, tolerated, entry.Outcome == AssociationOutcome.Released ? LogLevel.Information : LogLevel.Warning);
    }

    private void Log(AssociationRecord entry, IEnumerable<string> tolerated, LogLevel level)
    {
        string peer = DescribePeer(entry);
        foreach (string warning in tolerated)
        {
            logger.Tolerated(peer, warning);
        }

        if (logger.IsEnabled(level))
        {
            string ending = entry.Outcome == AssociationOutcome.Released ? DescribeRelease(entry) : DescribeFailure(entry);
            logger.Ended(level, peer, ending);
        }
    }

    private sealed class OpenAssociation
    {
        public JournalCounts Counts { get; set; } = new();

        /// <summary>The timestamp of the last time that its entry went to the journal.</summary>
        public long LastWritten { get; set; }
    }
}
