using System.Data.Common;
using MiniPacs.Dicom;
using MiniPacs.IO;

namespace MiniPacs.Archive;

/// <summary>
/// The answer to a query. Enumerating it fixes the list of matches, then reads their attributes a few hundred at a time, so a
/// slow reader holds neither a transaction nor much memory.
/// </summary>
public sealed class Matches : IAsyncEnumerable<QueryMatch>
{
    private const int Page = 200;

    private readonly ArchiveResources resources;
    private readonly QueryPlan plan;
    private readonly QuerySql sql;
    private readonly DataSetMatcher fromFile;
    private readonly string? characterSet;

    internal Matches(ArchiveResources resources, ArchiveQuery query)
    {
        this.resources = resources;
        plan = new QueryPlan(query);
        sql = new QuerySql(plan, resources.Database);
        fromFile = DataSetMatcher.Returning(plan.FromFile);

        // The asker's own character set is the one that it is sure to read. The writer turns to UTF-8 where that falls short.
        characterSet = query.Keys.GetString(Tags.SpecificCharacterSet) switch
        {
            null => null,
            { Length: > 0 } terms when CharacterSet.TryParse(terms, out CharacterSet? set) => set.Name,
            _ => CharacterSet.Utf8.Name,
        };
    }

    /// <summary>
    /// Keys that are not supported at this level, or whose values were not matched. C-FIND reports them with status FF01.
    /// </summary>
    public IReadOnlyList<Tag> IgnoredKeys => plan.Ignored;

    /// <summary>Those of <see cref="IgnoredKeys"/> that had a value, so that the matches may be more than was asked for.</summary>
    public IReadOnlyList<Tag> UnmatchedKeys => plan.Unmatched;

    /// <summary>How many match, whatever the offset and the limit.</summary>
    public Task<long> CountAsync(CancellationToken cancellationToken = default) =>
        resources.Database.QueryRowAsync(sql.Count, sql.Values, row => row.GetInt64(0), cancellationToken);

    public async IAsyncEnumerator<QueryMatch> GetAsyncEnumerator(CancellationToken cancellationToken = default)
    {
        List<long> ids = await resources.Database.QueryAsync(sql.Ids, sql.Values, row => row.GetInt64(0), cancellationToken);
        foreach (long[] page in ids.Chunk(Page))
        {
            // The rows come in any order, and one that has been deleted meanwhile is not among them.
            List<Row> unordered = await resources.Database.QueryAsync(sql.Rows(page), sql.RowValues, Read, cancellationToken);
            Dictionary<long, Row> rows = unordered.ToDictionary(row => row.Id);
            foreach (long id in page)
            {
                cancellationToken.ThrowIfCancellationRequested();
                if (rows.TryGetValue(id, out Row? row))
                {
                    AddFromFile(row);
                    yield return row.Match;
                }
            }
        }
    }

    // A device may have put any number where the standard wants a 16-bit one.
    private static bool Fits(Vr vr, string? value) => vr != Vr.US || ushort.TryParse(value, out _);

    private Row Read(DbDataReader row)
    {
        var match = new QueryMatch(ReadAttributes(row), row.GetTime(QuerySql.ReceivedAtColumn))
        {
            PatientKey = row.GetString(QuerySql.PatientKeyColumn),
            CallingAe = row.GetStringOrNull(QuerySql.SenderColumn),
        };
        return new Row(row.GetInt64(QuerySql.IdColumn), row.GetStringOrNull(QuerySql.PathColumn), match);
    }

    private DataSet ReadAttributes(DbDataReader row)
    {
        var attributes = new DataSet();
        if (characterSet is not null)
        {
            attributes.Set(Tags.SpecificCharacterSet, characterSet);
        }

        Dictionary<QueryKey, string[]>? inItems = null;
        for (int i = 0; i < plan.Columns.Count; i++)
        {
            QueryKey key = plan.Columns[i];
            string? value = row.GetStringOrNull(QuerySql.FirstKeyColumn + i);
            bool returnedEvenIfEmpty = i < plan.Required;
            if (value is null && !returnedEvenIfEmpty)
            {
                continue;
            }

            if (key.Parent is null)
            {
                Vr vr = TagRegistry.VrOf(key.Tag);
                attributes.Set(key.Tag, vr, Fits(vr, value) ? value : null);
            }
            else
            {
                inItems ??= [];
                inItems[key] = ItemColumn.Split(value);
            }
        }

        if (inItems is not null)
        {
            foreach (var sequence in inItems.GroupBy(column => column.Key.Parent!.Value))
            {
                attributes.SetItems(sequence.Key, MatchingItems(sequence.ToDictionary()));
            }
        }

        return attributes;
    }

    // Only the items that match are returned (PS3.4 C.2.2.2.6).
    private IEnumerable<DataSet> MatchingItems(Dictionary<QueryKey, string[]> columns)
    {
        int itemCount = columns.Values.Max(values => values.Length);
        for (int position = 0; position < itemCount; position++)
        {
            var item = new DataSet();
            bool matches = true;
            foreach ((QueryKey key, string[] values) in columns)
            {
                string value = values.ElementAtOrDefault(position) ?? "";
                MatchingKey? wanted = plan.Matched.GetValueOrDefault(key);
                if (wanted is not null && !wanted.Matches(value))
                {
                    matches = false;
                }

                if (value.Length > 0 || plan.ItemKeys.Contains(key))
                {
                    item.Set(key.Tag, value);
                }
            }

            if (matches)
            {
                yield return item;
            }
        }
    }

    private void AddFromFile(Row row)
    {
        if (row.Path is null)
        {
            return;
        }

        // This matcher has no values to match, so it always gives the keys: filled in, or empty.
        foreach (Element element in fromFile.Match(ReadKeysFromFile(row.Path))!)
        {
            row.Match.Attributes.Set(element);
        }
    }

    /// <summary>Empty if the file cannot be read.</summary>
    private DataSet ReadKeysFromFile(string relative)
    {
        try
        {
            string path = resources.Layout.Full(relative);
            ReadOptions options = InstanceReader.ReadOptionsFor(path, resources.Options);
            return DicomFile.Open(path, options, plan.FromFile.Select(key => key.Tag)).Captured;
        }
        catch (Exception e) when (e is DicomFormatException || FileFailure.Is(e))
        {
            resources.Logger.FileProblem(relative, e.Message);
            return [];
        }
    }

    private sealed record Row(long Id, string? Path, QueryMatch Match);
}
