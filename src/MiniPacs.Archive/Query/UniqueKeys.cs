using MiniPacs.Dicom;

namespace MiniPacs.Archive;

/// <summary>The keys by which a request names what it wants, each as plain values (PS3.4 C.4.2.2.1).</summary>
internal sealed class UniqueKeys
{
    private static readonly Tag[] FromTheTop =
        [Tags.IssuerOfPatientID, Tags.PatientID, Tags.StudyInstanceUID, Tags.SeriesInstanceUID, Tags.SOPInstanceUID];

    /// <exception cref="QueryException">A key is malformed.</exception>
    public UniqueKeys(QueryLevel level, DataSet keys, IndexDatabase database)
    {
        var conditions = new KeyConditions(database, Where);
        foreach (QueryKey key in FromTheTop.Select(tag => QueryKey.Find(tag)!).Where(key => key.Level <= level))
        {
            Add(key, ValuesOf(keys[key.Tag]));
        }

        // A RIS knows a study by its accession number, which may therefore stand in for the UID.
        if (level == QueryLevel.Study && Lowest?.Tag != Tags.StudyInstanceUID)
        {
            Add(QueryKey.Find(Tags.AccessionNumber)!, ValuesOf(keys[Tags.AccessionNumber]));
        }

        void Add(QueryKey key, string[] values)
        {
            if (values.Length > 0)
            {
                Where.Add(conditions.EqualToAny(key.Sql, values));
                Lowest = key;
            }
        }
    }

    public SqlConditions Where { get; } = new();

    /// <summary>The lowest key that has a value.</summary>
    public QueryKey? Lowest { get; private set; }

    private static string[] ValuesOf(Element? key)
    {
        if (key is null)
        {
            return [];
        }

        return MatchingKey.Parse(key) switch
        {
            UidKey uids => uids.Uids,
            TextKey text => text.Patterns,
            _ => [],
        };
    }
}
