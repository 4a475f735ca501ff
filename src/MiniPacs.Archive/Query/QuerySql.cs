using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>The statements of a query: one finds the ids of its matches, and another reads a page of them.</summary>
internal sealed class QuerySql
{
    // The columns that Rows selects. The plan's keys come last.
    public const int IdColumn = 0;
    public const int ReceivedAtColumn = 1;
    public const int PathColumn = 2;
    public const int PatientKeyColumn = 3;
    public const int SenderColumn = 4;
    public const int FirstKeyColumn = 5;

    private static readonly char[] WordSeparators = [' ', '\t', '\u3000', ',', '^'];
    private static readonly string[] PatientText = ["patient_name", "patient_name_alphabetic", "patient_id"];
    private static readonly string[] StudyText = [.. PatientText, "accession_number", "study_description"];

    private readonly ArchiveQuery query;
    private readonly QueryPlan plan;
    private readonly IndexDatabase database;
    private readonly SqlConditions where = new();
    private readonly SqlConditions rowParameters = new();
    private readonly string table;
    private readonly string from;
    private readonly string order;
    private readonly string columns;

    /// <exception cref="QueryException">A key cannot be sorted by.</exception>
    public QuerySql(QueryPlan plan, IndexDatabase database)
    {
        this.plan = plan;
        this.database = database;
        query = plan.Query;
        table = AttributeCatalog.Table(query.Level);
        from = From(query.Level);
        var conditions = new KeyConditions(database, where);
        AddKeys(conditions);
        AddItemKeys(conditions);
        AddWords(conditions);
        if (query.PatientKey is not null)
        {
            string key = where.Parameter(StorableValue.Of(query.PatientKey) ?? "");
            where.Add(WithPatient($"{{patient}} = (SELECT p.id FROM patient p WHERE p.patient_key = {key})"));
        }

        order = OrderBy();
        columns = SelectList();
    }

    /// <summary>The parameters of <see cref="Count"/> and <see cref="Ids"/>.</summary>
    public object?[] Values => where.Values;

    /// <summary>The parameters of <see cref="Rows"/>.</summary>
    public object?[] RowValues => rowParameters.Values;

    public string Count => $"SELECT count(*){from}{where}";

    public string Ids => $"SELECT {table}.id{from}{where} ORDER BY {order} LIMIT {Limit} OFFSET {Math.Max(query.Offset, 0)}";

    private long Limit => query.Limit is { } limit ? Math.Max(limit, 0) : long.MaxValue;

    /// <summary>A level's table, joined to those above it as far as the study.</summary>
    public static string From(QueryLevel level) => level switch
    {
        QueryLevel.Instance => InstanceRows.From,
        QueryLevel.Series => " FROM series JOIN study ON study.id = series.study_ref",
        _ => " FROM " + AttributeCatalog.Table(level),
    };

    public string Rows(IEnumerable<long> ids) => $"SELECT {columns}{from} WHERE {table}.id IN ({string.Join(',', ids)})";

    private string OrderBy()
    {
        // Adding zero keeps the planner from walking the whole table in id order to spare itself a sort.
        string arrival = where.IsEmpty ? $"{table}.id" : $"{table}.id + 0";
        string direction = query.NewestFirst ? " DESC" : "";
        return WithPatient(string.Join(", ", [.. query.OrderBy.Select(Ordering), arrival + direction]));
    }

    private string SelectList()
    {
        const string PatientKey = "(SELECT p.patient_key FROM patient p WHERE p.id = {patient})";
        string path = plan.FromFile.Count > 0 ? "path" : "NULL";
        string sender = query.IncludeSender ? QueryKey.SenderSql(query.Level) : "NULL";
        string[] selected = [$"{table}.id", $"{table}.received_at", path, PatientKey, sender, .. plan.Columns.Select(ValueOf)];
        return WithPatient(string.Join(", ", selected));
    }

    /// <summary>Fills in the placeholder of <see cref="QueryKey.Sql"/>.</summary>
    private string WithPatient(string sql)
    {
        string patientId = query.Level == QueryLevel.Patient ? "patient.id" : "study.patient_ref";
        return sql.Replace("{patient}", patientId, StringComparison.Ordinal);
    }

    private void AddKeys(KeyConditions conditions)
    {
        List<MatchingKey> keys = [.. plan.Matched.Where(entry => entry.Key.Parent is null).Select(entry => entry.Value)];
        foreach (DateAndTimeKey pair in DateAndTimeKey.TakeFrom(keys))
        {
            where.Add(conditions.Matching(pair, plan.Timezone, query.CombinedDateTime));
        }

        foreach (MatchingKey value in keys)
        {
            QueryKey key = QueryKey.At(query.Level, value.Tag)!;
            if (key.Below is null || value is EmptyValueKey)
            {
                where.Add(conditions.Matching(value, key.Kind!.Value, key.Sql));
                continue;
            }

            (string column, string rows) = key.Below.Value;
            foreach (MatchingKey required in SplitIfAllAreRequired(value))
            {
                where.Add($"EXISTS (SELECT 1 FROM {rows} AND {conditions.Matching(required, key.Kind!.Value, column)})");
            }
        }
    }

    // With multiple value matching, each value of a key has to be found, though not in the same row (PS3.4 C.2.2.2.8).
    private IEnumerable<MatchingKey> SplitIfAllAreRequired(MatchingKey key)
    {
        if (query.MultipleValueMatching && key is TextKey text)
        {
            return text.Patterns.Select(pattern => text with { Patterns = [pattern] });
        }

        return [key];
    }

    // All keys of a sequence have to match in one and the same item (PS3.4 C.2.2.2.6).
    private void AddItemKeys(KeyConditions conditions)
    {
        foreach (IGrouping<Tag?, QueryKey> sequence in plan.Matched.Keys.Where(key => key.Parent is not null).GroupBy(key => key.Parent))
        {
            string AllKeysMatch(string[] values) =>
                KeyConditions.All(sequence.Zip(values, (key, value) => conditions.Matching(plan.Matched[key], key.Kind!.Value, value)));

            where.Add(ItemConditions.AnyItem(database, [.. sequence.Select(key => key.Sql)], AllKeysMatch));
        }
    }

    private void AddWords(KeyConditions conditions)
    {
        string[] searched = query.Level == QueryLevel.Patient ? PatientText : StudyText;
        string text = string.Join(" || ' ' || ", searched.Select(column => $"coalesce({column}, '')"));
        string[] words = query.Text?.Split(WordSeparators, StringSplitOptions.RemoveEmptyEntries) ?? [];
        foreach (string word in words.Distinct().Take(MatchingKey.MaxValues))
        {
            where.Add(conditions.Containing(text, word));
        }
    }

    private string ValueOf(QueryKey key)
    {
        MatchingKey? wanted = plan.Matched.GetValueOrDefault(key);
        if (wanted is null || !QueryKey.OfAnySeries.Contains(key))
        {
            return key.Sql;
        }

        // The study answers with the value of the series that made it match.
        (string column, string rows) = key.Below!.Value;
        string condition = new KeyConditions(database, rowParameters).Matching(wanted, key.Kind!.Value, column);
        return QueryKey.FirstOf(column, rows, condition);
    }

    private string Ordering(SortKey sort)
    {
        string direction = sort.Descending ? " DESC" : "";
        return $"{SortValue(sort.Tag)}{direction} NULLS LAST";
    }

    private string SortValue(Tag tag)
    {
        if (tag == Tags.SendingApplicationEntityTitle)
        {
            return $"lower({QueryKey.SenderSql(query.Level)})";
        }

        QueryKey key = QueryKey.At(query.Level, tag)
            ?? throw new QueryException(tag, "cannot be sorted by", "Sort by an attribute that the index has at this level.");
        return key.Kind switch
        {
            MatchKind.IndexedName => key.Sql + "_alphabetic",
            MatchKind.Name when key.Below is null => key.Sql + "_folded",
            MatchKind.Date or MatchKind.Time or MatchKind.Uid => key.Sql,
            _ when key.Kind == MatchKind.Number || TagRegistry.VrOf(tag) == Vr.IS => $"CAST({key.Sql} AS double precision)",
            _ => $"lower({key.Sql})",
        };
    }
}
