namespace MiniPacs.Archive;

/// <summary>
/// The number of times the index was flushed, kept in the index and repeated in <c>index.seq</c>. A folder's marker goes
/// only after a flush, so an index whose count is behind the file's is an old copy that lacks instances.
/// </summary>
internal static class FlushCount
{
    public static long Advance(IndexSession session, StoreLayout layout)
    {
        session.Database.ExecuteDurably(session, "UPDATE archive_info SET flushes = flushes + 1");
        long count = InIndex(session);

        // The file's count is never lowered, or an index that is behind could no longer be told.
        if (count > InFolder(layout))
        {
            CounterFile.Write(layout.Full(StoreLayout.SequenceName), count);
        }

        return count;
    }

    // The file is read first, because another server may flush in between.
    public static bool IndexIsBehind(IndexSession session, StoreLayout layout) => InFolder(layout) > InIndex(session);

    public static long InFolder(StoreLayout layout) => CounterFile.Read(layout.Full(StoreLayout.SequenceName));

    public static long InIndex(IndexSession session) =>
        session.Query("SELECT flushes FROM archive_info", row => row.GetInt64(0)).FirstOrDefault();

    /// <summary>Declares that the index has all that was flushed up to a count.</summary>
    public static void RaiseTo(IndexSession session, long count) =>
        session.Execute("UPDATE archive_info SET flushes = @p0 WHERE flushes < @p0", count);
}
