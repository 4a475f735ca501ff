namespace MiniPacs.Archive;

/// <summary>
/// The statements for what holds for a whole destination. An outage is noted here once, and not in each job of a long backlog.
/// </summary>
internal static class DestinationRows
{
    public const string SelectRetries = "SELECT retries FROM outbox_destination WHERE title = @p0";

    /// <summary>Notes why a destination takes nothing or, with null, that it is back.</summary>
    public static void SetOutage(IndexSession session, string destination, JobFailure? outage)
    {
        if (outage is null)
        {
            const string Clear = "UPDATE outbox_destination SET cause = NULL, message = NULL WHERE title = @p0 AND cause IS NOT NULL";
            session.Execute(Clear, destination);
            return;
        }

        const string Sql = "INSERT INTO outbox_destination (title, cause, message, retries) VALUES (@p0, @p1, @p2, 0) "
            + "ON CONFLICT (title) DO UPDATE SET cause = @p1, message = @p2";
        session.Execute(Sql, destination, outage.Cause, StorableValue.Of(outage.Message, StorableValue.MaxCommentLength));
    }

    /// <summary>Ends the pause of each server that is waiting out an outage, because they all watch this count.</summary>
    public static void CountRetry(IndexSession session, string destination) =>
        session.Execute("UPDATE outbox_destination SET retries = retries + 1 WHERE title = @p0", destination);
}
