using System.Runtime.CompilerServices;

namespace MiniPacs.Archive;

/// <summary>Finds the studies of which nothing has arrived for some time. Only the times that the archive wrote itself count.</summary>
public static class OldStudies
{
    private const int Page = 500;

    private const string InstancesOfStudy = "SELECT 1 FROM series JOIN instance ON series_ref = series.id WHERE study_ref = study.id";

    // The study's own time is that of its first instance, which rules out most studies without a look at their instances.
    private const string IsOld = $"study.received_at < @p0 AND NOT EXISTS ({InstancesOfStudy} AND instance.received_at >= @p0)";

    private static readonly string SelectPage =
        $"SELECT id, study_instance_uid, {InstanceRows.PatientKey} FROM study WHERE id > @p1 AND {IsOld} ORDER BY id LIMIT {Page}";

    /// <summary>The studies that have had no arrival since the time, in the order in which they began to arrive.</summary>
    public static async IAsyncEnumerable<StoredStudy> FindOldStudiesAsync(
        this DicomArchive archive, DateTimeOffset cutoff, [EnumeratorCancellation] CancellationToken cancellationToken = default)
    {
        ArchiveResources resources = archive.Resources;
        long lastId = 0;
        List<(long Id, StoredStudy Study)> page;
        do
        {
            page = await resources.Database.QueryAsync(
                SelectPage,
                [cutoff.ToMicroseconds(), lastId],
                row => (row.GetInt64(0), new StoredStudy(row.GetString(1), row.GetString(2))),
                cancellationToken);
            foreach ((long id, StoredStudy study) in page)
            {
                lastId = id;
                if (!resources.Repeats.HasSince(study.StudyInstanceUid, cutoff))
                {
                    yield return study;
                }
            }
        }
        while (page.Count == Page);
    }

    /// <summary>Drops the notes of duplicates that arrived before the time.</summary>
    public static void ForgetRepeatsBefore(this DicomArchive archive, DateTimeOffset cutoff) =>
        archive.Resources.Repeats.RemoveBefore(cutoff);

    /// <summary>
    /// Whether a study that was chosen as old may still go. Instances and jobs are added in write transactions, which exclude each other
    /// on all servers, so within one the answer holds until its end.
    /// </summary>
    internal static bool MayGo(IndexSession session, RepeatNotes repeats, StoredStudy study, DateTimeOffset cutoff, long latestCursor)
    {
        // The cursor also catches an instance from a server whose clock is far behind.
        const string Sql = $"SELECT 1 FROM study WHERE {IsOld} AND study_instance_uid = @p1 AND {InstanceRows.PatientKey} = @p2 "
            + $"AND NOT EXISTS ({InstancesOfStudy} AND instance.id + 0 > @p3)";
        return session.HasRows(Sql, cutoff.ToMicroseconds(), study.StudyInstanceUid, study.PatientKey, latestCursor)
            && !repeats.HasSince(study.StudyInstanceUid, cutoff)
            && !OutboxRows.HasUndelivered(session, study.StudyInstanceUid);
    }
}
