using System.Data.Common;
using System.Globalization;

namespace MiniPacs.Archive;

/// <summary>The statements that make, find and drop jobs. <see cref="OutboxClaim"/> has those that work them off.</summary>
internal static class OutboxRows
{
    /// <summary>The condition of the partial index. SQLite uses that index only for a query that repeats it.</summary>
    public const string Undelivered = $"state <> '{JobState.Delivered}'";

    public const string Waiting = $"{Undelivered} AND state = '{JobState.Waiting}'";

    public const string Select = $"SELECT {Columns}, claim, id, attempts, attempted_at FROM outbox_job";

    /// <summary>Whether the study with the UID in @p0 has an undelivered job, for a current instance or a version in aside.</summary>
    public const string SelectUndeliveredOfStudy =
        $"SELECT 1 WHERE EXISTS (SELECT 1{InstanceRows.From} JOIN outbox_job ON subject = sop_instance_uid "
        + $"WHERE study_instance_uid = @p0 AND {Undelivered}) OR EXISTS (SELECT 1 FROM outbox_job WHERE study_uid = @p0 AND {Undelivered})";

    private const string Columns =
        "subject, destination, version, job_key, kind, state, queued_at, origin, repeats, cause, message, file_key, study_uid, request";

    // A row that is claimed stays so, or another server could send the new version while the old one is still under way.
    private const string Upsert =
        $"INSERT INTO outbox_job ({Columns}, attempts, held_until) "
        + "VALUES (@p0, @p1, @p2, @p3, @p4, @p5, @p6, @p7, @p8, @p9, @p10, @p11, @p12, @p13, 0, 0) "
        + "ON CONFLICT (subject, destination, version) DO UPDATE SET job_key = @p3, state = @p5, queued_at = @p6, repeats = @p8, "
        + "cause = @p9, message = @p10, file_key = @p11, attempts = 0, attempted_at = NULL, "
        + "held_until = CASE WHEN outbox_job.claim IS NULL THEN 0 ELSE outbox_job.held_until END WHERE outbox_job.job_key <> @p3";

    /// <summary>Reads a row of <see cref="Select"/>.</summary>
    public static JobRow Read(DbDataReader row) => new(row.GetString(0), row.GetString(1), row.GetString(2), row.GetInt64(3))
    {
        Kind = row.GetString(4),
        State = row.GetString(5),
        QueuedAt = row.GetInt64(6),
        Origin = row.GetStringOrNull(7),
        Repeats = row.GetInt64(8),
        Cause = row.GetStringOrNull(9),
        Message = row.GetStringOrNull(10),
        FileKey = row.GetInt64OrNull(11),
        StudyUid = row.GetStringOrNull(12),
        Request = row.GetStringOrNull(13),
        IsClaimed = !row.IsDBNull(14),
        Id = row.GetInt64(15),
        Attempts = row.GetInt64(16),
        AttemptedAt = row.GetInt64OrNull(17),
    };

    /// <summary>Adds a job, or queues its row again. A job that has its key already stays as it is.</summary>
    public static void Put(IndexSession session, JobRow job) => session.Execute(
        Upsert, job.Subject, job.Destination, job.Version, job.Key, job.Kind, job.State, job.QueuedAt, job.Origin, job.Repeats, job.Cause,
        job.Message, job.FileKey, job.StudyUid, job.Request);

    public static JobRow? Find(IndexSession session, JobRow job)
    {
        const string Sql = Select + " WHERE subject = @p0 AND destination = @p1 AND version = @p2";
        return session.Query(Sql, Read, job.Subject, job.Destination, job.Version).FirstOrDefault();
    }

    public static void Remove(IndexSession session, JobRow job) => session.Execute(
        "DELETE FROM outbox_job WHERE subject = @p0 AND destination = @p1 AND version = @p2", job.Subject, job.Destination, job.Version);

    /// <summary>Makes a parked job wait again.</summary>
    public static void Unpark(IndexSession session, JobRow job) =>
        session.Execute($"UPDATE outbox_job SET state = '{JobState.Waiting}', held_until = 0 WHERE id = @p0", job.Id);

    /// <summary>Marks the jobs that still have these keys. It takes one statement, because each costs PostgreSQL a round trip.</summary>
    public static void MarkDelivered(IndexSession session, IReadOnlyList<(long Id, long Key)> jobs)
    {
        string ids = string.Join(", ", jobs.Select(job => job.Id.ToString(CultureInfo.InvariantCulture)));
        string keys = string.Join(", ", jobs.Select(job => job.Key.ToString(CultureInfo.InvariantCulture)));
        session.ExecuteOnce($"UPDATE outbox_job SET state = '{JobState.Delivered}', claim = NULL, cause = NULL, message = NULL "
            + $"WHERE id IN ({ids}) AND job_key IN ({keys})");
    }

    /// <summary>The jobs for all versions of an instance and all destinations, delivered or not, oldest first.</summary>
    public static List<JobRow> OfInstance(IndexSession session, string sopInstanceUid) =>
        session.Query(Select + $" WHERE subject = @p0 AND kind = '{JobKind.Instance}' ORDER BY id + 0", Read, sopInstanceUid);

    public static List<JobRow> UndeliveredWithFile(IndexSession session) =>
        session.Query(Select + $" WHERE {Undelivered} AND file_key IS NOT NULL", Read);

    /// <summary>Within a transaction the answer holds until its end, because jobs are made in transactions too.</summary>
    public static bool HasUndelivered(IndexSession session, string studyInstanceUid) =>
        session.HasRows(SelectUndeliveredOfStudy, studyInstanceUid);

    /// <summary>Drops the jobs for a version of an instance that is being deleted.</summary>
    public static void RemoveOfVersion(IndexSession session, string sopInstanceUid, string version) =>
        session.Execute("DELETE FROM outbox_job WHERE subject = @p0 AND version = @p1", sopInstanceUid, version);

    /// <summary>Frees the jobs that a dead process had claimed, so that they need not wait for its claims to expire.</summary>
    public static void ReleaseClaimsOf(IndexSession session, string run) =>
        session.Execute("UPDATE outbox_job SET claim = NULL, held_until = 0 WHERE claim IS NOT NULL AND claim LIKE @p0", run + "%");
}
