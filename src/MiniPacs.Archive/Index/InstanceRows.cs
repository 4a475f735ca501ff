using System.Data.Common;

namespace MiniPacs.Archive;

/// <summary>The instance table's statements.</summary>
internal static class InstanceRows
{
    public const string From = " FROM instance JOIN series ON series.id = instance.series_ref JOIN study ON study.id = series.study_ref";

    /// <summary>The key of a study's patient, for any statement that reads the study table.</summary>
    public const string PatientKey = "(SELECT patient_key FROM patient WHERE patient.id = study.patient_ref)";

    public const string Select =
        "SELECT instance.id, sop_instance_uid, sop_class_uid, transfer_syntax_uid, study_instance_uid, series_instance_uid, "
        + "patient_id, own_patient_name, modality, calling_ae, association_id, path, data_set_offset, data_set_length, checksum, "
        + "instance.received_at, " + PatientKey + From;

    public const string SelectLatestCursor = "SELECT coalesce(max(id), 0) FROM instance";

    /// <summary>It takes the <see cref="BoundsOf"/> a folder.</summary>
    public const string WhereInFolder = " WHERE path > @p0 AND path < @p1";

    private static readonly string[] Columns =
    [
        "series_ref", "path", "transfer_syntax_uid", "data_set_offset", "data_set_length", "checksum", "received_at", "calling_ae",
        "association_id", "own_patient_name",
        .. AttributeCatalog.StoredAt(QueryLevel.Instance).SelectMany(attribute => attribute.Columns),
    ];

    private static readonly string Insert = InsertSql.Into("instance", Columns);
    private static readonly string InsertWithId = InsertSql.WithIdUnlessTaken("instance", Columns);

    /// <summary>The character after '/' is '0', so exactly the paths within a folder sort between these two.</summary>
    public static object?[] BoundsOf(string folder) => [folder + '/', folder + '0'];

    /// <summary>Reads a row of <see cref="Select"/>.</summary>
    public static StoredInstance Read(DbDataReader row, StoreLayout layout) => new()
    {
        Cursor = row.GetInt64(0),
        SopInstanceUid = row.GetString(1),
        SopClassUid = row.GetString(2),
        TransferSyntaxUid = row.GetString(3),
        StudyInstanceUid = row.GetString(4),
        SeriesInstanceUid = row.GetString(5),
        PatientId = row.GetStringOrNull(6),
        PatientName = row.GetStringOrNull(7),
        Modality = row.GetStringOrNull(8),
        CallingAe = row.GetStringOrNull(9),
        AssociationId = row.IsDBNull(10) ? null : Guid.Parse(row.GetString(10)),
        Path = layout.Full(row.GetString(11)),
        DataSetOffset = row.GetInt64(12),
        DataSetLength = row.GetInt64(13),
        Checksum = row.GetString(14),
        ReceivedAt = row.GetTime(15),
        PatientKey = row.GetString(16),
        Layout = layout,
    };

    public static StoredInstance? Find(IndexSession session, StoreLayout layout, string sopInstanceUid) =>
        session.Query(Select + " WHERE sop_instance_uid = @p0", row => Read(row, layout), sopInstanceUid).FirstOrDefault();

    /// <summary>Deletes an instance's row, and returns the place that it had. A <see cref="ParentRowRefresh"/> must follow.</summary>
    public static Arrival Remove(IndexSession session, long cursor)
    {
        Arrival place = ArrivalRows.Of(session, cursor);
        session.Execute("DELETE FROM instance WHERE id = @p0", cursor);
        return place;
    }

    /// <summary>Adds an instance if its UID is free, or is still held by the row that <paramref name="displace"/> names.</summary>
    /// <param name="session">In a transaction.</param>
    /// <param name="layout">The archive's folder.</param>
    /// <param name="entry">The file's rows.</param>
    /// <param name="displace">The row that is to give way.</param>
    /// <param name="former">The place that the file had in an earlier index, which it gets again.</param>
    public static Placement Put(IndexSession session, StoreLayout layout, IndexEntry entry, Displacement? displace, Arrival? former = null)
    {
        StoredInstance? holder = Find(session, layout, entry.SopInstanceUid!);
        if (holder is null)
        {
            return Add(session, layout, entry, former).Placement;
        }

        if (holder.Path == layout.Full(entry.Path))
        {
            // Its own row is met when a commit went through but its answer was lost, and it was tried again.
            session.Arrivals.Add(ArrivalRows.Of(session, holder.Cursor));
            return new Placement(holder, IsNewcomer: true) { Displaced = displace?.File };
        }

        if (holder.Cursor != displace?.Cursor)
        {
            return new Placement(holder, IsNewcomer: false);
        }

        Arrival gone = Remove(session, holder.Cursor);
        RetiredFiles.Add(session, displace.File);
        (Placement placement, Arrival place) = Add(session, layout, entry, former);
        new ParentRowRefresh(session, layout).AfterReplacement(gone, place, entry);

        // The other patient's study may have gone with the instance that was replaced.
        bool stillShared = placement.SharesStudyUid && IsShared(session, entry);
        return placement with { Displaced = displace.File, SharesStudyUid = stillShared };
    }

    private static (Placement Placement, Arrival Place) Add(IndexSession session, StoreLayout layout, IndexEntry entry, Arrival? former)
    {
        (ParentPlace patient, _) = ParentRows.Patients.Ensure(session, entry, entry.PatientKey, ParentRows.NoParent, former?.Patient);
        (ParentPlace study, bool newStudy) = ParentRows.Studies.Ensure(session, entry, entry.StudyInstanceUid, patient.Id, former?.Study);
        (ParentPlace series, _) = ParentRows.Series.Ensure(session, entry, entry.SeriesInstanceUid, study.Id, former?.Series);
        StoredHeader header = entry.Header;
        object?[] values =
        [
            series.Id, entry.Path, header.TransferSyntaxUid, (long)entry.DataSetOffset, header.DataSetLength, entry.Checksum,
            header.ReceivedAt, header.CallingAe, header.AssociationId?.ToString("N"), entry.PatientName,
            .. entry.Columns(QueryLevel.Instance),
        ];
        long id = session.Insert(Insert, InsertWithId, former?.Cursor, values);
        var place = new Arrival(entry.Path, id, patient, study, series);

        // A file that gets its former place again has its line in the log already.
        if (place != former)
        {
            session.Arrivals.Add(place);
        }

        bool shared = newStudy && IsShared(session, entry);
        return (new Placement(entry.ToInstance(id, layout), IsNewcomer: true) { SharesStudyUid = shared }, place);
    }

    private static bool IsShared(IndexSession session, IndexEntry entry) =>
        session.QueryIntegers("SELECT id FROM study WHERE study_instance_uid = @p0 LIMIT 2", entry.StudyInstanceUid).Count > 1;
}

/// <summary>The row to give way, and where its file goes.</summary>
internal sealed record Displacement(long Cursor, RetiredFile File);

/// <summary>Who holds a SOP Instance UID after an attempt to add an instance.</summary>
internal sealed record Placement(StoredInstance Holder, bool IsNewcomer)
{
    public RetiredFile? Displaced { get; init; }

    /// <summary>Another patient has a study with the same UID.</summary>
    public bool SharesStudyUid { get; init; }
}
