using System.Data.Common;

namespace MiniPacs.Archive;

/// <summary>The statements that keep the index and the <see cref="ArrivalLog"/> in step.</summary>
internal static class ArrivalRows
{
    /// <summary>
    /// How many ids are passed over after a crash or a failover, when the index may have given out some that it no longer knows of.
    /// A program that holds such a cursor then misses nothing that arrives later.
    /// </summary>
    public const long Gap = 10_000;

    /// <summary>The same after a rebuild. Its files may come from a backup, which knows of no cursor that was given out since.</summary>
    public const long GapAfterRebuild = 1_000_000;

    private const string Select =
        "SELECT path, instance.id, patient.id, patient.received_at, study.id, study.received_at, series.id, series.received_at, "
        + "sop_instance_uid" + InstanceRows.From + " JOIN patient ON patient.id = study.patient_ref";

    private const string SelectPage = Select + " WHERE instance.id > @p0 ORDER BY instance.id LIMIT 2000";

    private static readonly string[] Tables = ["patient", "study", "series", "instance"];

    public static Arrival Of(IndexSession session, long cursor) => session.Query(Select + " WHERE instance.id = @p0", Read, cursor)[0];

    public static List<Arrival> InFolder(IndexSession session, string folder) =>
        session.Query(Select + InstanceRows.WhereInFolder, Read, InstanceRows.BoundsOf(folder));

    /// <summary>Every instance in the order of the cursors, a page at a time.</summary>
    public static IEnumerable<List<(Arrival Arrival, string SopInstanceUid)>> Pages(IndexSession session)
    {
        long after = 0;
        while (true)
        {
            List<(Arrival Arrival, string SopInstanceUid)> page = session.Query(SelectPage, row => (Read(row), row.GetString(8)), after);
            if (page.Count == 0)
            {
                yield break;
            }

            yield return page;
            after = page[^1].Arrival.Cursor;
        }
    }

    public static long LatestCursor(IndexSession session) => session.QueryIntegers(InstanceRows.SelectLatestCursor)[0];

    /// <summary>Makes every new patient, study, series and instance get an id above this one.</summary>
    public static void RaiseIds(IndexSession session, long id)
    {
        foreach (string table in Tables)
        {
            session.Database.RaiseIds(session, table, id);
        }
    }

    /// <summary>
    /// Writes the lines that the log lacks, as for an archive that an earlier release has filled, and notes that it is whole.
    /// </summary>
    public static void CompleteLog(IndexSession session, StoreLayout layout, ArrivalLog log)
    {
        Dictionary<string, Arrival> logged = ArrivalLog.Read(layout);
        int failuresBefore = log.Failures;
        foreach (List<(Arrival Arrival, string SopInstanceUid)> page in Pages(session))
        {
            log.Append([.. page.Select(row => row.Arrival).Where(arrival => logged.GetValueOrDefault(arrival.Path) != arrival)]);
            log.Close();
        }

        try
        {
            Directory.CreateDirectory(layout.Full(StoreLayout.Order));
            if (log.Failures == failuresBefore)
            {
                File.WriteAllBytes(layout.Full(StoreLayout.OrderComplete), []);
            }
        }
        catch (IOException e) when (Disk.IsFull(e))
        {
            // The next start tries again.
        }
    }

    private static Arrival Read(DbDataReader row) => new(
        Path: row.GetString(0),
        Cursor: row.GetInt64(1),
        Patient: new ParentPlace(row.GetInt64(2), row.GetInt64(3)),
        Study: new ParentPlace(row.GetInt64(4), row.GetInt64(5)),
        Series: new ParentPlace(row.GetInt64(6), row.GetInt64(7)));
}
