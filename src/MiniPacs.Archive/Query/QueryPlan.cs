using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>A query's keys, sorted into what is matched, what is returned and what cannot be used.</summary>
internal sealed class QueryPlan
{
    private const ushort GroupLengthElement = 0x0000;

    // Lower groups belong to commands, file headers and directories.
    private const ushort FirstDataSetGroup = 0x0008;

    // From here on, groups hold curves, overlays and pixels.
    private const ushort FirstBulkDataGroup = 0x5000;

    private readonly ArchiveQuery query;

    /// <exception cref="QueryException">A key is malformed.</exception>
    public QueryPlan(ArchiveQuery query)
    {
        this.query = query;
        Timezone = MatchingKey.TimezoneOf(query.Keys);
        foreach (Element element in query.Keys.Where(element => !IsControl(element.Tag)))
        {
            Sort(element);
        }

        if (query.IncludeDefaults)
        {
            Columns.AddRange(KeysNotReturnedYet().FindAll(IsDefault));
        }

        Required = Columns.Count;
        if (query.IncludeAll)
        {
            Columns.AddRange(KeysNotReturnedYet());
        }
    }

    public ArchiveQuery Query => query;

    public TimeSpan? Timezone { get; }

    /// <summary>The keys that have a value, also those inside a sequence.</summary>
    public Dictionary<QueryKey, MatchingKey> Matched { get; } = [];

    /// <summary>The keys that the index returns. Those from <see cref="Required"/> on are left out where they are empty.</summary>
    public List<QueryKey> Columns { get; } = [];

    public int Required { get; }

    /// <summary>Keys that the query names inside a sequence. Each returned item has them, if only empty.</summary>
    public HashSet<QueryKey> ItemKeys { get; } = [];

    /// <summary>Keys outside the index, which an instance's file can answer.</summary>
    public DataSet FromFile { get; } = [];

    public List<Tag> Ignored { get; } = [];

    /// <summary>The ignored keys that had a value.</summary>
    public List<Tag> Unmatched { get; } = [];

    // These steer the request, or are for the service to fill in.
    private static bool IsControl(Tag tag) =>
        tag.Element == GroupLengthElement
        || tag.Group < FirstDataSetGroup
        || tag == Tags.SpecificCharacterSet
        || tag == Tags.QueryRetrieveLevel
        || tag == Tags.RetrieveAETitle
        || tag == Tags.RetrieveURL;

    // Pixels and private attributes, whose numbers differ from file to file, are no answer to a query.
    private static bool CanComeFromFile(Tag tag) => !tag.IsPrivate && tag.Group < FirstBulkDataGroup;

    private static bool HasValue(Element element)
    {
        if (element.Vr == Vr.SQ)
        {
            return element.Items.Any(item => item.Any(HasValue));
        }

        return !element.IsEmpty && element.GetString() is not ("" or "*");
    }

    private List<QueryKey> KeysNotReturnedYet() => [.. QueryKey.All.Where(key => key.Level <= query.Level && !Columns.Contains(key))];

    /// <summary>A higher level that the query has fixed by its one UID returns only that UID unasked (PS3.18 10.6.3.3).</summary>
    private bool IsDefault(QueryKey key)
    {
        // QIDO-RS has no patient level, and counts a patient's attributes among those of the study.
        bool countsAsStudy = key.Level == QueryLevel.Patient && query.Level > QueryLevel.Patient;
        QueryLevel level = countsAsStudy ? QueryLevel.Study : key.Level;
        Tag unique = QueryKey.UniqueKey(level);
        bool levelIsFixed = level < query.Level && Matched.GetValueOrDefault(QueryKey.Find(unique)!) is UidKey { Uids.Length: 1 };
        bool alwaysReturned = key.Tag == unique || key.Tag == Tags.InstanceAvailability;
        return key.Default && (alwaysReturned || !levelIsFixed);
    }

    private void Sort(Element element)
    {
        if (QueryKey.At(query.Level, element.Tag) is { } key)
        {
            Use(key, element);
            return;
        }

        QueryKey[] keysInside = Array.FindAll(QueryKey.All, inner => inner.Parent == element.Tag && inner.Level <= query.Level);
        if (keysInside.Length > 0)
        {
            SortItem(element, keysInside);
        }
        else if (query.Level == QueryLevel.Instance && CanComeFromFile(element.Tag))
        {
            FromFile.Set(element);
            IgnoreValueOf(element);
        }
        else if (element.Tag != Tags.TimezoneOffsetFromUTC)
        {
            Ignore(element);
        }
    }

    private void SortItem(Element sequence, QueryKey[] supported)
    {
        if (MatchingKey.ItemOf(sequence) is not { } item)
        {
            Columns.AddRange(supported);
            return;
        }

        foreach (Element element in item.Where(element => !IsControl(element.Tag)))
        {
            if (QueryKey.Find(element.Tag, sequence.Tag) is { } key)
            {
                Use(key, element);
                ItemKeys.Add(key);
            }
            else
            {
                Ignore(element);
            }
        }
    }

    private void Use(QueryKey key, Element element)
    {
        Columns.Add(key);

        // A value in either of these is no condition, and no mistake either.
        if (key.Tag == Tags.InstanceAvailability || key.Tag == Tags.TimezoneOffsetFromUTC)
        {
            return;
        }

        if (key.Kind is null)
        {
            IgnoreValueOf(element);
        }
        else if (MatchingKey.Parse(element, query.EmptyValueMatching) is { } parsed)
        {
            Matched[key] = parsed;
        }
    }

    private void IgnoreValueOf(Element element)
    {
        if (HasValue(element))
        {
            Ignore(element);
        }
    }

    private void Ignore(Element element)
    {
        Ignored.Add(element.Tag);
        if (HasValue(element))
        {
            Unmatched.Add(element.Tag);
        }
    }
}
