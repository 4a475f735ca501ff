namespace MiniPacs.Archive;

/// <summary>
/// Brings a series, its study and its patient into line after instances have left them. A row with nothing below it goes. In one
/// that stays, a value that came from an instance that has left gives way to that of the newest instance that remains. The index
/// thus depends on the current instances alone, and a rebuild arrives at the same rows. Values per instance are not indexed, so
/// they are read from the files; a correction that keeps its series and empties nothing needs no such read.
/// </summary>
internal sealed class ParentRowRefresh(IndexSession session, StoreLayout layout)
{
    private const int FilesBetweenStatements = 50;
    private const string Paths = "SELECT path" + InstanceRows.From;

    // Adding zero keeps the planner from walking the whole table in id order to spare itself a sort.
    private const string NewestFirst = " ORDER BY instance.id + 0 DESC";

    private static readonly string PatientValuesOfStudies =
        $"SELECT {string.Join(", ", ParentRows.Patients.Columns)} FROM study WHERE patient_ref = @p0";

    /// <summary>Call after an instance's row has been deleted, and that of the one that replaces it has been added.</summary>
    public void AfterReplacement(Arrival gone, Arrival successor, IndexEntry successorEntry)
    {
        session.KnownRows.Clear();
        RefreshLevel(ParentRows.Series, gone.Series, successor.Series);
        RefreshLevel(ParentRows.Studies, gone.Study, successor.Study);
        RefreshLevel(ParentRows.Patients, gone.Patient, successor.Patient);

        void RefreshLevel(ParentRows table, ParentPlace left, ParentPlace joined)
        {
            string?[]? supplied = joined == left ? successorEntry.Columns(table.Level) : null;
            Refresh(table, left.Id, gone.Path, supplied);
        }
    }

    /// <summary>Call after any number of a study's instance rows have been deleted.</summary>
    public void AfterDeletionFrom(long study)
    {
        session.KnownRows.Clear();
        long patient = session.QueryIntegers("SELECT patient_ref FROM study WHERE id = @p0", study)[0];
        foreach (long series in session.QueryIntegers("SELECT id FROM series WHERE study_ref = @p0", study))
        {
            Refresh(ParentRows.Series, series, gonePath: null, supplied: null);
        }

        Refresh(ParentRows.Studies, study, gonePath: null, supplied: null);
        Refresh(ParentRows.Patients, patient, gonePath: null, supplied: null);
    }

    private static string DeleteIfEmpty(QueryLevel level) => level switch
    {
        QueryLevel.Series => "DELETE FROM series WHERE id = @p0 AND NOT EXISTS (SELECT 1 FROM instance WHERE series_ref = @p0)",
        QueryLevel.Study => "DELETE FROM study WHERE id = @p0 AND NOT EXISTS (SELECT 1 FROM series WHERE study_ref = @p0)",
        _ => "DELETE FROM patient WHERE id = @p0 AND NOT EXISTS (SELECT 1 FROM study WHERE patient_ref = @p0)",
    };

    private static string PathsBelow(QueryLevel level) => level switch
    {
        QueryLevel.Series => Paths + " WHERE series.id = @p0" + NewestFirst,
        QueryLevel.Study => Paths + " WHERE study.id = @p0" + NewestFirst,
        _ => Paths + " WHERE study.patient_ref = @p0" + NewestFirst,
    };

    /// <param name="table">The row's table.</param>
    /// <param name="id">The row.</param>
    /// <param name="gonePath">The file that has left, if it is just one.</param>
    /// <param name="supplied">The values that its successor has just given this row, if any.</param>
    private void Refresh(ParentRows table, long id, string? gonePath, string?[]? supplied)
    {
        int deleted = session.Execute(DeleteIfEmpty(table.Level), id);
        if (deleted > 0)
        {
            return;
        }

        string?[]? before = table.ValuesOf(session, id);
        if (before is null)
        {
            return;
        }

        // An attribute is in doubt for as long as its value may have come from an instance that has left.
        List<AttributeColumns> inDoubt =
            table.Attributes.FindAll(attribute => attribute.HasValueIn(before) && !attribute.HasValueIn(supplied));
        if (inDoubt.Count > 0 && gonePath is not null)
        {
            string?[]? gone = ValuesInFile(gonePath, table.Level);
            if (gone is not null)
            {
                inDoubt.RemoveAll(attribute => attribute.ValueIn(gone) != attribute.ValueIn(before));
            }
        }

        string?[] after = [.. before];
        if (inDoubt.Count > 0 && table.Level == QueryLevel.Patient)
        {
            TakeFromStudies(id, inDoubt, after);
        }

        if (inDoubt.Count > 0)
        {
            TakeFromFiles(table.Level, id, inDoubt, after);
        }

        if (!after.SequenceEqual(before))
        {
            table.Overwrite(session, id, after);
        }
    }

    // A study repeats its patient's attributes, so files need to be read only where the studies disagree.
    private void TakeFromStudies(long patient, List<AttributeColumns> inDoubt, string?[] values)
    {
        List<string?[]> studies = session.Query(PatientValuesOfStudies, row => row.GetStrings(values.Length), patient);
        foreach (AttributeColumns attribute in inDoubt.ToList())
        {
            List<string?[]> distinct = [.. studies.Where(attribute.HasValueIn).DistinctBy(attribute.ValueIn)];
            if (distinct.Count == 0)
            {
                attribute.Clear(values);
                inDoubt.Remove(attribute);
            }
            else if (distinct.Count == 1)
            {
                attribute.Copy(from: distinct[0], to: values);
                inDoubt.Remove(attribute);
            }
        }
    }

    private void TakeFromFiles(QueryLevel level, long id, List<AttributeColumns> inDoubt, string?[] values)
    {
        bool allRead = true;
        foreach (string path in session.Query(PathsBelow(level), row => row.GetString(0), id))
        {
            string?[]? inFile = ValuesInFile(path, level);
            if (inFile is null)
            {
                allRead = false;
                continue;
            }

            foreach (AttributeColumns attribute in inDoubt.FindAll(attribute => attribute.HasValueIn(inFile)))
            {
                attribute.Copy(from: inFile, to: values);
                inDoubt.Remove(attribute);
            }

            if (inDoubt.Count == 0)
            {
                return;
            }
        }

        // A file that cannot be read may be the one that has the value.
        if (allRead)
        {
            inDoubt.ForEach(attribute => attribute.Clear(values));
        }
    }

    /// <summary>Null if the file cannot be read.</summary>
    private string?[]? ValuesInFile(string path, QueryLevel level)
    {
        ParentValueCache cache = session.FileValues;
        int missesBefore = cache.Misses;
        string?[]? values = cache.ColumnsOf(layout, path, level);
        bool fileWasRead = cache.Misses > missesBefore;
        if (fileWasRead && cache.Misses % FilesBetweenStatements == 0)
        {
            // PostgreSQL cuts off a transaction that stays silent.
            session.Execute("SELECT 1");
        }

        return values;
    }
}
