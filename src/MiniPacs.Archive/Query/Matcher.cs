using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>The one matcher, behind C-FIND, C-MOVE, C-GET, QIDO-RS and the web page.</summary>
public sealed class Matcher
{
    private readonly ArchiveResources resources;

    internal Matcher(ArchiveResources resources) => this.resources = resources;

    /// <summary>The attributes that the index holds or works out, each with the highest level at which it can be asked for.</summary>
    public static IEnumerable<(Tag Tag, QueryLevel Level, bool Matched)> SupportedKeys =>
        QueryKey.All.Concat(QueryKey.OfAnySeries)
            .Select(key => (key.Tag, key.Level, key.Kind is not null && key.Tag != Tags.TimezoneOffsetFromUTC));

    /// <summary>Checks the query at once. The index is read when the answer is enumerated.</summary>
    /// <exception cref="QueryException">A key is malformed.</exception>
    public Matches Find(ArchiveQuery query) => new(resources, query);

    /// <summary>
    /// The instances that a retrieve names, by study, series and instance number. Only unique keys count, and only as plain
    /// values (PS3.4 C.4.2.2.1). That of the level is required, or for a study its accession number; those above it narrow
    /// the answer if they are given.
    /// </summary>
    /// <exception cref="QueryException">The level's unique key is missing, or a key is malformed.</exception>
    public async Task<IReadOnlyList<StoredInstance>> ResolveAsync(
        QueryLevel level, DataSet keys, CancellationToken cancellationToken = default)
    {
        var unique = new UniqueKeys(level, keys, resources.Database);
        Tag required = QueryKey.UniqueKey(level);
        if (unique.Lowest?.Tag != required && unique.Lowest?.Tag != Tags.AccessionNumber)
        {
            throw new QueryException(
                required, "needs a value at this level", "A retrieve names what it wants by the unique key of its level.");
        }

        // Adding zero keeps the planner from walking the whole table in id order to spare itself a sort.
        string sql = $"{InstanceRows.Select}{unique.Where} "
            + "ORDER BY study.id + 0, series.id, CAST(instance_number AS double precision) NULLS LAST, instance.id";
        StoreLayout layout = resources.Layout;
        return await resources.Database.QueryAsync(sql, unique.Where.Values, row => InstanceRows.Read(row, layout), cancellationToken);
    }

    /// <summary>
    /// The key by which a request names its studies or series, if one of its values is held by more than one patient and the keys
    /// above it do not choose between them. Otherwise null.
    /// </summary>
    /// <exception cref="QueryException">A key is malformed.</exception>
    public async Task<Tag?> FindSharedKeyAsync(QueryLevel level, DataSet keys, CancellationToken cancellationToken = default)
    {
        var unique = new UniqueKeys(level, keys, resources.Database);
        if (unique.Lowest is not { Level: QueryLevel.Study or QueryLevel.Series } key)
        {
            return null;
        }

        string from = QuerySql.From(key.Level);
        string sql = $"SELECT 1{from}{unique.Where} GROUP BY {key.Sql} HAVING count(DISTINCT study.patient_ref) > 1 LIMIT 1";
        bool shared = await resources.Database.HasRowsAsync(sql, unique.Where.Values, cancellationToken);
        return shared ? key.Tag : null;
    }
}
