namespace MiniPacs.Archive;

/// <summary>
/// The statements that keep the patient, study or series table in step with the instances below it. Each attribute of a row is
/// the value of its newest instance that has one. <see cref="ParentRowRefresh"/> keeps that true when instances leave.
/// </summary>
internal sealed class ParentRows
{
    /// <summary>What a patient has in place of the id of a row above it.</summary>
    public const long NoParent = 0;

    public static readonly ParentRows Patients = new(QueryLevel.Patient, keyColumn: "patient_key", parentColumn: null);
    public static readonly ParentRows Studies = new(QueryLevel.Study, keyColumn: "study_instance_uid", parentColumn: "patient_ref");
    public static readonly ParentRows Series = new(QueryLevel.Series, keyColumn: "series_instance_uid", parentColumn: "study_ref");

    // An update takes the row's id as @p0 and its digest as @p1. The values of the columns follow.
    private const int FirstValueParameter = 2;

    private readonly string select;
    private readonly string selectValues;
    private readonly string insert;
    private readonly string insertWithId;
    private readonly string merge;
    private readonly string overwrite;

    private ParentRows(QueryLevel level, string keyColumn, string? parentColumn)
    {
        Level = level;
        var columns = new List<string>();
        var merged = new List<string>();
        var overwritten = new List<string>();
        foreach (IndexedAttribute attribute in AttributeCatalog.StoredAt(level))
        {
            Attributes.Add(new AttributeColumns(columns.Count, attribute.Columns.Length));

            // The columns of one attribute change together, so that no group of an old name outlives it.
            string isEmpty = $"CAST(@p{FirstValueParameter + columns.Count} AS text) IS NULL";
            foreach (string column in attribute.Columns)
            {
                string value = $"@p{FirstValueParameter + columns.Count}";
                merged.Add($"{column} = CASE WHEN {isEmpty} THEN {column} ELSE {value} END");
                overwritten.Add($"{column} = {value}");
                columns.Add(column);
            }
        }

        Columns = [.. columns];
        string table = AttributeCatalog.Table(level);
        string underParent = parentColumn is null ? "" : $" AND {parentColumn} = @p1";
        select = $"SELECT id, received_at, digest FROM {table} WHERE {keyColumn} = @p0{underParent}";
        selectValues = $"SELECT {string.Join(", ", columns)} FROM {table} WHERE id = @p0";

        // The UID of a study or series is among its attributes, but a patient's key is not.
        string[] inserted = [parentColumn ?? keyColumn, "digest", "received_at", .. columns];
        insert = InsertSql.Into(table, inserted);
        insertWithId = InsertSql.WithIdUnlessTaken(table, inserted);
        merge = $"UPDATE {table} SET digest = @p1, {string.Join(", ", merged)} WHERE id = @p0";
        overwrite = $"UPDATE {table} SET digest = @p1, {string.Join(", ", overwritten)} WHERE id = @p0";
    }

    public QueryLevel Level { get; }

    /// <summary>The attribute columns, in the order of <see cref="IndexEntry.Columns"/>.</summary>
    public string[] Columns { get; }

    /// <summary>Where each attribute stands in <see cref="Columns"/>.</summary>
    public List<AttributeColumns> Attributes { get; } = [];

    /// <summary>Finds or makes the row, and gives it the entry's values that are not empty.</summary>
    /// <param name="session">In a transaction.</param>
    /// <param name="entry">The newest instance.</param>
    /// <param name="key">The row's UID, or the patient's key.</param>
    /// <param name="parent">The id of the row above, or <see cref="NoParent"/>.</param>
    /// <param name="former">The place that the row had in an earlier index. A new row takes it if it is free.</param>
    public (ParentPlace Place, bool Created) Ensure(IndexSession session, IndexEntry entry, string key, long parent, ParentPlace? former)
    {
        long digest = entry.Digest(Level);
        (ParentPlace Place, long Digest)? existing = Find(session, key, parent);
        ParentPlace place;
        if (existing is null)
        {
            long receivedAt = former?.ReceivedAt ?? entry.Header.ReceivedAt;
            object?[] values = [Level == QueryLevel.Patient ? key : parent, digest, receivedAt, .. entry.Columns(Level)];
            place = new ParentPlace(session.Insert(insert, insertWithId, former?.Id, values), receivedAt);
        }
        else
        {
            place = existing.Value.Place;
            if (existing.Value.Digest != digest)
            {
                session.Execute(merge, [place.Id, digest, .. entry.Columns(Level)]);
            }
        }

        session.KnownRows[(Level, parent, key)] = (place, digest);
        return (place, Created: existing is null);
    }

    /// <summary>Null if the row has gone.</summary>
    public string?[]? ValuesOf(IndexSession session, long id) =>
        session.Query(selectValues, row => row.GetStrings(Columns.Length), id).FirstOrDefault();

    /// <summary>Sets every attribute. The digest is cleared, so that the next instance is merged whatever it holds.</summary>
    public void Overwrite(IndexSession session, long id, string?[] values)
    {
        const long NoDigest = 0;
        session.Execute(overwrite, [id, NoDigest, .. values]);
    }

    private (ParentPlace Place, long Digest)? Find(IndexSession session, string key, long parent)
    {
        if (session.KnownRows.TryGetValue((Level, parent, key), out (ParentPlace Place, long Digest) known))
        {
            return known;
        }

        object?[] values = Level == QueryLevel.Patient ? [key] : [key, parent];
        List<(ParentPlace, long)> found =
            session.Query(select, row => (new ParentPlace(row.GetInt64(0), row.GetInt64(1)), row.GetInt64(2)), values);
        return found.Count > 0 ? found[0] : null;
    }
}

/// <summary>The neighbouring columns that hold one attribute in a row of values. The first has the value as it came.</summary>
internal sealed record AttributeColumns(int First, int Count)
{
    public string? ValueIn(string?[] row) => row[First];

    public bool HasValueIn(string?[]? row) => row?[First] is not null;

    public void Copy(string?[] from, string?[] to) => Array.Copy(from, First, to, First, Count);

    public void Clear(string?[] row) => Array.Clear(row, First, Count);
}
