using System.Data.Common;
using System.Text.Json;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>The journal's statements.</summary>
internal static class JournalRows
{
    public const string Select = "SELECT id, outcome, details FROM association";

    private const string IsConnection = $"outcome NOT IN ('{AssociationOutcome.Deleted}', '{AssociationOutcome.Restored}')";
    private const int MaxWarnings = 200;
    private const int MaxChain = 10;
    private const int MaxOffered = 256;

    /// <summary>In the order of <see cref="Values"/>.</summary>
    public static readonly string[] Columns =
        ["association_id", "run", "started_at", "ended_at", "peer", "calling_ae", "called_ae", "outcome", "cause", "details"];

    private static readonly string Insert = InsertSql.Into("association", Columns);

    /// <summary>Reads a row of <see cref="Select"/>.</summary>
    public static AssociationRecord Read(DbDataReader row)
    {
        // The outcome's column counts, because Interrupt changes it alone.
        AssociationRecord details = JsonSerializer.Deserialize(row.GetString(2), JournalJson.Default.AssociationRecord)!;
        return details with { Number = row.GetInt64(0), Outcome = row.GetString(1) };
    }

    /// <summary>The values for <see cref="Upsert"/>. Making them is the slow part, so it is kept off the writer's thread.</summary>
    public static object?[] Values(AssociationRecord record, string? run) =>
    [
        record.Id.ToString("N"),
        record.Outcome == AssociationOutcome.Open ? run : null,
        record.StartedAt.ToMicroseconds(),
        record.EndedAt?.ToMicroseconds(),
        StorableValue.Of(record.Peer) ?? "",
        StorableValue.Of(record.CallingAe),
        StorableValue.Of(record.CalledAe),
        record.Outcome,
        record.Cause,
        JsonSerializer.Serialize(Bounded(record), JournalJson.Default.AssociationRecord),
    ];

    /// <summary>Adds or replaces one entry that has ended.</summary>
    public static void Write(IndexSession session, StoreLayout layout, AssociationRecord ended) =>
        Write(session, layout, [Values(ended, run: null)]);

    /// <summary>Adds or replaces entries, and notes the highest number in the folder, for <see cref="ContinueNumbers"/>.</summary>
    public static void Write(IndexSession session, StoreLayout layout, List<object?[]> rows)
    {
        long highest = 0;
        foreach (object?[] row in rows)
        {
            long number = Upsert(session, row);
            highest = Math.Max(highest, number);
        }

        try
        {
            if (highest > 0)
            {
                CounterFile.Write(layout.Full(StoreLayout.JournalNumber), highest);
            }
        }
        catch (Exception e) when (FileFailure.Is(e))
        {
            // The number is of use only once the index has lost entries, and is not worth losing these for.
        }
    }

    /// <summary>Keeps an index that has lost entries from giving their numbers to new ones, which a follower would then miss.</summary>
    public static void ContinueNumbers(IndexSession session, StoreLayout layout) =>
        session.Database.RaiseIds(session, "association", CounterFile.Read(layout.Full(StoreLayout.JournalNumber)));

    /// <summary>Returns a new entry's number, or 0 if it replaced one.</summary>
    public static long Upsert(IndexSession session, object?[] values)
    {
        // The update is tried first, because an insert that met a conflict would use up an id, and retention counts by id.
        int updated = session.Execute(
            "UPDATE association SET run = @p1, started_at = @p2, ended_at = @p3, peer = @p4, calling_ae = @p5, called_ae = @p6, "
            + "outcome = @p7, cause = @p8, details = @p9 WHERE association_id = @p0", values);
        if (updated > 0)
        {
            return 0;
        }

        return session.QueryIntegers(Insert, values)[0];
    }

    /// <summary>Drops the connections that are over the limits. The entries of deletions and restores stay for good.</summary>
    public static void Prune(IndexSession session, ArchiveOptions options)
    {
        session.Execute(
            $"DELETE FROM association WHERE id <= (SELECT max(id) FROM association) - @p0 AND run IS NULL AND {IsConnection}",
            (long)options.JournalMaxEntries);
        if (options.JournalMaxAge is { } age)
        {
            long oldest = options.Clock.GetUtcNow().ToMicroseconds() - (long)age.TotalMicroseconds;
            session.Execute($"DELETE FROM association WHERE ended_at < @p0 AND {IsConnection}", oldest);
        }
    }

    /// <summary>Closes the entries that a process left open. With no known end, they age from their start.</summary>
    public static void Interrupt(IndexSession session, string run) => session.Execute(
        "UPDATE association SET run = NULL, outcome = @p1, ended_at = started_at WHERE run = @p0", run, AssociationOutcome.Interrupted);

    // A peer decides how long these lists are.
    private static AssociationRecord Bounded(AssociationRecord record) => record with
    {
        Warnings = BoundedWarnings(record.Warnings),
        PeerChain = Head(record.PeerChain, MaxChain),
        PeerOffer = record.PeerOffer is null ? null : Bounded(record.PeerOffer),
    };

    private static JournalTlsOffer Bounded(JournalTlsOffer offer) => offer with
    {
        CipherSuites = Head(offer.CipherSuites, MaxOffered),
        Groups = Head(offer.Groups, MaxOffered),
        SignatureSchemes = Head(offer.SignatureSchemes, MaxOffered),
        Alpn = Head(offer.Alpn, MaxOffered),
    };

    private static IReadOnlyList<string> BoundedWarnings(IReadOnlyList<string> warnings)
    {
        if (warnings.Count <= MaxWarnings)
        {
            return warnings;
        }

        return [.. warnings.Take(MaxWarnings), $"{warnings.Count - MaxWarnings} more warnings were left out."];
    }

    private static IReadOnlyList<T> Head<T>(IReadOnlyList<T> list, int count) => list.Count <= count ? list : [.. list.Take(count)];
}
