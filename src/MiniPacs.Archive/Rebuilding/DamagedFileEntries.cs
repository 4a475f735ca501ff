using System.Data.Common;
using System.Globalization;

namespace MiniPacs.Archive;

/// <summary>
/// Rows for an instance whose file is damaged. Its bytes cannot be believed: they may name another patient, or not be parsed at all.
/// </summary>
internal static class DamagedFileEntries
{
    private const string SelectValues = "SELECT study.*, series.*, instance.*" + InstanceRows.From + " WHERE path = @p0";
    private const string SelectInstance = InstanceRows.Select + " WHERE path = @p0";

    /// <summary>What an index of any release has for a file, or null if it does not list it.</summary>
    public static IndexEntry? FromIndex(IndexSession session, StoreLayout layout, string path)
    {
        List<StoredInstance> listed = session.Query(SelectInstance, row => InstanceRows.Read(row, layout), path);
        if (listed.Count != 1)
        {
            return null;
        }

        StoredInstance instance = listed[0];
        if (!UInt128.TryParse(instance.Checksum, NumberStyles.HexNumber, CultureInfo.InvariantCulture, out UInt128 checksum))
        {
            return null;
        }

        // The instance keeps the name that its own file had, which may be spelled otherwise than its study's.
        Dictionary<string, string?> columns = session.Query(SelectValues, TextColumns, path)[0];
        columns["patient_name"] = instance.PatientName;
        var header = new StoredHeader(instance.SopClassUid, instance.SopInstanceUid, instance.TransferSyntaxUid)
        {
            CallingAe = instance.CallingAe,
            AssociationId = instance.AssociationId,
            ReceivedAt = instance.ReceivedAt.ToMicroseconds(),
            DataSetLength = instance.DataSetLength,
            Checksum = checksum,
        };
        return Entry(header, path, (int)instance.DataSetOffset, attribute => columns.GetValueOrDefault(attribute.Column));
    }

    /// <summary>
    /// For want of an index, the file's own rows, unless it has none or they would take it out of its series. It then gets the
    /// patient, study and series of an intact file of that series.
    /// </summary>
    public static IndexEntry? FromSeries(StoreLayout layout, string path, IndexEntry? own, IndexEntry sibling)
    {
        StoredHeader? header = StoredFile.ReadHeader(layout.Full(path), out int dataSetOffset);
        if (header is null)
        {
            return null;
        }

        if (own is not null && PlaceOf(own) == PlaceOf(sibling))
        {
            return own;
        }

        return Entry(header, path, dataSetOffset, attribute => attribute switch
        {
            { Level: not QueryLevel.Instance } => sibling.ValueOf(attribute.Column),
            { Column: "sop_class_uid" } => header.SopClassUid,
            { Column: "sop_instance_uid" } => header.SopInstanceUid,
            _ => own?.ValueOf(attribute.Column),
        });
    }

    private static (string, string, string) PlaceOf(IndexEntry entry) =>
        (entry.PatientKey, entry.StudyInstanceUid, entry.SeriesInstanceUid);

    private static IndexEntry Entry(StoredHeader header, string path, int dataSetOffset, Converter<IndexedAttribute, string?> valueOf) =>
        new(header, path, dataSetOffset, new ScannedFields(Array.ConvertAll(AttributeCatalog.All, valueOf), []));

    private static Dictionary<string, string?> TextColumns(DbDataReader row)
    {
        var columns = new Dictionary<string, string?>();
        for (int i = 0; i < row.FieldCount; i++)
        {
            columns[row.GetName(i)] = row.GetValue(i) as string;
        }

        return columns;
    }
}
