namespace MiniPacs.Archive;

/// <summary>The archive's files and its index hold a time as microseconds since 1970, UTC.</summary>
internal static class StoredTime
{
    public static DateTimeOffset FromMicroseconds(long stored) => DateTimeOffset.UnixEpoch.AddTicks(stored * TimeSpan.TicksPerMicrosecond);

    public static long ToMicroseconds(this DateTimeOffset time) => (time - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;
}
